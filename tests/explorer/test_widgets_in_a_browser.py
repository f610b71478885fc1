"""A Material widget shows the server's last word, at whatever moment that arrives."""

import pytest
from playwright.sync_api import expect

QUICK_RUN = "?size=8&divergence=0.5"
# React sees a slow clock, and so lets other work in between a widget's drawing and its effects.
SLOW_BROWSER = """() => {
  const now = performance.now.bind(performance)
  let lag = 0
  performance.now = () => now() + (lag += 6)
  window.isDownload = (model) => model.attributes.label?.startsWith?.("Download samples")
  window.fromServer = (model, attr, value) => model.document.apply_json_patch({
    events: [{kind: "ModelChanged", model: {id: model.id}, attr, new: value}],
  })
}"""
DISABLE_AS_IT_APPEARS = """() => {
  const owner = Bokeh.Models["panel.models.esm.ReactComponent"].prototype.default_view.prototype
  const drawn = owner.after_rendered
  owner.after_rendered = function () {
    if (isDownload(this.model.data)) fromServer(this.model.data, "disabled", true)
    drawn.call(this)
  }
}"""
RENAME_AGAIN_AS_IT_IS_DRAWN = """(button) => new Promise((done) => {
  const model = [...Bokeh.documents[0].all_models].find(isDownload)
  const observer = new MutationObserver(() => {
    observer.disconnect()
    fromServer(model, "label", "Download samples, second")
    setTimeout(() => done(model.label), 1000)
  })
  observer.observe(button, {subtree: true, characterData: true, childList: true})
  fromServer(model, "label", "Download samples, first")
})"""

pytestmark = pytest.mark.slow


@pytest.fixture
def tab(serve, visit):
    tab = visit(serve() + QUICK_RUN)
    tab.expect_state("Finished", "Not trustworthy")
    tab.page.evaluate(SLOW_BROWSER)
    return tab


def test_a_change_while_a_widget_appears_is_shown(tab):
    tab.page.evaluate(DISABLE_AS_IT_APPEARS)
    tab.open_tab("Samples")
    expect(tab.page.locator("button", has_text="Download samples")).to_be_disabled()


def test_of_two_quick_changes_the_second_stays(tab):
    tab.open_tab("Samples")
    button = tab.page.locator("button", has_text="Download samples")
    expect(button).to_have_text("Download samples as CSV")
    assert button.evaluate(RENAME_AGAIN_AS_IT_IS_DRAWN) == "Download samples, second"
    expect(button).to_have_text("Download samples, second")
