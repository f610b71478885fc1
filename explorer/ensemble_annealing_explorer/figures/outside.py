"""Figures of energies from another program. Each is drawn from an `Analysis`."""

from dataclasses import replace
from functools import partial

from ..analysis import Analysis
from . import tables
from .chart import Chart, Figure


def _charts(figure: Figure, analysis: Analysis) -> list[Chart]:
    named = {
        "density_of_states": analysis.density,
        "thermodynamics": analysis.thermodynamics,
        "series": analysis.present,
        "ladder": analysis.better,
    }
    finite = bool(analysis.data.betas.all())  # whether every temperature is
    with_pv = analysis.data.energy == "U + pV"
    return list(figure.charts(tables.Tables(named, analysis.data.unit, finite, with_pv)))


OUTSIDE_FIGURES = [
    replace(figure, explanation=f"{figure.explanation} {note}", charts=partial(_charts, figure))
    for figure, note in [
        (tables.DENSITY, "From all temperatures at once, up to a constant."),
        (tables.HEAT_CAPACITY, "In units of Boltzmann's constant, without the kinetic energy."),
        (tables.LADDERS, "The suggested ones are as many as yours, placed for equal rates."),
    ]
]
