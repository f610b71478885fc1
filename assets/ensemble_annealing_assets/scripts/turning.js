const ARROWS = {ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15]}

function turned([x, y, z], sideways, upwards) {
  const [cos, sin] = [Math.cos, Math.sin]
  const depth = z * cos(sideways) - x * sin(sideways)
  return [
    x * cos(sideways) + z * sin(sideways),
    y * cos(upwards) - depth * sin(upwards),
    y * sin(upwards) + depth * cos(upwards),
  ]
}

// A canvas that a drag or the arrow keys turn. `seen` gives a point's right, up and out on the screen.
function turningCanvas(parent, subject, show) {
  const canvas = parent.appendChild(document.createElement("canvas"))
  Object.assign(canvas, {role: "img", tabIndex: 0})
  canvas.ariaLabel = canvas.title = `${subject}. Drag, or use the arrow keys, to turn the view.`
  let axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
  const seen = (point) => [0, 1, 2].map((k) => axes.reduce((sum, axis, j) => sum + axis[k] * point[j], 0))

  function turn(right, down) {
    axes = axes.map((axis) => turned(axis, right / 80, down / 80))
    show()
  }

  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId)
  canvas.onpointermove = (event) => event.buttons && turn(event.movementX, event.movementY)
  canvas.onkeydown = (event) => {
    if (!ARROWS[event.key]) return
    event.preventDefault()
    turn(...ARROWS[event.key])
  }
  new ResizeObserver(show).observe(canvas)
  canvas.ontransitionend = show
  return {canvas, seen}
}
