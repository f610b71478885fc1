const prototype = (module, name) => window.Bokeh?.require?.(module)?.[name]?.prototype ?? {}

// Two habits of BokehJS make the browser compute styles many times in one paint.
function lightenPainting() {
  const sheet = prototype("core/dom", "InlineStyleSheet")
  const visuals = prototype("core/visuals/visual", "VisualProperties")
  const [update, cssValue] = [sheet._update, visuals._get_css_value]
  if (!update || !cssValue || sheet.lightened) return
  sheet.lightened = true

  // It rewrites a stylesheet for every glyph, axis and grid, nearly always with the same text.
  sheet._update = function (css) {
    if (this.el?.textContent !== css) update.call(this, css)
  }
  // It looks in CSS for every colour, width and font, of which a live chart sets none there.
  visuals._get_css_value = function (name) {
    return this.obj.plot_view?.model.tags.includes("live") ? "" : cssValue.call(this, name)
  }
}

// BokehJS indexes new data a moment after it takes them. A layout in between paints by the old
// index, and would fail on rows that are gone.
function skipVanishedRows() {
  const glyph = prototype("models/glyphs/glyph", "GlyphView")
  const paint = glyph.paint
  if (!paint || glyph.skipsVanishedRows) return
  glyph.skipsVanishedRows = true
  glyph.paint = function (pen, rows, data) {
    paint.call(this, pen, data ? rows : rows.filter((row) => row < this.data_size), data)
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

  lightenPainting()
  skipVanishedRows()
  model.on("sent", answer)
  answer()
  requestAnimationFrame(() => model.send_msg("rendered"))
}
