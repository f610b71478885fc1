// BokehJS rewrites a stylesheet for every glyph, axis and grid at every paint, nearly always with
// the same text, and each rewrite makes the browser compute styles again. Skip those.
function skipRepeatedStyles() {
  const sheet = window.Bokeh?.require?.("core/dom")?.InlineStyleSheet?.prototype
  const update = sheet?._update
  if (!update || sheet.skipsRepeats) return
  sheet.skipsRepeats = true
  sheet._update = function (css) {
    if (this.el?.textContent !== css) update.call(this, css)
  }
}

export function render({model, el}) {
  let painted = 0

  function answer() {
    requestAnimationFrame(() => {
      el.dataset.painted = ++painted
      model.painted = model.sent
    })
  }

  skipRepeatedStyles()
  model.on("sent", answer)
  answer()
}
