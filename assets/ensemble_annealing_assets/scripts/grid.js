// The browser's half of offline/maps.py: which frame shows a moment, a point and a side of a map.
function onGrid({moments, temperatures, sides, side, point}, film, toTheEnd) {
  const [up, across, against] = ["#up", "#across", "#against"].map(find)
  const columns = sides[0].across[0].length
  const nearest = (list, wanted) => {
    const distances = list.map((each) => Math.abs(each - wanted))
    return distances.indexOf(Math.min(...distances))
  }
  const shown = () => sides[Number(against.checked)]
  Object.assign(up, {max: temperatures.length - 1, value: point[0]})
  Object.assign(across, {max: columns - 1, value: point[1]})
  against.checked = Boolean(side)
  against.parentElement.hidden = sides.length < 2

  // Only the finished map has points to choose from.
  function show(moment) {
    const chosen = moments + up.valueAsNumber * columns + across.valueAsNumber
    film.show(shown().start + (moment < moments - 1 ? moment : chosen))
  }

  function choose([x, y]) {
    up.value = nearest(temperatures, y)
    across.value = nearest(shown().across[up.valueAsNumber], x)
    toTheEnd()
  }

  up.oninput = across.oninput = toTheEnd
  against.onchange = () => show(find("#time").valueAsNumber)
  return {show, choose, remove: film.remove}
}
