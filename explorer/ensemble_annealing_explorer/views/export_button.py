"""The header's button that saves a finished run as a page of its own."""

from ..export import replay_page
from ..state.experiment import Experiment
from .download import Download


def export_button(experiment: Experiment) -> Download:
    button = Download(
        lambda: ("ensemble-annealing.html", replay_page(experiment.source)),
        label="Save as HTML",
        description="One file that replays the finished run with no server. It takes some seconds.",
        align="center",
        css_classes=["in-header"],
    )

    def follow(*_: object) -> None:
        button.disabled = experiment.source is None or experiment.source.state != "finished"

    experiment.param.watch(follow, ["state", "source"])
    follow()
    return button
