export function render({model, el: tiles}) {
  tiles.role = "img"
  tiles.ariaLabel = "Lattices of spins"

  function show() {
    if (!model.value) return
    const {palette, shape: [count, rows, columns], aspect} = model.value
    const spins = atob(model.value.spins)
    const bytes = palette.flatMap((hex) => {
      return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255)
    })
    const colours = new Uint32Array(Uint8Array.from(bytes).buffer)
    while (tiles.children.length > count) tiles.lastChild.remove()
    while (tiles.children.length < count) tiles.append(document.createElement("canvas"))
    tiles.style.setProperty("--count", count)
    tiles.style.setProperty("--third", Math.ceil(count / 3))
    tiles.style.setProperty("--aspect", aspect)

    Array.from(tiles.children).forEach((canvas, tile) => {
      if (canvas.width !== columns || canvas.height !== rows) {
        Object.assign(canvas, {width: columns, height: rows})
      }
      const image = new ImageData(columns, rows)
      const pixels = new Uint32Array(image.data.buffer)
      for (let site = 0; site < rows * columns; site++) {
        pixels[site] = colours[spins.charCodeAt(tile * rows * columns + site)]
      }
      canvas.getContext("2d").putImageData(image, 0, 0)
    })
  }

  model.on("value", show)
  show()
}
