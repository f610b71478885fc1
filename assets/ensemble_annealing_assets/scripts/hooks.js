// Every use of BokehJS's insides; hooks/ has the server's. Without one, painting is only slower, or
// a widget may show an old value. Unless the whole page is the explorer's, those that skip work act
// on its own charts alone, which are tagged "live".
const prototype = (module, name) => window.Bokeh?.require?.(module)?.[name]?.prototype ?? {}
const isOurs = (plot) => plot?.model?.tags.includes("live") // a colour bar's own has no model

function wrap(owner, name, wrapper) {
  const original = owner[name]
  if (!original || original.wrapped) return
  owner[name] = function (...values) {
    return wrapper(this, original.bind(this), ...values)
  }
  owner[name].wrapped = true
}

// It rewrites a stylesheet for every glyph, axis and grid, nearly always with the same text.
function skipRepeatedStyles() {
  wrap(prototype("core/dom", "InlineStyleSheet"), "_update", (sheet, update, css) => {
    if (sheet.el?.textContent !== css) update(css)
  })
}

// It looks in CSS for every colour, width and font, of which a live chart sets none there.
function skipCssLookups() {
  wrap(prototype("core/visuals/visual", "VisualProperties"), "_get_css_value", (visual, get, name) => {
    return isOurs(visual.obj.plot_view) ? "" : get(name)
  })
}

// It indexes new data a moment after it takes them. A layout in between paints by the old index,
// and would fail on rows that are gone.
function skipVanishedRows() {
  wrap(prototype("models/glyphs/glyph", "GlyphView"), "paint", (glyph, paint, pen, rows, data) => {
    const stale = !data && isOurs(glyph.renderer?.plot_view)
    paint(pen, stale ? rows.filter((row) => row < glyph.data_size) : rows, data)
  })
}

// Panel's React widgets listen to their model, and write their state back to it, only a moment
// after they are drawn. A change that the server sends in that moment would be missed or undone.
function keepWidgetsCurrent() {
  const changed = new WeakSet()
  wrap(prototype("document/document", "Document"), "apply_json_patch", (page, apply, patch, ...rest) => {
    asUserInput(() => apply(patch, ...rest))
    for (const {model, attr} of patch.events) {
      const property = page.get_model_by_id(model?.id)?.properties[attr]
      if (property) changed.add(property)
    }
  })
  const component = window.Bokeh?.Models?.["panel.models.esm.ReactComponent"]?.prototype ?? {}
  wrap(component, "watch", (model, watch, view, name, listener, isState) => {
    watch(view, name, listener, isState)
    if (isState && changed.has(model.data.properties[name])) queueMicrotask(() => asUserInput(listener))
  })
}

// React draws what an event such as "change" causes in one go, with no such moment.
function asUserInput(action) {
  const target = new EventTarget()
  target.addEventListener("change", () => action())
  target.dispatchEvent(new Event("change"))
}
