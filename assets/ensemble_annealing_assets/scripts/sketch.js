const GAP = 8, LEFT = 50, BOTTOM = 30, TOP = 3

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))

function ticks({low, high}, count) {
  const rough = (high - low) / Math.max(count, 3)
  const power = 10 ** Math.floor(Math.log10(rough))
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough)
  const first = Math.ceil(low / step)
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, k) => (first + k) * step)
}

function written(value) {
  const text = Math.abs(value) >= 1e5 ? value.toExponential() : `${Number(value.toPrecision(8))}`
  return text.replace("-", "−")
}

function drawMark(pen, mark, {left, top, width, height}, xAxis) {
  const points = new Uint16Array(bytes(mark.points).buffer), colours = bytes(mark.colours)
  const x = (k) => left + (width * points[2 * k]) / 65535
  const y = (k) => top + height * (1 - points[2 * k + 1] / 65535)
  const size = mark.size || width / (xAxis.high - xAxis.low)
  Object.assign(pen, {globalAlpha: mark.alpha, strokeStyle: mark.palette[0], lineWidth: size})
  pen.beginPath()
  colours.forEach((colour, k) => {
    if (mark.joined) return pen.lineTo(x(k), y(k))
    if (colour !== colours[k - 1]) pen.fillStyle = mark.palette[colour]
    pen.fillRect(x(k) - size / 2, y(k) - size / 2, size, size)
  })
  pen.stroke()
}

function drawAxes(pen, chart, {left, top, width, height}, lowest, ink) {
  const share = ({low, high}, value) => (value - low) / (high - low)
  Object.assign(pen, {globalAlpha: 0.25, strokeStyle: ink, fillStyle: ink, lineWidth: 1})
  pen.strokeRect(left, top, width, height)
  Object.assign(pen, {globalAlpha: 0.85, textAlign: "center", textBaseline: "middle"})
  if (lowest) {
    let free = 0 // a label that would touch the one before is left out
    for (const value of ticks(chart.x, width / 90)) {
      const half = pen.measureText(written(value)).width / 2
      const at = Math.min(Math.max(width * share(chart.x, value), half), width - half)
      if (at - half < free) continue
      pen.fillText(written(value), left + at, top + height + 9)
      free = at + half + 5
    }
    pen.fillText(chart.x.label, left + width / 2, top + height + 23, width + GAP)
  }
  if (chart.column || !chart.y.label) return
  pen.save()
  pen.translate(left - LEFT + 7, top + height / 2)
  pen.rotate(-Math.PI / 2)
  pen.fillText(chart.y.label, 0, 0, height)
  pen.restore()
  pen.textAlign = "right"
  let below = Infinity
  for (const value of ticks(chart.y, height / 45)) {
    const at = Math.min(Math.max(height * (1 - share(chart.y, value)), 3), height - 3)
    if (below - at < 11) continue
    below = at
    pen.fillText(written(value), left - 4, top + at, LEFT - 18)
  }
}

export function render({model, el: sketch}) {
  const canvas = sketch.appendChild(document.createElement("canvas"))
  canvas.role = "img"

  // The coordinates under the pointer.
  const readout = sketch.appendChild(document.createElement("output"))
  let boxes = []
  canvas.onpointerleave = () => (readout.textContent = "")
  canvas.onpointermove = ({offsetX, offsetY}) => {
    const values = boxes.flatMap(([chart, {left, top, width, height}]) => {
      const shares = [(offsetX - left) / width, 1 - (offsetY - top) / height]
      if (shares.some((share) => share < 0 || share > 1)) return []
      return [chart.x, chart.y].map(({label, low, high}, k) => {
        return label && `${label} ${written(Number((low + shares[k] * (high - low)).toPrecision(3)))}`
      })
    })
    readout.textContent = values.filter(Boolean).join(", ")
    const onTheRight = offsetX > canvas.clientWidth / 2
    const translate = `${offsetX}px ${offsetY}px`
    Object.assign(readout.style, {translate, transform: `translate(${onTheRight ? "-110%" : "12px"}, -100%)`})
  }

  function show() {
    const {clientWidth, clientHeight} = canvas
    if (!model.value || !clientWidth) return
    const {charts, widths, rows, square, description} = model.value
    canvas.ariaLabel = canvas.title = description
    canvas.width = clientWidth * devicePixelRatio
    canvas.height = clientHeight * devicePixelRatio
    const pen = canvas.getContext("2d"), style = getComputedStyle(canvas)
    pen.scale(devicePixelRatio, devicePixelRatio)
    pen.font = `11px ${style.fontFamily}`
    let across = clientWidth - LEFT + GAP - 1, down = clientHeight - TOP - BOTTOM + GAP
    if (square) across = down = Math.min(across, down)
    const before = (column) => across * widths.slice(0, column).reduce((a, b) => a + b, 0)
    boxes = []
    for (const chart of charts) {
      const box = {
        left: LEFT + before(chart.column), width: across * widths[chart.column] - GAP,
        top: TOP + (down * chart.row) / rows, height: down / rows - GAP,
      }
      boxes.push([chart, box])
      drawAxes(pen, chart, box, chart.row === rows - 1, style.color)
      for (const mark of chart.marks) drawMark(pen, mark, box, chart.x)
    }
  }

  new ResizeObserver(show).observe(canvas)
  // A canvas cannot inherit the theme's ink, but a transition tells when that has changed.
  canvas.ontransitionend = show
  model.on("value", show)
}
