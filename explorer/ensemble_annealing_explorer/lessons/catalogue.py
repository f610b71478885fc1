"""Every lesson, in order: the runs that its buttons start, and the figures that it shows."""

from functools import partial
from typing import Any

from ..figures import examples, magnets
from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..views.figure import FigureView
from ..views.ladder_controls import LadderControls
from .board import STRIP, TALL, Board, LadderBoard, walkers
from .evidence import evidence_board
from .four_steps import FourSteps
from .lesson import Lesson, Setup
from .maps import MapBoard
from .nested import Nested
from .sizes import SeveralSizes


def _cooled(system: str, **settings: Any) -> dict[str, Any]:
    return {"system": system, "ensemble": "Canonical", "beta_start": 0.0, **settings}


STEPS = Setup("Start", _cooled("Ising", size=16, walkers=8, divergence=0.5, sweeps=2000), pace=2)
WELL = Setup("Start", _cooled("Oscillator", dim=1, shifted_mean=False, walkers=60, sweeps=150), 4)
RUGGED = Setup("Start", _cooled("Schwefel", dim=1, walkers=100, divergence=0.001, sweeps=30))
ISING = Setup("Start", _cooled("Ising", size=32))
POTTS = Setup("Start", _cooled("Potts", size=32, q=10, beta_end=2.0, divergence=0.05, sweeps=200))
GAS = Setup(
    "Try: microcanonical",
    {"system": "Potts", "size": 32, "q": 10, "divergence": 0.05, "sweeps": 200}
    | {"ensemble": "Microcanonical", "total_energy_end": None, "dof": None},
    pace=30,
)
LADDER = Setup("Start", _cooled("Ising", size=16), pace=30)
PROTEIN = Setup("Start", _cooled("Protein", protein="1L2Y", divergence=0.06, sweeps=500), pace=4)
TSALLIS = Setup(
    "Start",
    {"system": "Ising", "size": 32, "sweeps": 2000}
    | {"ensemble": "Tsallis", "alpha_start": 1.06, "beta": 1.0, "e_min": -2048.0},
    pace=8,
)
VALLEY = Setup("Start", _cooled("Rosenbrock", walkers=32, divergence=0.4, sweeps=300), pace=8)
CUTOFF = Setup(
    "Start",
    {"system": "Ising", "size": 16, "walkers": 10, "divergence": 0.1, "sweeps": 100}
    | {"ensemble": "Step", "cutoff_end": None},
    pace=120,
)
MAGNET = _cooled(
    "Magnet",
    **{"lattice": "triangular", "spin": "Ising", "periodic": True, "in_mev": False, "share": None},
    **{"exchange": 1.0, "second_exchange": 0.0, "field": 0.0, "anisotropy": 0.0},
)
FRUSTRATED = Setup(
    "Start", MAGNET | {"size": 12, "exchange": -1.0, "beta_end": 3.0, "sweeps": 1000}, pace=8
)
CRITICAL = Setup("Start", MAGNET | {"size": 24, "beta_end": 0.4, "sweeps": 2000})
SQUARE = MAGNET | {"lattice": "square"}
OVER_A_FIELD = {"control": "field", "temperature": 2.0, "value": 0.0, "by_composition": False}
IN_A_FIELD = Setup(
    "Start",
    SQUARE | {"size": 16},
    map=OVER_A_FIELD | {"low": -0.2, "high": 0.2, "coldest": 1.6, "quantity": "conjugate"},
)
ALLOY = SQUARE | {"size": 12, "share": 50.0}  # a share makes the field a chemical potential
BY_COMPOSITION = OVER_A_FIELD | {"by_composition": True, "coldest": 1.5}
UNMIXING = Setup(
    "Start", ALLOY, map=BY_COMPOSITION | {"low": -1.0, "high": 1.0, "quantity": "composition"}
)
ORDERING = Setup(
    "Try: unlike atoms attract",
    ALLOY | {"exchange": -1.0},
    map=BY_COMPOSITION | {"low": -5.0, "high": 5.0, "quantity": "order_parameter"},
)


def _oscillator(experiment: Experiment) -> Board:
    row = ["schedule", examples.STEP_SIZES]
    return Board(experiment, row, strips=walkers(experiment, TALL))  # type: ignore[arg-type]


def _schwefel(experiment: Experiment) -> Board:
    return Board(experiment, ["schedule", "heat_capacity"], strips=walkers(experiment, TALL))


def _ising(experiment: Experiment) -> Board:
    stages = [
        FigureView(experiment, figure, subject=partial(stage, experiment, quarters))
        for quarters, figure in enumerate(examples.STAGES, start=1)
    ]
    for view in stages:
        view.gradual = True
    return Board(experiment, stages[:2], stages[2:], [examples.ERROR])


