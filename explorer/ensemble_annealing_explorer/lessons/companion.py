"""A lesson's own jobs, beside the page's run."""

from typing import Any

from ..elements import Banner
from ..state.experiment import Experiment
from ..state.job import Job
from ..views.view import View


class Companion(View):
    """A subclass starts `jobs` when it first draws a run. They end with that run."""

    def __init__(self, experiment: Experiment, **banner: Any) -> None:
        super().__init__(experiment)
        self.jobs: list[Job] = []
        self._banner = Banner(sizing_mode="stretch_width", **banner)
        experiment.companions.append(self)
        experiment.param.watch(lambda _: self.stop(), "source")

    def __panel__(self) -> Banner:
        return self._banner

    @property
    def version(self) -> Any:
        return [job.ended for job in self.jobs]

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(str(job.error) for job in self.jobs if job.error))

    def stop(self) -> None:
        for job in self.jobs:
            job.stop()
        self.jobs = []
