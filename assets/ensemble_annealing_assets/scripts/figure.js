// From `as_data._packed`: an offset and single-precision numbers, or lists of such.
function unpacked(packed) {
  if (Array.isArray(packed)) return packed.map(unpacked)
  const [offset, text] = packed.split(" "), letters = atob(text), bytes = new Uint8Array(letters.length)
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k)
  const shift = Number(offset)
  return Float64Array.from(new Float32Array(bytes.buffer)).map((value) => value + shift)
}

// Within two decades Bokeh spaces ticks evenly, so that on a logarithmic axis they crowd at one end.
function tickAllAlong({ticker, formatter}) {
  const usual = ticker.get_ticks_no_defaults.bind(ticker)
  ticker.get_ticks_no_defaults = (low, high, ...rest) => {
    if (!(high >= 10 * low && high < 300 * low)) return usual(low, high, ...rest)
    const first = Math.floor(Math.log10(low))
    const ticks = [0, 1, 2, 3].flatMap((k) => [1, 2, 5].map((step) => Number(`${step}e${first + k}`)))
    return {major: ticks.filter((tick) => tick >= low && tick <= high), minor: []}
  }
  // This one writes ticks that are not powers of ten, by default as 5.000e-2.
  const raised = (power) => [...power].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")
  const short = (tick) => tick.toExponential().replace(/e\+(\d+)/, (_, power) => `×10${raised(power)}`)
  const format = (ticks) => ticks.map((tick) => (ticks.at(-1) < 1e5 || tick < 1 ? rounded(tick, 12) : short(tick)))
  if (formatter.basic_formatter) formatter.basic_formatter.doFormat = format
}

export function render({model, el}) {
  const [caption, box, tools] = ["caption", "charts", "tools"].map((className) => {
    return el.appendChild(Object.assign(document.createElement("div"), {className}))
  })
  const plots = () => root?.child_views ?? []
  let root = null, made = "", subject = null, queue = Promise.resolve(), written = new Map()

  function discard() {
    if (!root) return
    const own = root.model.document
    own.clear()
    Bokeh.documents.splice(Bokeh.documents.indexOf(own), 1)
    root = null
  }

  function recolour() {
    const {color, fontFamily} = getComputedStyle(box)
    for (const {model: {below, left}} of color ? plots() : []) {
      for (const axis of [...below, ...left]) {
        axis.setv({axis_label_text_color: color, axis_label_text_font: fontFamily})
        axis.setv({major_label_text_color: color, major_label_text_font: fontFamily})
      }
    }
  }

  function writeAxes(charts) {
    const afresh = subject !== model.subject
    subject = model.subject
    model.axes.forEach(([label, start, end], k) => {
      const plot = charts.at(k - 1), range = k ? plot.y_range : plot.x_range
      for (const axis of k ? plot.left : charts.flatMap(({below}) => below)) axis.axis_label = label
      const zoomed = range.start !== range.reset_start || range.end !== range.reset_end
      range.setv({reset_start: start, reset_end: end, ...(zoomed && !afresh ? {} : {start, end})})
    })
  }

  function writeMarks(charts) {
    const marks = [...model.fixed, ...model.moving]
    for (const [row, place, name, columns] of marks) {
      const renderer = charts[row].renderers[place], text = JSON.stringify(columns)
      if (written.get(renderer) === text) continue
      written.set(renderer, text)
      const data = Object.entries(columns).map(([key, v]) => [key, key === "color" ? v : unpacked(v)])
      renderer.name = name
      renderer.data_source.data = Object.fromEntries(data)
    }
    if (marks.length) return
    for (const {data_source} of written.keys()) data_source.clear()
    written.clear()
  }

  async function show() {
    while (made !== model.plots) {
      // Panel renders an element before it puts it on the page, and may take it off while Bokeh waits.
      if (!box.isConnected) return
      discard()
      ;[made, subject, written] = [model.plots, null, new Map()]
      try {
        ;[root] = (await Bokeh.embed.embed_item(JSON.parse(made), box)).roots
      } catch (error) {
        if (box.isConnected) throw error
        made = ""
      }
      const axes = plots().flatMap(({model: {below, left}}) => [...below, ...left])
      axes.filter(({ticker}) => ticker.type === "LogTicker").forEach(tickAllAlong)
      recolour()
    }
    if (!root) return
    writeAxes(root.model.children)
    writeMarks(root.model.children)
  }

  // One frame changes several values, and is shown once they have all come.
  let waiting = false
  function showSoon() {
    if (waiting) return
    waiting = true
    queue = queue.then(() => {
      waiting = false
      return show()
    }).catch(reportError)
  }

  const whole = iconButton(`Undo the zoom of “${model.title}”`, "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4")
  whole.onclick = () => plots().forEach((plot) => plot.reset())
  const drawn = () => plots().map((plot) => [plot.export("png").canvas, plot.el.getBoundingClientRect()])
  tools.append(whole, ...(model.stem ? savingButtons(model, el, () => model.keys, drawn) : []))
  showWhenNear(el, tools)

  // A finger scrolls the page, where a mouse drags a zoom.
  box.onpointerover = ({pointerType}) => {
    for (const {model: {toolbar}} of plots()) toolbar.tools[0].active = pointerType !== "touch"
  }
  // With no server, only a map has recorded answers to a click.
  const choose = (value) => (model.stem || Array.isArray(value)) && model.send_msg(value)
  const unfollow = followPointer(box, plots, {group: model.group, choose})

  // A canvas cannot inherit the theme's ink, but a transition tells when that has changed.
  box.ontransitionend = recolour
  const placed = new ResizeObserver(() => (recolour(), showSoon()))
  placed.observe(box)
  model.on(["plots", "axes", "fixed", "moving", "subject"], showSoon)
  model.on("remove", () => {
    placed.disconnect()
    unfollow()
    queue = queue.then(discard)
  })
  showLegend(model, caption)
}
