export function render({model, el: banner}) {
  banner.role = "alert"

  function show() {
    const heading = document.createElement("strong")
    heading.textContent = `${model.heading} `
    const lines = model.lines.map((line) => {
      return Object.assign(document.createElement("p"), {textContent: line})
    })
    lines[0]?.prepend(heading)
    banner.dataset.severity = model.severity
    banner.hidden = !lines.length
    banner.replaceChildren(...lines)
  }

  model.on(["heading", "lines", "severity"], show)
  show()
}
