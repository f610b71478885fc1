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

  function address(query) {
    const url = new URL(location.href), theme = url.searchParams.get("theme")
    url.search = [query, theme && new URLSearchParams({theme})].filter(Boolean).join("&")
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

  async function offer({query, text = query && address(query), notes}) {
    Object.assign(box, {value: text ?? "", hidden: !text})
    box.rows = Math.min(box.value.split("\n").length + 2, 16)
    outcome.textContent = text ? "" : notes.join(" ")
    sheet.togglePopover(true)
    if (!text) return
    box.focus()
    box.select()
    box.scrollTop = 0
    const done = (await copied(text)) ? "Copied." : "Press Ctrl+C or ⌘C to copy this."
    outcome.textContent = [done, ...notes].join(" ")
  }

  // Browsers refuse a long burst of changes to the address.
  let timer
  function follow() {
    clearTimeout(timer)
    if (model.query === null) return
    timer = setTimeout(() => history.replaceState(history.state, "", address(model.query)), 200)
  }

  link.onclick = () => model.send_msg("link")
  code.onclick = () => model.send_msg("script")
  model.on("msg:custom", offer)
  model.on("query", follow)
  follow()
}
