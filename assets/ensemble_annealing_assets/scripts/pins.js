function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

export function render({model, el}) {
  const headings = ["run", "settings", ...model.headings, ""]
  const head = make("tr", {}, ...headings.map((heading) => make("th", {}, heading)))
  const body = make("tbody", {})
  el.append(make("table", {}, make("thead", {}, head), body))

  // Rows are kept and refilled, so that a button keeps the focus while a run moves.
  function fill(row, {name, colour, label, numbers, action, refusal}) {
    const [key, settings, ...cells] = row.cells
    const button = cells.pop().firstChild
    key.replaceChildren(make("i", {style: `background: ${colour}`}), name)
    Object.assign(settings, {textContent: label, title: label})
    cells.forEach((cell, column) => (cell.textContent = numbers[column]))
    Object.assign(button, {textContent: action, title: refusal ?? "", disabled: Boolean(refusal)})
    button.ariaLabel = action === "Remove" ? `Remove ${name}` : action
    button.onclick = () => model.send_msg(name)
  }

  function show() {
    while (body.rows.length > model.rows.length) body.lastChild.remove()
    while (body.rows.length < model.rows.length) {
      body.append(make("tr", {}, ...headings.map(() => make("td", {}))))
      body.lastChild.lastChild.append(make("button", {}))
    }
    model.rows.forEach((row, index) => fill(body.rows[index], row))
  }

  model.on("rows", show)
  show()
}
