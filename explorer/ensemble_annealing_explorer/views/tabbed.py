"""The tabs, over one status line. A tab is built when it is first opened."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ..state.experiment import Experiment
from .status import Status
from .view import View

COMPACT = {
    "minHeight": "38px",
    "& .MuiTabs-root": {"minHeight": "38px"},
    "& .MuiTab-root": {"minHeight": "38px", "py": 0, "textTransform": "none", "fontSize": "15px"},
    "@container (max-width: 950px)": {
        "& .MuiTab-root": {"minWidth": 0, "px": 0.6, "fontSize": "13px"}
    },
    # Two rows, so that a phone shows every tab.
    "@container (max-width: 620px)": {
        "& .MuiTabs-list": {"flexWrap": "wrap"},
        "& .MuiTabs-indicator, & .MuiTabs-scrollButtons": {"display": "none"},
        "& .MuiTab-root": {"minHeight": "32px", "px": 0.6},
        "& .Mui-selected": {"boxShadow": "inset 0 -2px"},
    },
}


class Tabbed(View):
    def __init__(
        self, experiment: Experiment, tabs: Mapping[str, Callable[[Experiment], View]]
    ) -> None:
        super().__init__(experiment)
        self._makers, titles = tabs, list(tabs)
        self._opened: dict[str, tuple[View, pn.Column]] = {}
        self._status = Status(experiment)
        self._strip = pn.Column(self._status, sizing_mode="stretch_width", styles={"flex": "none"})
        # Under long warnings the page scrolls, rather than squeeze the figures.
        self._body = pn.Column(
            sizing_mode="stretch_both", styles={"min-height": "min(60vh, 420px)"}
        )
        self.menu = pmui.TabMenu(
            items=titles,
            active=titles.index(experiment.tab),
            variant="scrollable",
            sx=COMPACT,
            # A notebook's cell is narrower than its page.
            styles={"container-type": "inline-size", "flex": "none"},
            margin=0,
            sizing_mode="stretch_width",
        )
        self.menu.param.watch(lambda event: setattr(experiment, "tab", titles[event.new]), "active")
        experiment.param.watch(self._open, "tab")
        # Once the Lessons tab has changed its board, which may be a map.
        experiment.param.watch(self._show_status, ["lesson", "started"], precedence=1)
        self._open()

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.menu,
            self._strip,
            self._body,
            sizing_mode="stretch_both",
            styles={"padding": "0 14px 6px", "min-height": "0", "overflow": "hidden auto"},
        )

    def _open(self, *_: Any) -> None:
        self.menu.active = list(self._makers).index(active := self.experiment.tab)
        if active not in self._opened:
            tab = self._makers[active](self.experiment)
            holder = pn.Column(tab, sizing_mode="stretch_both", styles={"min-height": "0"})
            self._opened[active] = tab, holder
        tab, holder = self._opened[active]
        self._body[:], self.parts = [holder], [self._status, tab]
        self._show_status()

    def _show_status(self, *_: Any) -> None:
        self._strip.visible = self.parts[-1].follows_run
