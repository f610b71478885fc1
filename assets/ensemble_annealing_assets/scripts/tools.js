// Every view within this one, with itself.
const within = (view) => [view, ...(view.child_views ?? []).flatMap(within)]

export function render({model, el, view}) {
  const keys = () => within(view.parent).flatMap((part) => part.model.data?.keys ?? [])
  const canvases = () => within(view.parent).flatMap((part) => [...part.shadow_el.querySelectorAll("canvas")])
  const drawn = () => canvases().map((canvas) => [canvas, canvas.getBoundingClientRect()])
  el.append(...savingButtons(model, el, keys, drawn))
  showWhenNear(view.parent.el, el)
}
