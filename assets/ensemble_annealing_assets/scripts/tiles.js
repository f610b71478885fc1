export function render({model, el: tiles}) {
  tiles.role = "img"
  tiles.ariaLabel = "Lattices of spins"

  function show() {
    if (!model.value) return
    const {palette, shape: [count, rows, columns], aspect} = model.value
    const spins = atob(model.value.spins)
    const colours = palette.map((hex) => {
      return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255)
    })
    while (tiles.children.length > count) tiles.lastChild.remove()
    while (tiles.children.length < count) tiles.append(document.createElement("canvas"))
    tiles.style.setProperty("--count", count)
    tiles.style.setProperty("--aspect", aspect)

    Array.from(tiles.children).forEach((canvas, tile) => {
      if (canvas.width !== columns || canvas.height !== rows) {
        Object.assign(canvas, {width: columns, height: rows})
      }
      const image = new ImageData(columns, rows)
      for (let site = 0; site < rows * columns; site++) {
        image.data.set(colours[spins.charCodeAt(tile * rows * columns + site)], 4 * site)
      }
      canvas.getContext("2d").putImageData(image, 0, 0)
    })
  }

  model.on("value", show)
  show()
}
