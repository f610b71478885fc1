const MILLISECONDS_PER_FRAME = 120

const find = (selector) => document.querySelector(selector)

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json()
}

const film = await unpacked(find("#film").textContent)
const value = (index) => JSON.parse(film.values[index])
const writers = [] // for each place in a frame, the function that shows its values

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
  let shown = film.frames[0][place]
  const values = (indices) => Object.fromEntries(indices.map(([name, index]) => [name, value(index)]))
  const on = (names, listener) => listeners.push([[names].flat(), listener])
  const model = {...values(Object.entries(shown)), on}
  renderers[element]({model, el})
  writers[place] = (indices) => {
    const changed = values(Object.entries(indices).filter(([name, index]) => index !== shown[name]))
    shown = indices
    Object.assign(model, changed)
    for (const [names, listener] of listeners) if (names.some((name) => name in changed)) listener()
  }
  return host
}

const {status, walkers, tall, figures} = film.layout
find("#status").append(...status.map(built))
find("#walkers").append(built(walkers))
find("#walkers").classList.toggle("tall", tall)
find("#figures").append(...figures.map(built))

const [button, slider] = find("nav").children
let timer = null

function show(position) {
  film.frames[position].forEach((indices, place) => writers[place](indices))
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
