const LINE = 22
const BORDER = 12
const NARROWEST = 180

// The colour behind an element, which some ancestor sets, perhaps outside its shadow root.
function backdrop(element) {
  for (let at = element; at; at = at.parentElement ?? at.getRootNode().host) {
    const colour = getComputedStyle(at).backgroundColor
    if (!colour.startsWith("rgba")) return colour
  }
  return "white"
}

function swatch(context, {shape, colours}, x, y) {
  const fill = context.createLinearGradient(x, 0, x + 16, 0)
  colours.forEach((colour, at) => fill.addColorStop(at / Math.max(colours.length - 1, 1), colour))
  context.save()
  context.strokeStyle = fill
  if (shape.startsWith("symbol")) [shape, context.shadowColor, context.shadowBlur] = ["dot", "black", 2]
  context.lineWidth = {band: 10, block: 10, scale: 10, dot: 7}[shape] ?? 3
  context.globalAlpha = {band: 0.3, block: 0.75}[shape] ?? 1
  context.lineCap = shape === "dot" ? "round" : "butt"
  context.setLineDash({dashed: [6, 4], dotted: [2, 2]}[shape] ?? [])
  context.stroke(new Path2D(shape === "dot" ? `M${x + 10},${y}h0.01` : `M${x},${y}h16`))
  context.restore()
}

// The title, the legend and all the drawings of a figure, on the page's own background.
function picture(element, title, keys, drawn) {
  const edge = (side, extreme) => extreme(...drawn.map(([, place]) => place[side]))
  const [left, upper] = [edge("left", Math.min), edge("top", Math.min)]
  const width = Math.max(edge("right", Math.max) - left, NARROWEST)
  const scale = devicePixelRatio
  const canvas = document.createElement("canvas")
  const context = canvas.getContext("2d")
  const {color, fontFamily} = getComputedStyle(element)

  context.font = `12px ${fontFamily}`
  let [x, y] = [0, 1.5 * LINE]
  const placed = keys.map((key) => {
    const needed = 20 + context.measureText(key.label).width
    if (x && x + needed > width) [x, y] = [0, y + LINE]
    x += needed + 12
    return [key, x - needed - 12, y]
  })
  const top = keys.length ? y + LINE / 2 : LINE
  const height = top + edge("bottom", Math.max) - upper

  Object.assign(canvas, {width: scale * (width + 2 * BORDER), height: scale * (height + 2 * BORDER)})
  context.fillStyle = backdrop(element)
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.setTransform(scale, 0, 0, scale, scale * BORDER, scale * BORDER)
  Object.assign(context, {fillStyle: color, textBaseline: "middle", font: `bold 14px ${fontFamily}`})
  context.fillText(title, 0, LINE / 2)
  context.font = `12px ${fontFamily}`
  for (const [key, x, y] of placed) {
    swatch(context, key, x, y)
    context.fillText(key.label, x + 20, y)
  }
  context.imageSmoothingEnabled = false // a lattice has one pixel for each spin
  for (const [source, place] of drawn) {
    const corner = [place.left - left, place.top - upper + top].map(Math.round)
    context.drawImage(source, ...corner, Math.round(place.width), Math.round(place.height))
  }
  return canvas
}

function iconButton(label, path) {
  const button = Object.assign(document.createElement("button"), {ariaLabel: label, title: label})
  button.innerHTML = `<svg viewBox="0 0 16 16" aria-hidden="true"><path d="${path}"/></svg>`
  return button
}

// `drawn()` gives [canvas, its place on the screen] for each drawing.
function savingButtons(model, element, keys, drawn) {
  const png = iconButton(`Save a picture of “${model.title}”`, "M2 3h12v10H2zM2 11l4-4 3 3 2-2 3 3")
  const csv = iconButton(`Save the data of “${model.title}”`, "M2 3h12v10H2zM2 6.5h12M2 10h12M7 3v10")
  png.onclick = () => {
    const drawings = drawn()
    if (!drawings.length) return
    picture(element, model.title, keys(), drawings).toBlob((blob) => save(`${model.stem}.png`, blob))
  }
  fetchOnClick(csv, model)
  return [png, csv]
}

function showWhenNear(box, tools) {
  box.addEventListener("pointerenter", () => tools.classList.add("near"))
  box.addEventListener("pointerleave", (event) => tools.classList.toggle("near", event.pointerType === "touch"))
}

