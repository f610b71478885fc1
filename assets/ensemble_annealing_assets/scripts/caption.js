export function render({model, el}) {
  showLegend(model, el)
}
