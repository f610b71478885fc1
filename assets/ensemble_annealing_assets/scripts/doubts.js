export function render({model, el}) {
  el.classList.add("banner")
  el.role = "alert"

  function row([finding, advice], index) {
    const line = document.createElement("p"), text = document.createElement("span")
    text.textContent = finding
    if (!index) text.prepend(Object.assign(document.createElement("strong"), {textContent: `${model.heading} `}))
    line.append(text)
    if (advice) {
      const button = Object.assign(document.createElement("button"), {textContent: advice})
      button.onclick = () => model.send_msg(finding)
      line.append(button)
    }
    return line
  }

  function show() {
    el.hidden = !model.rows.length
    el.replaceChildren(...model.rows.map(row))
  }

  model.on(["heading", "rows"], show)
  show()
}
