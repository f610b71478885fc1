const GAP = 10, LABEL = 15

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))

// As many tiles, in as many rows, as can be drawn about as large as the first one alone.
function arranged(tiles, width, height) {
  const label = tiles[0].label ? LABEL : 0
  let best = null
  for (let count = 1; count <= tiles.length; count++) {
    for (let rows = 1; rows <= count; rows++) {
      const columns = Math.ceil(count / rows)
      const aspect = Math.max(...tiles.slice(0, count).map((tile) => tile.aspect))
      const room = [(width + GAP) / columns - GAP, (height + GAP) / rows - GAP - label]
      const size = Math.min(room[0] / aspect, room[1])
      const enough = size >= (best?.alone ?? 0) * 0.7 || size * aspect * tiles[0].radius > 7
      if (!best || (enough && (count > best.count || size > best.size))) {
        best = {count, rows, columns, size, label, alone: best?.alone ?? size}
      }
    }
  }
  return best
}

function drawTile(pen, tile, left, top, width, height) {
  const places = new Uint16Array(bytes(tile.places).buffer), colours = bytes(tile.colours)
  const arrows = new Int8Array(bytes(tile.arrows).buffer), radius = tile.radius * width
  for (let site = 0; 2 * site < places.length; site++) {
    const x = left + places[2 * site] / 65535 * width
    const y = top + (1 - places[2 * site + 1] / 65535) * height
    const [red, green, blue] = colours.subarray(3 * site, 3 * site + 3)
    pen.fillStyle = `rgb(${red} ${green} ${blue})`
    pen.beginPath()
    if (radius < 1.5) pen.rect(x - radius, y - radius, 2.2 * radius, 2.2 * radius)
    else pen.arc(x, y, radius, 0, 2 * Math.PI)
    pen.fill()
    if (radius < 2.5) continue
    Object.assign(pen, {strokeStyle: "#8b909999", lineWidth: 0.7})
    pen.stroke()
    if (!arrows.length || radius < 3.5) continue
    const [dx, dy] = [arrows[2 * site], -arrows[2 * site + 1]].map((part) => part / 140 * radius)
    pen.fillStyle = 0.3 * red + 0.6 * green + 0.1 * blue > 120 ? "#111" : "#fff"
    pen.beginPath()
    pen.moveTo(x + dx, y + dy)
    pen.lineTo(x - 0.75 * dx + 0.45 * dy, y - 0.75 * dy - 0.45 * dx)
    pen.lineTo(x - 0.4 * dx, y - 0.4 * dy)
    pen.lineTo(x - 0.75 * dx - 0.45 * dy, y - 0.75 * dy + 0.45 * dx)
    pen.fill()
  }
}

export function render({model, el}) {
  const canvas = el.appendChild(document.createElement("canvas"))
  canvas.role = "img"
  canvas.ariaLabel = "Spins on their lattice"

  function show() {
    const {clientWidth: width, clientHeight: height} = canvas, tiles = model.value
    Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio})
    if (!tiles?.length || width < 20 || height < 20) return
    const pen = canvas.getContext("2d")
    pen.scale(devicePixelRatio, devicePixelRatio)
    const {count, rows, columns, size, label} = arranged(tiles, width, height)
    tiles.slice(0, count).forEach((tile, index) => {
      const middle = (index % columns + 0.5) * width / columns
      const top = (Math.floor(index / columns) + 0.5) * height / rows - (size + label) / 2
      drawTile(pen, tile, middle - size * tile.aspect / 2, top, size * tile.aspect, size)
      Object.assign(pen, {fillStyle: "#8b9099", font: "12px sans-serif", textAlign: "center"})
      pen.fillText(tile.label, middle, top + size + label - 3)
    })
  }

  model.on("value", show)
  new ResizeObserver(show).observe(canvas)
}
