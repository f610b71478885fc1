export function render({model, el}) {
  model.on("sent", () => {
    const frame = model.sent
    requestAnimationFrame(() => {
      el.dataset.frame = frame
      model.painted = frame
    })
  })
}
