// The values under the pointer, and a cursor on every chart that shares the axis. Bokeh's own hover
// tool gives a box for each glyph and repaints; this reads the sources and moves two elements.
const CURSOR = "ensemble-annealing-cursor"
const REACH = 14 // pixels from a dot or the end of a line

const labelOf = (axis) => `${axis.axis_label}`.replaceAll("\u200b", "")
const minus = (text) => text.replace(/^-/, "−")
const rounded = (value, digits = 5) => minus(`${Number(value.toPrecision(digits))}`)

function withError(value, error) {
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(error)))
  if (!(error > 0 && decimals < 9)) return rounded(value, 6)
  return `${minus(value.toFixed(decimals))} ± ${error.toFixed(decimals)}`
}

function styled(css) {
  const element = document.createElement("div")
  element.style.cssText = css
  return element
}

// For a report, which has none of the page's elements.
function plotsIn(box) {
  const plots = [...Bokeh.index.query((view) => view.model.tags.includes("live"))]
  const top = (view) => (view.parent ? top(view.parent) : view)
  return plots.filter((plot) => box.contains(top(plot).el))
}

// What an axis measures. All axes of β are alike, whatever their labels.
function measures(plot, k) {
  const {tags, below, left} = plot.model
  return tags[1 + k] || labelOf([below, left][k][0])
}

// Of each named mark, the point nearest to a place on the screen.
function readings(plot, sx, sy) {
  const {x_scale, y_scale} = plot.frame
  return plot.model.renderers.flatMap(({name, glyph, data_source: {data}}) => {
    if (!name) return []
    if (glyph.type === "Line" && data.y.length === 2 && data.y[0] === data.y[1]) {
      return [{name, x: x_scale.invert(sx), y: data.y[0]}] // a level line
    }
    const dots = glyph.type === "Scatter"
    const inner = (part) => (part[0]?.length ? inner(part[0]) : part)
    const curves = data.xs?.map((xs, k) => [inner(xs), inner(data.ys[k])]) ?? [[data.x, data.y]]
    const found = curves.flatMap(([xs, ys]) => {
      let best = null, before = false, after = false
      for (let k = 0; k < xs.length; k++) {
        const [dx, dy] = [x_scale.compute(xs[k]) - sx, y_scale.compute(ys[k]) - sy]
        if (!Number.isFinite(dx + dy)) continue
        before ||= dx < REACH
        after ||= dx > -REACH
        const distance = Math.abs(dx) + (dots ? 0.02 : 1e-6) * Math.abs(dy)
        if (!(distance >= best?.distance)) {
          best = {name, x: xs[k], y: ys[k], error: data.error?.[k], dx, dy, distance}
        }
      }
      return best && before && after && !(dots && Math.abs(best.dx) > REACH) ? [best] : []
    })
    return found.sort((a, b) => Math.abs(a.dy) - Math.abs(b.dy)).slice(0, 1)
  })
}

// The unseen grid of numbers behind a map, if the plot is one.
const gridOf = (plot) => plot.model.renderers.find(({data_source}) => "value" in data_source.data)

// The readout of a map, at the nearest point of its grid.
function onMap({plot, sx, sy}) {
  const {name, data_source: {data}} = gridOf(plot), {x_scale, y_scale} = plot.frame
  let best = -1, least = Infinity, lowest = Infinity
  for (let k = 0; k < data.x.length; k++) {
    const distance = Math.hypot(x_scale.compute(data.x[k]) - sx, y_scale.compute(data.y[k]) - sy)
    if (distance < least) [best, least] = [k, distance]
    lowest = Math.min(lowest, data.y[k])
  }
  const reached = best >= 0 && sy < y_scale.compute(lowest) + REACH
  const [x, y] = reached ? [data.x[best], data.y[best]] : [x_scale.invert(sx), y_scale.invert(sy)]
  const known = reached && Number.isFinite(data.value[best])
  const error = data.error[best], value = data.value[best]
  const reading = known && `${name}  ${error > 0 ? withError(value, error) : rounded(value, 3)}`
  const [across, up] = [plot.model.below[0], plot.model.left[0]].map(labelOf)
  const place = [`${up}  ${rounded(y, 4)}`, `${across}  ${rounded(x, 4)}`]
  return {lines: known && name === across ? place : [...place, reading || "not reached"]}
}

// The readout of curves. The cursor snaps to a point, so that every number is one that was computed.
function onCurves({plot, sx, sy}, plots) {
  const near = readings(plot, sx, sy), best = near.find(({error}) => error > 0) ?? near.at(-1)
  const x = best?.x ?? plot.frame.x_scale.invert(sx)
  const lines = [`${labelOf(plot.model.below[0])}  ${rounded(x)}`]
  for (const each of plots) {
    const found = readings(each, each.frame.x_scale.compute(x), each === plot ? sy : 0)
    if (found.length) lines.push(labelOf(each.model.left[0]))
    for (const {name, y, error, x: at} of found.reverse()) {
      const elsewhere = rounded(at) === rounded(x) ? "" : `  at ${rounded(at)}`
      lines.push(`   ${name}  ${withError(y, error)}${elsewhere}`)
    }
  }
  return {lines, cursor: {axis: measures(plot, 0), value: x}}
}

