export function render({model, el}) {
  const button = document.createElement("button")
  const show = () => {
    Object.assign(button, {textContent: model.label, title: model.description})
    button.disabled = model.disabled
  }
  fetchOnClick(button, model)
  model.on(["label", "description", "disabled"], show)
  show()
  el.append(button)
}
