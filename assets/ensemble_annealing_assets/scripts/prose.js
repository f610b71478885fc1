export function render({model, el}) {
  const write = withDefinitions(el, model.words)

  function show() {
    write(model.html)
    el.scrollTop = el.getRootNode().host.scrollTop = 0
  }

  model.on("html", show)
  show()
}
