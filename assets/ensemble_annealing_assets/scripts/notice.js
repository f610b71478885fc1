// Shows the notice of a notebook's output for as long as that does not work. Where no script may
// run, it stays on show. `live` is the id of an output that needs the kernel, or else null.
function watchOutput(element, live) {
  const SECONDS_OF_GRACE = 3
  const reference = new WeakRef(element)
  let seconds = 0, answered = false, hadKernel = false

  function works(output) {
    const drawn = output.querySelector("[data-root-id] > *")
    if (!live) return Boolean(drawn)
    const hasKernel = Boolean(window.PyViz?.kernels?.[live])  // JupyterLab drops it at a restart
    answered ||= drawn?.classList.contains("answered")
    hadKernel ||= hasKernel
    return answered && hasKernel === hadKernel
  }

  const timer = setInterval(() => {
    const notice = reference.deref()
    if (!notice?.parentElement) clearInterval(timer)
    else notice.hidden = works(notice.parentElement) || ++seconds < SECONDS_OF_GRACE
  }, 1000)
  element.hidden = true
}