// `plots()` gives the views of the charts in `box`, which share their x axis.
function followPointer(box, plots, {group = "", choose = null} = {}) {
  const readout = styled(`position: fixed; inset: auto; height: auto; margin: 0; padding: 5px 9px; border: 0;
    border-radius: 4px; font: 12px/17px Roboto, system-ui, sans-serif; white-space: pre;
    color: white; background: #12393dee; box-shadow: 0 0 0 1px #fff3; pointer-events: none`)
  Object.assign(readout, {className: "values", popover: "manual", role: "tooltip"})
  box.append(readout)
  const cursors = new WeakMap(), listening = new AbortController(), {signal} = listening
  let pointer = null, pressed = null, timer = null

  function under({clientX, clientY}) {
    for (const plot of plots()) {
      const {left, top, bottom} = plot.el.getBoundingClientRect(), frame = plot.frame.bbox
      const [sx, sy] = [clientX - left, clientY - top]
      if (sy >= 0 && clientY <= bottom && sx >= frame.left && sx <= frame.right) return {plot, sx, sy}
    }
    return null
  }

  function drawCursors({detail}) {
    if (detail.group !== group) return
    for (const plot of plots()) {
      const k = [0, 1].find((k) => measures(plot, k) === detail.axis), frame = plot.frame.bbox
      const at = k === undefined ? NaN : plot.frame[k ? "y_scale" : "x_scale"].compute(detail.value)
      const shown = k ? at >= frame.top && at <= frame.bottom : at >= frame.left && at <= frame.right
      if (!shown && !cursors.has(plot)) continue
      if (!cursors.has(plot)) {
        cursors.set(plot, styled("position: absolute; background: #8b9099; pointer-events: none"))
        cursors.get(plot).className = "cursor"
      }
      const cursor = cursors.get(plot)
      if (!cursor.isConnected) plot.shadow_el.append(cursor)
      const place = k ? [frame.left, at, frame.width, 1] : [at, frame.top, 1, frame.height]
      const [left, top, width, height] = place.map((pixels) => `${pixels}px`)
      Object.assign(cursor.style, {left, top, width, height, display: shown ? "block" : "none"})
    }
  }

  function show() {
    clearTimeout(timer)
    const place = pointer && box.isConnected && under(pointer)
    const tell = (detail) => document.dispatchEvent(new CustomEvent(CURSOR, {detail: {group, ...detail}}))
    if (readout.isConnected) readout.togglePopover(Boolean(place))
    if (!place) return tell({})
    const {lines, cursor} = gridOf(place.plot) ? onMap(place) : onCurves(place, plots())
    const text = lines.join("\n")
    if (readout.textContent !== text) readout.textContent = text
    const {clientX, clientY} = pointer, {offsetWidth, offsetHeight} = readout
    const right = clientX + 16 + offsetWidth < innerWidth
    readout.style.left = `${Math.max(right ? clientX + 16 : clientX - 16 - offsetWidth, 2)}px`
    readout.style.top = `${Math.max(clientY - 12 - offsetHeight, 2)}px`
    tell(cursor)
    timer = setTimeout(show, 250) // the run moves on under a pointer that is still
  }

  function click(event) {
    const place = under(event)
    const dragged = !pressed || Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4
    if (!place || dragged || !choose) return
    const {plot: {model: {tags}, frame}, sx, sy} = place
    if (gridOf(place.plot)) {
      if (sy <= frame.bbox.bottom) choose([frame.x_scale.invert(sx), frame.y_scale.invert(sy)])
    } else if (tags[1]) choose(frame.x_scale.invert(sx))
    else if (tags[2] && sy <= frame.bbox.bottom) choose(frame.y_scale.invert(sy))
  }

  const point = (event) => {
    pointer = event
    show()
  }
  const on = (target, name, listener) => target.addEventListener(name, listener, {signal, capture: true})
  on(box, "pointermove", point)
  on(box, "pointerdown", (event) => point((pressed = event)))
  on(box, "pointerup", click)
  // A finger's readout stays until the next touch elsewhere.
  box.addEventListener("pointerleave", (event) => event.pointerType === "touch" || point(null), {signal})
  on(box, "pointercancel", () => point(null))
  on(document, "pointerdown", (event) => pointer && !event.composedPath().includes(box) && point(null))
  on(document, CURSOR, drawCursors)
  return () => {
    if (pointer) point(null)
    listening.abort()
  }
}

