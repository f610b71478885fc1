const WORDS = {checking: "Checking by tempering…"}

function make(tag, className, text = "") {
  return Object.assign(document.createElement(tag), {className, textContent: text})
}

export function render({model, el: readout}) {
  const state = make("span", "state")
  const facts = make("span", "facts")
  const bar = make("progress", "")
  state.role = "status"
  bar.ariaLabel = "Progress of the run"
  readout.append(state, facts, bar)

  function fact([label, value, meaning]) {
    const item = make("span", "fact", `${label.replace(/(?<=[( ])-/, "−")} `)
    item.title = meaning
    item.append(make("b", "", value.replace(/^-/, "−")))
    return item
  }

  function show() {
    if (state.dataset.state !== model.state) {
      state.dataset.state = model.state
      state.textContent = WORDS[model.state] ?? model.state.charAt(0).toUpperCase() + model.state.slice(1)
    }
    state.hidden = !model.state
    facts.replaceChildren(...model.facts.map(fact))
    bar.hidden = model.progress == null
    bar.value = model.progress ?? 0
  }

  model.on(["state", "facts", "progress"], show)
  show()
}
