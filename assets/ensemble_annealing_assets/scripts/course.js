const MILLISECONDS_PER_FRAME = 250
const MILLISECONDS_PER_STEP = 900 // where each frame has words to read

const course = await unpacked(find("#course").textContent)
const titles = new Map(course.titles)
const write = withDefinitions(find("#text"), course.words, course.glossary)
const link = (href, textContent) => Object.assign(document.createElement("a"), {href, textContent})
let replay = null, probe = null
const controls = transport(find("#play"), find("#time"), (position) => replay.show(position))

function step() {
  controls.pause()
  controls.step()
}

function toTheEnd() {
  controls.pause()
  controls.show(Number(find("#time").max))
}

// A click on a map sends its place, and a lesson's own button asks for the next frame.
const onMessage = (message) => (Array.isArray(message) ? replay.choose(message) : step())

// The live page fits its figures into the window. This one grows, and scrolls as a whole.
function unbounded(node) {
  const {overflow, ...styles} = node.styles
  const grid = styles.display === "grid"
  if (overflow) Object.assign(styles, {flex: "1 0 auto", "min-height": "auto"})
  if (grid) styles["grid-auto-rows"] = "minmax(var(--row), auto)"
  return {...node, styles, children: node.children?.map(unbounded)}
}

function mounted(film, box) {
  const made = projector(film, course.style, onMessage)
  box.replaceChildren(...(film.frames.length ? film.layout.map(unbounded).map(made.built) : []))
  return made
}

function buttons(box, labels, press) {
  box.replaceChildren(...labels.map((textContent, index) => {
    return Object.assign(document.createElement("button"), {textContent, onclick: () => press(index)})
  }))
}

function mark(box, chosen) {
  ;[...box.children].forEach((button, index) => (button.ariaPressed = index === chosen))
}

function start(lesson, index) {
  const run = lesson.runs[index]
  controls.pause()
  for (const old of [replay, probe]) old?.remove()
  mark(find("#runs"), index)
  replay = mounted(run.replay, find("#board"))
  if (run.grid) replay = onGrid(run.grid, replay, toTheEnd)
  find("#cross").hidden = !run.grid
  probe = mounted(run.probe ?? {frames: []}, find("#probe"))
  find("#time").max = (run.grid?.moments ?? run.replay.frames.length) - 1
  controls.show(0)
  const temperatures = run.probe?.frames.length ?? 0
  find("#one-temperature").hidden = !temperatures
  Object.assign(find("#temperature"), {max: temperatures - 1, value: run.probe?.first})
  if (temperatures) probe.show(run.probe.first)
  const stepped = find("#board .onward")
  controls.milliseconds = stepped ? MILLISECONDS_PER_STEP : MILLISECONDS_PER_FRAME
  if (!stepped && !matchMedia("(prefers-reduced-motion: reduce)").matches) controls.play()
}

async function loaded(name) {
  if (!(name in recordings)) {
    await new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement("script"), {src: `${name}.js`, onload, onerror}))
    })
  }
  return unpacked(recordings[name])
}

const wanted = () => (titles.has(location.hash.slice(1)) ? location.hash.slice(1) : course.titles[0][0])

async function open() {
  const name = wanted()
  controls.pause()
  mark(find("#menu"), [...titles.keys()].indexOf(name))
  const lesson = await loaded(name).catch(() => null)
  if (name !== wanted()) return
  find("main").hidden = !lesson
  find("#problem").textContent = lesson ? "" : `The file ${name}.js is missing or damaged. Copy the whole folder.`
  if (!lesson) return
  find("#question").textContent = lesson.question
  write(lesson.text)
  if (course.guides) find("#text").append(link(course.guides[name], "Read more about this in the manual"))
  find("#text").scrollTop = 0
  buttons(find("#runs"), lesson.runs.map(({label}) => label), (index) => {
    start(lesson, index)
    find("nav.transport").scrollIntoView({block: "nearest"})
  })
  start(lesson, 0)
  document.body.dataset.lesson = name
}

buttons(find("#menu"), [...titles.values()], (index) => (location.hash = course.titles[index][0]))
if (course.manual) find("header").prepend(link(course.manual, "Manual"))
find("#menu").hidden = titles.size < 2
find("#step").onclick = step
find("#again").onclick = () => {
  controls.show(0)
  controls.play()
}
find("#temperature").oninput = ({target}) => probe.show(target.valueAsNumber)
addEventListener("hashchange", open)
await open()
