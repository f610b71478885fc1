"""The controls of a magnet."""

from functools import lru_cache
from typing import Any, Self

import param

from ensemble_annealing import Doubt, Lattice, Magnet

from .spins import SpinPicture
from .system import System

MOST_SITES = 32_768
SPINS: dict[str, Any] = {
    "Ising": "ising",
    "spin 1": (-1.0, 0.0, 1.0),
    "spin 3/2": (-1.5, -0.5, 0.5, 1.5),
    "XY": "xy",
    "Heisenberg": "heisenberg",
}


def _energy(default: float, label: str, doc: str, **more: Any) -> Any:
    return param.Number(default, bounds=(-1000, 1000), label=label, doc=doc, **more)


class MagnetSystem(System):
    title, model_type, picture, slow = "Magnet", Magnet, SpinPicture, True

    lattice: Any = param.Selector(
        default="triangular", objects=list(Lattice.names), doc="Where the sites lie."
    )
    spin: Any = param.Selector(
        objects=list(SPINS), doc="Values of ±1; of 0 and ±1; of ±1/2 and ±3/2; or unit vectors."
    )
    size = param.Integer(
        12,
        bounds=(2, 128),
        softbounds=(3, 32),
        label="Size L",
        doc="The number of cells along each axis.",
    )
    exchange = _energy(1, "Exchange J", "Each bond adds −J s·s once, so J > 0 aligns neighbours.")
    second_exchange = _energy(0, "Second J", "The same for second neighbours.")
    field = _energy(0, "Field h", "Each spin adds −h s, or −h times its z component (x for XY).")
    anisotropy = _energy(0, "Anisotropy K", "Each spin adds −K s², along the axis of the field.")
    share = param.Number(
        None,
        bounds=(0, 100),
        allow_None=True,
        label="Up spins, %",
        doc="A fixed share of up spins makes an alloy; left empty, spins flip freely.",
    )
    periodic = param.Boolean(True, label="Periodic edges", doc="The lattice closes on itself.")
    in_mev = param.Boolean(
        False, label="Energies in meV", doc="Then β is in 1/meV, and temperatures are in kelvin."
    )

    @param.depends("spin", watch=True, on_init=True)
    def _show_what_applies(self) -> None:
        self.param.share.precedence = None if self.spin == "Ising" else -1
        self.param.anisotropy.precedence = -1 if self.spin == "Ising" else None

    def model(self) -> Magnet:
        ising = self.spin == "Ising"
        return _magnet(
            Lattice(self.lattice, self.size, self.periodic),
            SPINS[self.spin],
            (self.exchange, self.second_exchange)[: 2 if self.second_exchange else 1],
            self.field,
            0.0 if ising else self.anisotropy,
            self.share if ising else None,
            "meV" if self.in_mev else None,
        )

    def defaults(self) -> dict[str, Any]:
        return {"walkers": 16, "divergence": 0.05}

    def smaller_sizes(self) -> list[int]:
        """Two near a half and three quarters of this one, which fit the order if any do."""
        model, chosen = self.model(), list[int]()

        def fits(size: int) -> bool:
            try:
                return not any(isinstance(note, Doubt) for note in model.resized(size).notes)
            except ValueError:
                return False

        for usual in (self.size // 2, 3 * self.size // 4):
            free = [size for size in range(3, self.size) if size not in chosen]
            near = sorted(free, key=lambda size: abs(size - usual))[:6]
            chosen.append(next(filter(fits, near), near[0]))
        return sorted(chosen)

    @classmethod
    def describing(cls, model: Magnet) -> Self | None:
        lattice, names = model.lattice, [name for name in SPINS if SPINS[name] == model.spin]
        by_shell = isinstance(model.exchange, tuple) and all(
            isinstance(each, float) for each in model.exchange
        )
        if not names or not by_shell or model.plain:
            return None
        try:
            system = cls(
                lattice=lattice.name,
                spin=names[0],
                size=lattice.size[0],
                exchange=model.exchange[0],
                second_exchange=sum(model.exchange[1:2]),
                field=model.field,
                anisotropy=model.anisotropy,
                share=model.composition and 100 * model.composition[-1] / model.sites,
                periodic=lattice.periodic[0],
                in_mev=model.unit == "meV",
            )
            made = system.model()
        except ValueError:
            return None
        same = all(getattr(made, name) == getattr(model, name) for name in ARGUMENTS)
        return system if same else None


ARGUMENTS = (
    *("lattice", "spin", "exchange", "field", "anisotropy", "composition", "unit"),
    *("moments", "tesla", "order"),
)


@lru_cache(maxsize=16)
def _magnet(
    lattice: Lattice,
    spin: Any,
    exchange: tuple[float, ...],
    field: float,
    anisotropy: float,
    share: float | None,
    unit: str | None,
) -> Magnet:
    if (sites := lattice.sites) > MOST_SITES:
        raise ValueError(
            f"This {lattice.name} lattice has {sites:,} sites, and the page allows {MOST_SITES:,}. "
            "Choose a smaller size."
        )
    up = round((share or 0) / 100 * sites)
    composition = None if share is None else (sites - up, up)
    return Magnet(lattice, spin, exchange, field, anisotropy, composition, unit)
