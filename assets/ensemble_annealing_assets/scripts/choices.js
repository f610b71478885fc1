export function render({model, el}) {
  el.role = "group"

  // Buttons are kept and relabelled, so that the one just pressed keeps the focus.
  function show() {
    el.ariaLabel = model.label
    while (el.children.length > model.options.length) el.lastChild.remove()
    while (el.children.length < model.options.length) el.append(document.createElement("button"))
    model.options.forEach((option, index) => {
      const button = el.children[index]
      button.textContent = option
      button.ariaPressed = index === model.chosen
      button.ariaDisabled = !(model.enabled?.includes(index) ?? true)
      button.onclick = () => button.ariaDisabled === "true" || model.send_msg(index)
    })
  }

  model.on(["label", "options", "chosen", "enabled"], show)
  show()
}
