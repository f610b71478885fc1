export function render({model, el}) {
  function show() {
    el.innerHTML = model.html
    el.getRootNode().host.scrollTop = 0
  }

  model.on("html", show)
  show()
}
