export function render({model, el}) {
  const label = Object.assign(document.createElement("label"), {htmlFor: "slider"})
  const slider = Object.assign(document.createElement("input"), {id: "slider", type: "range"})
  el.classList.add("field")
  el.title = model.description
  el.append(label, slider)

  function show() {
    label.textContent = model.label
    Object.assign(slider, {max: model.end, value: model.value})
  }

  slider.oninput = () => (model.value = slider.valueAsNumber)
  model.on(["value", "label"], show)
  show()
}
