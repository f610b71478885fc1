const NO_LINK = "A link cannot hold a file or a model of your own. Copy as Python instead."

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties)
}

export function render({model, el: share}) {
  const link = make("button", {innerHTML: "<span>Share </span>link", title: "A link that replays this run."})
  const code = make("button", {innerHTML: "<span>Copy as </span>Python", title: "A script that repeats it."})
  const sheet = make("div", {popover: "auto", className: "sheet"})
  const outcome = make("p", {role: "status"})
  const box = make("textarea", {readOnly: true, spellcheck: false, ariaLabel: "Text to copy"})
  sheet.append(outcome, box)
  share.append(link, code, sheet)

  function address() {
    const [url, query] = [new URL(location.href), new URLSearchParams(model.query)]
    if (url.searchParams.has("theme")) query.set("theme", url.searchParams.get("theme"))
    url.search = query
    return url.href
  }

  // A page on plain http has no clipboard API, but may still copy what is selected.
  async function copied(text) {
    try {
      await navigator.clipboard.writeText(text)
      return true
    } catch {
      return document.execCommand("copy")
    }
  }

  async function offer({text, problem}) {
    Object.assign(box, {value: text ?? "", hidden: !text})
    box.rows = Math.min(box.value.split("\n").length + 2, 16)
    outcome.textContent = problem ?? ""
    sheet.togglePopover(true)
    if (!text) return
    box.focus()
    box.select()
    box.scrollTop = 0
    outcome.textContent = (await copied(text)) ? "Copied." : "Press Ctrl+C or ⌘C to copy this."
  }

  // Browsers refuse a long burst of changes to the address.
  let timer
  function follow() {
    clearTimeout(timer)
    if (model.query === null) return
    timer = setTimeout(() => history.replaceState(history.state, "", address()), 200)
  }

  link.onclick = () => offer(model.query ? {text: address()} : {problem: NO_LINK})
  code.onclick = () => model.send_msg("script")
  model.on("msg:custom", offer)
  model.on("query", follow)
  follow()
}
