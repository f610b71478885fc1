function showLegend(model, caption) {
  const title = document.createElement("strong")
  title.textContent = model.title
  title.title = model.explanation

  function entry({label, shape, colours}) {
    const key = document.createElement("span")
    const swatch = document.createElement("i")
    swatch.className = shape
    swatch.style.color = colours[0]
    if (colours.length > 1) swatch.style.background = `linear-gradient(90deg, ${colours})`
    key.append(swatch, label)
    return key
  }

  const show = () => caption.replaceChildren(title, ...model.keys.map(entry))
  model.on("keys", show)
  show()
}

