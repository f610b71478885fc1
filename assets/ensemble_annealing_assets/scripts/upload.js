export function render({model, el}) {
  const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
  const button = document.createElement("button")
  let files = []

  function show(share = null) {
    button.textContent = share === null ? model.label : `Sending… ${Math.floor(100 * share)}%`
    button.ariaBusy = share !== null
  }

  function offer(chosen) {
    if (!chosen.length || files.length) return
    files = [...chosen]
    show(0)
    model.send_msg({names: files.map(({name}) => name), sizes: files.map(({size}) => size)})
    input.value = "" // so that the same file may come again
  }

  // The server asks for one part after another, and for nothing once it has all or refuses.
  async function send({file, start, end}) {
    if (!files[file]) {
      files = []
      return show()
    }
    const bytes = (some) => some.reduce((sum, {size}) => sum + size, 0)
    show((bytes(files.slice(0, file)) + start) / bytes(files))
    model.send_msg({part: await files[file].slice(start, end).arrayBuffer().catch(() => null)})
  }

  Object.assign(button, {title: model.description, onclick: () => input.click()})
  Object.assign(input, {multiple: model.multiple, onchange: () => offer(input.files)})
  button.ondragover = (event) => event.preventDefault()
  button.ondrop = (event) => {
    event.preventDefault()
    offer(event.dataTransfer.files)
  }
  model.on("msg:custom", send)
  model.on("label", () => show())
  show()
  el.append(button, input)
}