def stage(experiment: Experiment, quarters: int, scene: Scene) -> tuple[Scene, Scene | None]:
    """The run after so many quarters of its ensembles. The quarter under way follows the run."""
    length, source = scene.length if scene.plan is None else len(scene.plan), experiment.source
    begins, ends = (length * count // 4 for count in (quarters - 1, quarters))
    if source is None or scene.index < begins:
        return scene, None
    return scene, scene if quarters == 4 or scene.index <= ends else source.scene(ends)


def _potts(experiment: Experiment) -> Board:
    rows = ["walker_energies"], [examples.SUPERCOOLING, "microcanonical_beta"]
    return Board(experiment, *rows, strips=walkers(experiment, STRIP))  # type: ignore[arg-type]


def _schedules(experiment: Experiment) -> Board:
    rows = ["schedule", "dissipation"], ["ladder", "measured_swap_rates"]
    return LadderBoard(experiment, *rows, strips=[LadderControls(experiment)])


def _protein(experiment: Experiment) -> Board:
    row = ["transition", "density_of_states"]
    return Board(experiment, row, strips=walkers(experiment, TALL | {"flex": "0.5 1 0"}))


def _tsallis(experiment: Experiment) -> Board:
    return Board(experiment, ["peaks", Board(experiment, ["walker_energies"], [examples.ERROR])])


def _frustration(experiment: Experiment) -> Board:
    row = [magnets.ENTROPY_AT_THE_END, "heat_capacity"]
    strips = walkers(experiment, TALL | {"flex": "0.6 1 0"})
    return Board(experiment, row, strips=strips)  # type: ignore[arg-type]


# The titles of the lessons' guides. A live page has no address for the manual, and so names them.
GUIDES = {
    "method": "The method",
    "tempering": "Ladders, schedules and nested sampling",
    "warnings": "Reading warnings",
    "proteins": "Proteins",
    "refining": "Making a result more precise",
    "magnets": "Magnets and alloys",
    "transitions": "Transitions",
    "phase-diagrams": "Phase diagrams",
}
LESSONS = [
    Lesson("steps", "Four steps", [STEPS, STEPS.but("Try: D = 4", divergence=4.0)], FourSteps),
    Lesson(
        "oscillator",
        "Oscillator",
        [
            WELL,
            WELL.but("Shifted mean", shifted_mean=True),
            WELL.but("Try: d = 10", pace=15, dim=10),
        ],
        _oscillator,
        guide="tempering",
    ),
    Lesson(
        "schwefel",
        "Schwefel",
        [RUGGED, RUGGED.but("Try: stop at β = 0.01", pace=8, beta_end=0.01)],
        _schwefel,
    ),
    Lesson("ising", "Ising", [ISING, ISING.but("Try: 20 sweeps", sweeps=20)], _ising),
    Lesson("potts", "Potts", [POTTS, GAS], _potts, guide="warnings"),
    Lesson(
        "schedules",
        "Schedules",
        [LADDER, LADDER.but("Try: Potts", system="Potts", size=12, q=10, beta_end=2.0)],
        _schedules,
        guide="tempering",
    ),
    Lesson(
        "protein",
        "Protein",
        [PROTEIN, PROTEIN.but("Try: hairpin", protein="hairpin")],
        _protein,
        guide="proteins",
    ),
    Lesson(
        "tsallis",
        "Tsallis",
        [TSALLIS, TSALLIS.but("Try: E min = −4096", pace=15, e_min=-4096.0)],
        _tsallis,
        guide="tempering",
    ),
    Lesson(
        "nested",
        "Nested sampling",
        [CUTOFF, CUTOFF.but("Try: D = 0.2", divergence=0.2)],
        Nested,
        guide="tempering",
    ),
    Lesson(
        "evidence",
        "Looks right",
        [VALLEY, VALLEY.but("Try: automatic sweeps", sweeps=None)],
        evidence_board,
        guide="refining",
    ),
    Lesson(
        "frustration",
        "Frustration",
        [
            FRUSTRATED,
            FRUSTRATED.but("Kagome", lattice="kagome", size=6),
            FRUSTRATED.but("Try: square", lattice="square"),
        ],
        _frustration,
        guide="magnets",
    ),
    Lesson(
        "critical",
        "Critical point",
        [
            CRITICAL,
            CRITICAL.but(
                "Heisenberg", lattice="cubic", spin="Heisenberg", size=8, beta_end=0.9, sweeps=300
            ),
            CRITICAL.but("Try: chain", lattice="chain", size=32, beta_end=2.5),
        ],
        SeveralSizes,
        guide="transitions",
    ),
    Lesson(
        "field",
        "Field",
        [IN_A_FIELD, IN_A_FIELD.but("Try: 8 × 8", size=8)],
        MapBoard,
        guide="phase-diagrams",
    ),
    Lesson(
        "alloy",
        "Alloy",
        [UNMIXING, ORDERING],
        partial(MapBoard, offers_composition=True),
        guide="phase-diagrams",
    ),
]
BY_NAME = {lesson.name: lesson for lesson in LESSONS}
