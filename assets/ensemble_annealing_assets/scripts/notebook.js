// Gives a notebook's page its libraries at once, whatever Panel's own loaders are waiting for.
function loadBokeh(version, libraries) {
  const former = window.Bokeh
  const present = former?.version === version ? former : former?.versions?.get(version)
  if ((present?.Panel && window.importShim) || !libraries.length) return
  delete window.Bokeh
  for (const library of libraries) library.call(window)
  if (former?.Panel) {  // which may be of another version, for another notebook
    (former.versions ??= new Map()).set(version, window.Bokeh)
    window.Bokeh = former
  }
  keepBokeh()
}

// A loader of `hv.extension` or `pn.extension` that found no Bokeh clears the name when its turn
// comes. With no network, each waits five seconds for the one before.
function keepBokeh(milliseconds = 120000) {
  const value = window.Bokeh
  Object.defineProperty(window, "Bokeh", {configurable: true, get: () => value, set() {}})
  setTimeout(() => Object.defineProperty(window, "Bokeh", {value: window.Bokeh, writable: true}), milliseconds)
}

function loadMaterial(files) {
  if (!files || window.materialBundle) return
  window.materialBundle = URL.createObjectURL(new Blob([files.code], {type: "text/javascript"}))
  document.fonts.add(new FontFace("Material Icons", `url(data:font/woff2;base64,${files.font})`))
}
