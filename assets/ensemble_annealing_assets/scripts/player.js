const film = await unpacked(find("#film").textContent)
const {built, show} = projector(film, film.style)

const {status, walkers, tall, figures} = film.layout
find("#status").append(...status.map(built))
if (walkers) find("#walkers").append(built(walkers))
find("#walkers").classList.toggle("tall", tall)
find("#figures").append(...figures.map(built))

const [button, slider] = find("nav").children
slider.max = film.frames.length - 1
transport(button, slider, show).show(film.frames.length - 1)
button.disabled = slider.disabled = false
