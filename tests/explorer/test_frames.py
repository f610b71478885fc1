"""A class on one link: what is prepared once, and how it reaches each visitor."""

import asyncio
import itertools
import math

import pytest

from _visitor import ENDED, Visitor
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.views.figure import figure_view
from ensemble_annealing_explorer.views.frames import Moment

SEEDS = itertools.count(1)


@pytest.fixture
def pair():
    seed = next(SEEDS)  # so that no test finds the frames of another
    pair = [Experiment(Settings(size=6, divergence=0.3, sweeps=50, seed=seed)) for _ in range(2)]
    for experiment in pair:
        experiment.shared, experiment.pace = True, math.inf
        experiment.finish()
    pair[0].source.computation.exact.solve()
    yield pair
    for experiment in pair:
        experiment.close()


def prepared(experiment, moment=None):
    return (moment or Moment(experiment, None)).prepared(figure_view(experiment, "heat_capacity"))


@pytest.mark.parametrize("other", [{"temperature": True}, {"probe": 0.2}, {"replay": 1}])
def test_visitors_share_a_frame_only_at_the_same_place(pair, other):
    first, second = pair
    assert prepared(first) is prepared(second)
    second.param.update(other)
    assert prepared(first) is not prepared(second)


def test_a_change_while_a_frame_is_prepared_does_not_reach_the_others(pair):
    first, second = pair
    moment, first.temperature = Moment(first, None), True
    assert prepared(first, moment)[0].x.warmth == "T"
    assert prepared(second)[0].x.warmth == "β"


COUNTING = """
import pathlib
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.hooks import frames

framed = vars(frames).setdefault("framed", frames._as_websocket_text)

def noted(text, framed=framed, note=pathlib.Path({note!r})):
    note.touch()
    return framed(text)

frames._as_websocket_text = noted
Explorer().servable()
"""


@pytest.mark.slow
def test_a_class_sees_the_run_move_and_end_on_the_same_numbers(serve, tmp_path):
    address = serve(COUNTING.format(note=str(note := tmp_path / "sent directly")))

    async def attend():
        await (visitor := Visitor()).open(f"{address}?size=8&divergence=0.02&sweeps=100")
        while visitor.status["state"] not in ENDED:
            await visitor.read()
        visitor.leave()
        return visitor

    async def lecture():
        return await asyncio.wait_for(asyncio.gather(*(attend() for _ in range(5))), 120)

    visitors = asyncio.run(lecture())
    assert note.exists()
    assert len({str(visitor.status["facts"]) for visitor in visitors}) == 1
    for visitor in visitors:
        seen = [int(ensemble) for _, ensemble in visitor.watched if ensemble]
        assert seen == sorted(seen) and len(set(seen)) > 2
