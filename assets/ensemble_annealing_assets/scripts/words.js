const GAP = 8 // pixels between a definition and its word, or the window's edge

// A page of the definitions alone, for a link that is opened in a new tab where there is no manual.
function pageOf(words) {
  const entries = Object.entries(words).map(([anchor, html]) => `<section id="${anchor}">${html}</section>`)
  const head = `<!doctype html><meta name="viewport" content="width=device-width"><title>Glossary</title>
    <body style="max-width: 40em; margin: auto; padding: 1em; font-family: system-ui; color-scheme: light dark">`
  return URL.createObjectURL(new Blob([head, ...entries], {type: "text/html;charset=utf-8"}))
}

function placeBeside(box, word) {
  const {left, top, bottom} = word.getBoundingClientRect(), {width, height} = box.getBoundingClientRect()
  const {clientWidth} = document.documentElement
  const fitsBelow = bottom + height + 2 * GAP <= innerHeight
  box.style.left = `${Math.max(GAP, Math.min(left, clientWidth - width - GAP))}px`
  box.style.top = `${Math.max(GAP, fitsBelow ? bottom + GAP : top - height - GAP)}px`
}

// Gives a function that writes a text into `el`. A link there to `glossary.md#anchor` shows its
// entry of `words` in a box. `glossary` is the address of the manual's page, if there is a manual.
function withDefinitions(el, words, glossary) {
  const box = Object.assign(document.createElement("div"), {className: "definition", popover: "auto"})
  Object.assign(box, {role: "dialog", ariaLabel: "Definition", tabIndex: -1})
  box.dataset.lmSuppressShortcuts = true // or JupyterLab takes the Esc
  let page = glossary, word = null

  function connect(within, prefix) {
    for (const link of within.querySelectorAll("a")) {
      const anchor = Object.keys(words).find((each) => prefix + encodeURI(each) === link.getAttribute("href"))
      if (!anchor) continue
      page ??= pageOf(words)
      Object.assign(link, {href: `${page}#${anchor}`, className: "word", ariaHasPopup: "dialog"})
      link.onclick = (event) => {
        if (event.ctrlKey || event.metaKey || event.shiftKey) return
        event.preventDefault()
        if (within === el) word = link
        define(anchor)
      }
    }
  }

  function define(anchor) {
    box.innerHTML = words[anchor]
    connect(box, "#")
    if (glossary) {
      const onward = {href: `${glossary}#${anchor}`, textContent: "Open the glossary"}
      box.append(Object.assign(document.createElement("a"), onward))
    }
    box.togglePopover(true)
    placeBeside(box, word)
    box.focus({preventScroll: true})
  }

  box.onkeydown = ({key}) => {
    if (key !== "Escape") return
    box.hidePopover()
    word.focus({preventScroll: true})
  }

  return (html) => {
    el.innerHTML = html
    connect(el, "glossary.md#")
    el.append(box)
  }
}
