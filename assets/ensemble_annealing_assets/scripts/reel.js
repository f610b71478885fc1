// The browser's half of views/reel.py.
const find = (selector) => document.querySelector(selector)

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json()
}

// `built` makes a node of the film's layout, and `show` writes a frame to all that were made.
function projector(film, sheet, onMessage = () => {}) {
  const value = (index) => JSON.parse(film.values[index])
  const writers = [] // for each place in a frame, the function that shows its values
  const removers = []

  // An element gets what it would from Panel: a shadow root, and a model that tells of changes.
  function built({styles, stretch, row, children, element, place, classes}) {
    const host = document.createElement("div")
    host.style.cssText = `position: relative; min-width: 0; min-height: 0; flex: ${stretch ? 1 : "none"}`
    if (children) Object.assign(host.style, {display: "flex", flexDirection: row ? "row" : "column"})
    for (const [name, style] of Object.entries(styles)) host.style.setProperty(name, style)
    if (children) {
      host.append(...children.map(built))
      return host
    }
    host.classList.add(...classes)
    const el = Object.assign(document.createElement("div"), {className: element})
    const style = Object.assign(document.createElement("style"), {textContent: sheet})
    host.attachShadow({mode: "open"}).append(style, el)
    const listeners = []
    let shown = film.frames[0][place]
    const values = (indices) => Object.fromEntries(indices.map(([name, index]) => [name, value(index)]))
    const on = (names, listener) => {
      return names === "remove" ? removers.push(listener) : listeners.push([[names].flat(), listener])
    }
    const model = {...values(Object.entries(shown)), on, send_msg: onMessage}
    renderers[element]({model, el})
    writers[place] = (indices) => {
      const changed = values(Object.entries(indices).filter(([name, index]) => index !== shown[name]))
      shown = indices
      Object.assign(model, changed)
      for (const [names, listener] of listeners) if (names.some((name) => name in changed)) listener()
    }
    return host
  }

  const show = (position) => film.frames[position].forEach((indices, place) => writers[place](indices))
  return {built, show, remove: () => removers.forEach((remove) => remove())}
}

// A button that plays and pauses, and a slider over the frames.
function transport(button, slider, show) {
  let timer = null
  const controls = {
    milliseconds: 120,
    show(position) {
      show(position)
      slider.value = position
    },
    pause() {
      clearInterval(timer)
      timer = null
      button.textContent = "Play"
    },
    step() {
      if (slider.value !== slider.max) controls.show(slider.valueAsNumber + 1)
      if (slider.value === slider.max) controls.pause()
    },
    play() {
      controls.pause()
      if (slider.value === slider.max) controls.show(0)
      timer = setInterval(controls.step, controls.milliseconds)
      button.textContent = "Pause"
    },
  }
  button.onclick = () => (timer ? controls.pause() : controls.play())
  slider.oninput = () => {
    controls.pause()
    show(slider.valueAsNumber)
  }
  return controls
}

