function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties)
}

export function render({model, el: field}) {
  field.title = model.description
  const label = make("label", {htmlFor: "typed"})
  const typed = make("input", {id: "typed", type: "text", autocomplete: "off"})
  const slider = make("input", {type: "range"})
  const message = make("small", {role: "alert"})
  typed.placeholder = model.optional ? "auto" : ""
  field.classList.toggle("sliding", model.span.length > 0)
  field.append(label, typed, ...(model.span.length ? [slider] : []), message)

  const within = (value) => Math.min(Math.max(value, model.span[0]), model.span[1])
  const position = (value) => (model.logarithmic ? Math.log10(value) : value)

  function slid() {
    const at = slider.valueAsNumber
    return within(Number(model.logarithmic ? (10 ** at).toPrecision(model.continuous ? 3 : 2) : at.toPrecision(6)))
  }

  function show() {
    if (model.span.length) {
      const [min, max] = model.span.map(position)
      const fine = 10 ** Math.floor(Math.log10((max - min) / 1000))
      Object.assign(slider, {min, max, step: model.whole ? 1 : model.logarithmic ? (model.continuous ? "any" : 0.1) : fine})
      slider.value = position(within(model.value ?? model.span[0]))
    }
    label.textContent = model.label
    slider.ariaLabel = `${model.label} slider`
    if (!typed.dataset.editing) typed.value = `${model.value ?? ""}`.replace("Infinity", "∞")
    message.textContent = ""
  }

  function problem(value) {
    if (model.nonzero && value === 0) return "It cannot be 0."
    const [low, high] = model.bounds
    const inside = !(low != null && value < low) && !(high != null && value > high)
    if (Number.isFinite(value) && inside && (!model.whole || Number.isInteger(value))) return ""
    const range = low != null && high != null ? ` from ${low} to ${high}` : ""
    return `${model.label} must be a ${model.whole ? "whole " : ""}number${range}.`
  }

  typed.oninput = () => (typed.dataset.editing = "yes")
  typed.onblur = () => delete typed.dataset.editing
  typed.onchange = () => {
    delete typed.dataset.editing
    // "1,000" could be one or a thousand, so only a comma that cannot group digits is a point.
    const text = typed.value.trim().replace("−", "-").replace(/^(-?0),|,(?!\d{3}$)/, "$1.")
    const value = text ? Number(text) : model.optional ? null : NaN
    message.textContent = value === null ? "" : problem(value)
    if (!message.textContent) model.value = value
  }
  slider.oninput = () => {
    typed.value = slid()
    if (model.continuous) model.value = slid()
  }
  slider.onchange = () => (model.value = slid())

  // These come one at a time, and each must set the slider right.
  model.on(["value", "span", "label", "logarithmic"], show)
  show()
}
