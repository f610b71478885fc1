// Three habits of BokehJS make the browser compute styles many times in one paint.
function lightenPainting() {
  const prototype = (module, name) => window.Bokeh?.require?.(module)?.[name]?.prototype ?? {}
  const sheet = prototype("core/dom", "InlineStyleSheet")
  const visuals = prototype("core/visuals/visual", "VisualProperties")
  const plot = prototype("models/plots/plot_canvas", "PlotView")
  const [update, cssValue] = [sheet._update, visuals._get_css_value]
  const fontSize = Object.getOwnPropertyDescriptor(plot, "base_font_size")?.get
  if (!update || !cssValue || !fontSize || sheet.lightened) return
  sheet.lightened = true
  const isLive = (view) => view?.model.tags.includes("live")

  // It rewrites a stylesheet for every glyph, axis and grid, nearly always with the same text.
  sheet._update = function (css) {
    if (this.el?.textContent !== css) update.call(this, css)
  }
  // It looks in CSS for every colour, width and font, of which a live chart sets none there.
  visuals._get_css_value = function (name) {
    return isLive(this.obj.plot_view) ? "" : cssValue.call(this, name)
  }
  // It asks for the font size at every label.
  Object.defineProperty(plot, "base_font_size", {
    get() {
      return isLive(this) ? (this.knownFontSize ||= fontSize.call(this)) : fontSize.call(this)
    },
  })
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
  model.on("sent", answer)
  answer()
  requestAnimationFrame(() => model.send_msg("rendered"))
}
