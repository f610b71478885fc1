function showLegend(model, caption) {
  const title = document.createElement("strong")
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

  function show() {
    title.textContent = model.title
    caption.replaceChildren(title, ...model.keys.map(entry))
  }

  model.on(["title", "keys"], show)
  show()
}

