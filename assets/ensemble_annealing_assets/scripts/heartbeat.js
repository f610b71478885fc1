export function render({model, el}) {
  let painted = 0

  function answer() {
    requestAnimationFrame(() => {
      el.dataset.painted = ++painted
      model.painted = model.sent
    })
  }

  skipCssLookups()
  skipVanishedRows()
  keepWidgetsCurrent()
  model.on("sent", answer)
  answer()
  requestAnimationFrame(() => model.send_msg("rendered"))
}
