const ARROW = 0.33 // half of its length, where nearest neighbours are 1 apart

function drawLine(pen, [x, y], [toX, toY], colour, width) {
  Object.assign(pen, {strokeStyle: colour, lineWidth: width, lineCap: "round"})
  pen.beginPath()
  pen.moveTo(x, -y)
  pen.lineTo(toX, -toY)
  pen.stroke()
}

function drawSpin(pen, [x, y], [dx, dy], colour) {
  const at = (along, across) => [x + ARROW * (along * dx - across * dy), y + ARROW * (along * dy + across * dx)]
  drawLine(pen, at(-0.9, 0), at(0.6, 0), colour, 0.06)
  pen.fillStyle = colour
  pen.beginPath()
  for (const [right, up] of [at(1.15, 0), at(0.5, 0.3), at(0.5, -0.3)]) pen.lineTo(right, -up)
  pen.fill()
  pen.beginPath()
  pen.arc(x, -y, 0.075, 0, 2 * Math.PI)
  pen.fill()
}

export function render({model, el}) {
  const {canvas, seen} = turningCanvas(el, "The crystal, with its bonds and its ordered spins", show)

  function show() {
    const {clientWidth: width, clientHeight: height} = canvas
    if (!model.value || !width) return
    Object.assign(canvas, {width: width * devicePixelRatio, height: height * devicePixelRatio})
    const {sites, spins, opposed, labels, bonds, colours} = model.value, places = sites.map(seen)
    const pen = canvas.getContext("2d"), style = getComputedStyle(canvas)
    const reach = (axis) => Math.max(...places.map((place) => Math.abs(place[axis]))) + 1.4 * ARROW
    const scale = Math.min(width / reach(0), height / reach(1)) / 2
    pen.scale(devicePixelRatio, devicePixelRatio)
    pen.translate(width / 2, height / 2)
    pen.save()
    pen.scale(scale, scale)

    const parts = [
      ...bonds.map(([i, j, strength]) => [(places[i][2] + places[j][2]) / 2 - 0.3, 0.75, () => {
        drawLine(pen, places[i], places[j], colours[+(strength < 0)], 0.06 * Math.abs(strength) ** 1.5)
      }]),
      ...places.map((place, k) => [place[2], 1, () => {
        drawSpin(pen, place, seen(spins[k]), opposed[k] ? colours[2] : style.color)
      }]),
    ]
    // From the back to the front, and paler with distance.
    for (const [depth, alpha, draw] of parts.sort(([a], [b]) => a - b)) {
      pen.globalAlpha = alpha * (0.8 + 0.3 * Math.min(depth / reach(2), 0.66))
      draw()
    }
    pen.restore()
    Object.assign(pen, {font: `bold 12px ${style.fontFamily}`, fillStyle: style.color})
    for (const [k, label] of labels) {
      pen.fillText(label, scale * (places[k][0] + 0.11), 12 - scale * places[k][1], 60)
    }
  }

  model.on("value", show)
}
