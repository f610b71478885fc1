"""The Gō model of a protein."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...arguments import finite_numbers
from ...arrays import Floats, Integers, State, States
from ...formats.dataset import Dataset
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort, Model
from .energy import CONTACT_RANGE, energies_of, make_force_field
from .fitting import root_mean_square, superposed
from .kernel import TorsionKernel
from .pdb_text import pdb_text
from .sources import BUILT_IN, find_structure, read_structure
from .structure import Structure
from .topology import CHI1, TORSIONS, Topology
from .tree import new_pose, place

FORMED = 1.2  # a contact counts as formed within this multiple of its native length


class GoProtein(Model):
    """All heavy atoms of one chain, with ideal bonds, folding under its native contacts.

    A state is the free torsions in radians: φ and ψ along the chain, then the χ of the side chains.
    The reference measure is uniform in them. Methods that take `states` take one or a stack.

    source: "1SHF", "1L2Y" or "hairpin"; the path of a PDB, mmCIF or .gro file; or a PDB id.
    chain: an id such as "B", or a part such as "A:10-60"; by default the first protein chain.
        It must have from 4 to 250 residues. `notes` says what was taken and what was left out.
    """

    built_in = BUILT_IN

    def __init__(self, source: str | os.PathLike[str] = "1SHF", chain: str | None = None) -> None:
        self._set_up(find_structure(source, chain))

    @classmethod
    def from_bytes(cls, content: bytes, name: str, chain: str | None = None) -> "GoProtein":
        """From a file's content. `name` is only a label: nothing is read or downloaded.

        chain: as for `GoProtein`.
        """
        if not isinstance(content, bytes | bytearray | memoryview):
            raise ValueError(f"content must be bytes, not {type(content).__name__}")
        return cls.__new__(cls)._set_up(read_structure((name, bytes(content)), chain))

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "GoProtein":
        """The model that `to_data` describes.

        data: what `to_data` returned.
        """
        return cls.__new__(cls)._set_up(Structure.from_data(data))

    def to_data(self) -> dict[str, Any]:
        """The sequence, native torsions, labels and notes, as text, numbers and lists."""
        return self._structure.to_data()

    def _stored(self) -> Dataset:
        return Dataset({"arguments": self.to_data()})

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> "GoProtein":
        return cls.from_data(dataset.values["arguments"])

    def _set_up(self, structure: Structure) -> "GoProtein":
        self._structure, self._topology = structure, Topology(structure.sequence)
        table, free = np.radians(structure.torsions), self._topology.free_torsions()
        self._field = make_force_field(self._topology, table)
        if not len(self._field.contacts):
            raise ValueError(
                f"{structure.name} has no native contacts, so it has no fold: no Cα atoms three or "
                f"more residues apart lie within {CONTACT_RANGE:g} Å"
            )
        self._native_state = table.flat[free]
        self._backbone = int((free % len(TORSIONS) < CHI1).sum())
        native = self._positions(self._native_state)
        self._native = native - native[self._topology.alpha_carbons].mean(axis=0)
        cold, ground = _cold_beta(len(self.contacts), self._backbone), -float(len(self.contacts))
        self.scales = Scales(beta=cold, dof=float(len(free)), ground_energy=ground)
        # Short chains can afford more sweeps in the time that a user will wait.
        sweeps = int(np.clip(6000 // len(structure.sequence), 120, 300))
        self.effort = Effort(most_sweeps=sweeps, reference_draws=100, walkers=30, checking=0.2)
        return self

    def __repr__(self) -> str:
        if self.name in BUILT_IN:
            return f"GoProtein({self.name!r})"
        first, *_, last = self.residue_numbers
        return f"GoProtein({self.name!r}, chain={f'{self.chain}:{first}-{last}'!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GoProtein) and self._structure == other._structure

    def __hash__(self) -> int:
        return hash(self._structure)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_data, (self.to_data(),)

    @property
    def name(self) -> str:
        """Of the structure."""
        return self._structure.name

    @property
    def sequence(self) -> str:
        """The residues, in one-letter codes."""
        return self._structure.sequence

    @property
    def chain(self) -> str:
        """The name of the chain in its file."""
        return self._structure.chain

    @property
    def residue_numbers(self) -> tuple[str, ...]:
        """As in the source, insertion codes included."""
        return self._structure.numbers

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was taken from the source, left out or changed."""
        return self._structure.notes

    @property
    def fit_rmsd(self) -> float:
        """In Å, between the Cα atoms of the source and of `native_state`."""
        return self._structure.fit_rmsd

    @property
    def native_state(self) -> State:
        """The ground state, with an energy of −1 for each contact."""
        return self._native_state.copy()

    @property
    def contacts(self) -> Integers:
        """(contacts, 2): the residues of each native contact, counted from 0."""
        return self._topology.residues[self._field.contacts]

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        return {"Q": self.q, "rmsd": self.rmsd, "radius_of_gyration": self.radius_of_gyration}

    def random_state(self, rng: np.random.Generator) -> State:
        return rng.uniform(-np.pi, np.pi, len(self._native_state))

    def energy(self, state: State) -> float:
        return self.energies(state).item()

    def energies(self, states: States) -> Floats:
        return energies_of(self._field, self._checked(states).reshape(-1, len(self._native_state)))

    def kernel(self) -> Kernel:
        return TorsionKernel(self._field, self._backbone)

    def coordinates(self, states: States) -> Floats:
        """(..., atoms, 3) in Å, in the order of `to_pdb`, laid on the native structure by Cα.

        states: one state or a stack of them.
        """
        return superposed(self._positions(states), self._native, self._topology.alpha_carbons)

    def alpha_carbons(self, states: States) -> Floats:
        """(..., residues, 3) of `coordinates`. Their centre is the origin.

        states: one state or a stack of them.
        """
        alpha = self._topology.alpha_carbons
        return superposed(
            self._positions(states, alpha), self._native[alpha], np.arange(len(alpha))
        )

    def formed_contacts(self, states: States) -> np.ndarray:
        """(..., contacts): whether each is within 1.2 times its native length.

        states: one state or a stack of them.
        """
        ends = self._positions(states, self._field.contacts)
        return (
            np.linalg.norm(ends[..., 0, :] - ends[..., 1, :], axis=-1)
            < FORMED * self._field.lengths
        )

    def q(self, states: States) -> Floats:
        """The fraction of native contacts that are formed.

        states: one state or a stack of them.
        """
        return self.formed_contacts(states).mean(axis=-1)

    def rmsd(self, states: States) -> Floats:
        """Of the Cα atoms from the native structure, in Å.

        states: one state or a stack of them.
        """
        native = self._native[self._topology.alpha_carbons]
        return root_mean_square(self.alpha_carbons(states) - native)

    def radius_of_gyration(self, states: States) -> Floats:
        """Of the Cα atoms, in Å.

        states: one state or a stack of them.
        """
        points = self._positions(states, self._topology.alpha_carbons)
        return root_mean_square(points - points.mean(axis=-2, keepdims=True))

    def to_pdb(self, states: States) -> str:
        """The text of a PDB file, with a model for each state.

        states: one state or a stack of them.
        """
        models = self.coordinates(states).reshape(-1, len(self._topology), 3)
        return pdb_text(self._structure, self._topology, models)

    def _checked(self, states: States) -> States:
        angles, size = finite_numbers("a state", states), len(self._native_state)
        if angles.shape[-1:] != (size,):
            raise ValueError(f"a state of {self} has {size} torsions, not the shape {angles.shape}")
        return np.ascontiguousarray(angles)

    def _positions(self, states: States, atoms: Integers | None = None) -> Floats:
        angles, pose = self._checked(states), new_pose(self._field.tree)
        atoms = np.arange(len(self._topology)) if atoms is None else atoms.astype(int)
        positions = np.empty((*angles.shape[:-1], *atoms.shape, 4))
        for index in np.ndindex(angles.shape[:-1]):
            place(self._field.tree, angles[index], pose)
            pose.positions.take(atoms, axis=0, out=positions[index])
        return positions[..., :3]


def _cold_beta(contacts: int, backbone_torsions: int) -> float:
    """Well past folding, which takes more cold for small chains and for loose ones."""
    small, loose = min(32 / contacts**0.5, 5), 4 * backbone_torsions / contacts
    return float(np.clip(round(max(small, loose)), 3, 12))
