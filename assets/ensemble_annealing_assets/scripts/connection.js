const TICK = 250 // milliseconds; counted in ticks, a busy or sleeping browser is no silence
const LONGEST_SILENCE = 60 // seconds on an open connection, which a large download may block
const PHONE = "(max-width: 599px)"

export function render({model, el, view}) {
  skipRepeatedStyles()
  if (matchMedia(PHONE).matches) view.parent.model.data.sidebar_open = false

  const notice = Object.assign(document.createElement("p"), {popover: "manual", role: "alert"})
  el.append(notice)
  const script = [...document.scripts].find(({src}) => src.startsWith(location.origin))
  let silence = 0, closed = false, unreachable = false, asking = false, leaving = false, ticks = 0

  // A reloaded page takes over the run that the server has kept. If it has not, the address repeats it.
  const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload"
  const earlier = (reloaded && history.state?.visit) || ""
  model.on("token", () => history.replaceState({visit: model.token}, ""))
  setTimeout(() => model.send_msg({earlier}))

  function reconnect() {
    leaving = true
    location.reload()
  }

  async function ask() {
    asking = true
    const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)}
    const answer = await fetch(script?.src ?? location.href, options).catch(() => null)
    asking = false
    if (!(answer?.status < 500)) return (unreachable = true)
    if (closed || silence > LONGEST_SILENCE) return reconnect()
    // The old connection gets a moment to come back by itself.
    if (unreachable) silence = Math.max(silence, LONGEST_SILENCE - 3 * model.seconds - 2)
    unreachable = false
  }

  function tick() {
    if (model.beat) silence += TICK / 1000
    const lost = closed || silence > 1.25 * model.seconds + 1
    const text = closed ? "Disconnected from the server." : "No answer from the server."
    if (lost && !notice.textContent.startsWith(text)) notice.textContent = `${text} Reconnecting…`
    notice.classList.toggle("closed", closed)
    if (notice.isConnected) notice.togglePopover(lost)
    if (lost && !asking && !leaving && ticks++ % 4 === 0) ask()
  }

  model.on("beat", () => ([silence, unreachable] = [0, false]))
  view.model.document.on_event("connection_lost", () => (closed = true))
  addEventListener("pagehide", () => leaving || closed || model.send_msg("goodbye"))
  setInterval(tick, TICK)
}
