const PIECES = 4 // of the smooth curve between two residues

// A Catmull-Rom spline through the Cα atoms.
function smoothed(atoms) {
  const at = (k) => atoms[Math.min(Math.max(k, 0), atoms.length - 1)]
  return Array.from({length: PIECES * (atoms.length - 1) + 1}, (_, step) => {
    const k = Math.floor(step / PIECES), t = step / PIECES - k
    return [0, 1, 2].map((axis) => {
      const [a, b, c, d] = [-1, 0, 1, 2].map((offset) => at(k + offset)[axis])
      return b + (t / 2) * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    })
  })
}

const reach = (atoms) => Math.max(...atoms.map((atom) => Math.hypot(...atom)))

function stroke(pen, points, colour, width, cap) {
  Object.assign(pen, {strokeStyle: colour, lineWidth: width, lineCap: cap, lineJoin: "round"})
  pen.beginPath()
  for (const [x, y] of points) pen.lineTo(x, -y)
  pen.stroke()
}

// Far pieces first, each with a dark rim, so that one sees which strand passes in front.
function drawChain(pen, points, palette) {
  const order = points.slice(1).map((_, k) => k).sort((a, b) => points[a][2] - points[b][2])
  for (const k of order) {
    const around = (more) => points.slice(Math.max(k - more, 0), k + more + 2)
    stroke(pen, around(1), "#1b2433", 1.5, "butt")
    stroke(pen, around(2), palette[Math.floor((palette.length * k) / order.length)], 1.2, "round")
  }
}

export function render({model, el: chains}) {
  const {canvas, seen} = turningCanvas(chains, "Protein chains", show)

  function show() {
    const {clientWidth: width, clientHeight: height} = canvas
    if (!model.value || !width) return
    const {native, palette, labels} = model.value
    canvas.width = width * devicePixelRatio
    canvas.height = height * devicePixelRatio
    const pen = canvas.getContext("2d"), style = getComputedStyle(canvas)
    const shown = model.value.chains.slice(0, Math.max(1, Math.round(width / height)))
    const side = Math.min(width / shown.length, height - 14)
    shown.forEach((atoms, index) => {
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0)
      pen.translate((width * (index + 0.5)) / shown.length, (height - 14) / 2)
      Object.assign(pen, {font: `11px ${style.fontFamily}`, fillStyle: style.color, textAlign: "center"})
      pen.fillText(labels[index], 0, side / 2 + 11, width / shown.length)
      const radius = Math.max(reach(atoms), 1.1 * reach(native)) + 1
      pen.scale(side / 2 / radius, side / 2 / radius)
      stroke(pen, smoothed(native.map(seen)), "#8b909955", 1.2, "round")
      drawChain(pen, smoothed(atoms.map(seen)), palette)
    })
  }

  model.on("value", show)
}
