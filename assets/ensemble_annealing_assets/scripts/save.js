function save(name, blob) {
  const address = URL.createObjectURL(blob)
  Object.assign(document.createElement("a"), {href: address, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(address), 60_000)
}

// A click asks the server for a file, and the answer is saved.
function fetchOnClick(button, model) {
  button.onclick = () => {
    if (button.ariaBusy === "true") return
    button.ariaBusy = "true"
    model.send_msg("file")
  }
  model.on("msg:custom", ({name, text, problem}) => {
    if (button.ariaBusy !== "true") return // another view of the same button asked
    button.ariaBusy = "false"
    button.setCustomValidity(problem ?? "")
    if (button.reportValidity()) save(name, new Blob([text]))
  })
}

