export function render({model, el}) {
  const button = document.createElement("button")
  const show = () => {
    // A narrow header has room for the last word only.
    const [, first, last] = model.label.match(/(.*?)(\S*)$/)
    button.replaceChildren(Object.assign(document.createElement("span"), {textContent: first}), last)
    button.title = model.description
    button.disabled = model.disabled
  }
  fetchOnClick(button, model)
  model.on(["label", "description", "disabled"], show)
  show()
  el.append(button)
}
