const MILLISECONDS_PER_FRAME = 120

const find = (selector) => document.querySelector(selector)

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json()
}

const film = await unpacked(find("#film").textContent)
const value = (index) => JSON.parse(film.values[index])
const writers = [] // for each place in a frame, the function that shows its value

// An element gets what it would from Panel: a shadow root, and a model that tells of changes.
function built({styles, stretch, row, children, element, place}) {
  const host = document.createElement("div")
  host.style.cssText = `position: relative; min-width: 0; min-height: 0; flex: ${stretch ? 1 : "none"}`
  for (const [name, style] of Object.entries(styles)) host.style.setProperty(name, style)
  if (children) {
    Object.assign(host.style, {display: "flex", flexDirection: row ? "row" : "column"})
    host.append(...children.map(built))
    return host
  }
  const el = Object.assign(document.createElement("div"), {className: element})
  const style = Object.assign(document.createElement("style"), {textContent: film.style})
  host.attachShadow({mode: "open"}).append(style, el)
  const listeners = []
  const model = {...value(film.frames[0][place]), on: (_, listener) => listeners.push(listener)}
  renderers[element]({model, el})
  writers[place] = (values) => {
    Object.assign(model, values)
    listeners.forEach((listener) => listener())
  }
  return host
}

const withGaps = (values) => (Array.isArray(values) ? values.map(withGaps) : (values ?? NaN))

function follow(plot) {
  const axes = [plot.below[0], plot.left[0]]
  const theme = matchMedia("(prefers-color-scheme: dark)")
  const recolour = () => {
    const ink = getComputedStyle(document.body).color
    for (const axis of axes) axis.setv({axis_label_text_color: ink, major_label_text_color: ink})
  }
  theme.addEventListener("change", recolour)
  recolour()
  writers.push((limits) => {
    limits.forEach(([label, start, end], k) => {
      axes[k].axis_label = label
      const range = k ? plot.y_range : plot.x_range
      range.setv({start, end, reset_start: start, reset_end: end})
    })
  })
  for (const {data_source: source} of plot.renderers) {
    writers.push((columns) => {
      source.data = Object.fromEntries(Object.entries(columns).map(([n, v]) => [n, withGaps(v)]))
    })
  }
}

const {status, walkers, tall, captions, plots} = film.layout
find("#status").append(...status.map(built))
find("#walkers").append(built(walkers))
find("#walkers").classList.toggle("tall", tall)
const holders = captions.map((caption) => {
  const figure = find("#figures").appendChild(document.createElement("figure"))
  figure.append(built(caption))
  return figure.appendChild(document.createElement("div"))
})
for (const [k, item] of plots.entries()) {
  const [view] = (await Bokeh.embed.embed_item(item, holders[k])).roots
  view.model.children.forEach(follow)
  followPointer(holders[k], () => view.child_views)
}

const [button, slider] = find("nav").children
let shown = []
let timer = null

function show(position) {
  const frame = film.frames[position]
  frame.forEach((index, place) => index !== shown[place] && writers[place](value(index)))
  shown = frame
  slider.value = position
}

function pause() {
  clearInterval(timer)
  timer = null
  button.textContent = "Play"
}

function play() {
  if (slider.value === slider.max) show(0)
  const advance = () => (slider.value === slider.max ? pause() : show(slider.valueAsNumber + 1))
  timer = setInterval(advance, MILLISECONDS_PER_FRAME)
  button.textContent = "Pause"
}

button.onclick = () => (timer ? pause() : play())
slider.oninput = () => {
  pause()
  show(slider.valueAsNumber)
}
slider.max = film.frames.length - 1
show(film.frames.length - 1)
button.disabled = slider.disabled = false
