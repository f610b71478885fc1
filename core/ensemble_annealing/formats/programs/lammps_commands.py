"""The commands that were in force for a run of LAMMPS, as far as its log echoes them."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

MOST_KEPT = 200  # fixes, variables and interactions, each

# After any of these, the next run does not simply go on with the last.
_CHANGES = re.compile(
    r"fix|unfix|velocity|reset_timestep|minimize|temper.*|clear|read_.*|create_atoms|delete_.*"
    r"|change_box|displace_atoms|replicate|set|.*_coeff|(?!thermo|run|min).*_style"
)
_INTERACTION = re.compile(r"(pair|bond|angle|dihedral|improper|kspace)_(style|coeff)")
_WATCHING = re.compile(r"ave/.*|print|halt|store/.*|vector")  # fixes that leave the motion alone
_RUNS = re.compile(r"run|minimize|rerun|temper(/\w+)?|neb(/spin)?|prd|tad|hyper")
_YES = ("yes", "on", "true", "1")


class Fix(NamedTuple):
    style: str  # without the suffix of an accelerator
    arguments: tuple[str, ...]
    in_energy: bool = False  # `fix_modify energy yes`


@dataclass(frozen=True)
class Settings:
    fixes: dict[str, Fix] = field(default_factory=dict)  # by their IDs
    variables: dict[str, str] = field(default_factory=dict)  # by the names that fixes use: v_T
    interactions: dict[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)
    pair_style: tuple[str, ...] = ()  # with its arguments
    units: str | None = None
    dimension: int = 3
    shrink_wrapped: bool = False  # the box then follows the atoms, and does no work
    per_atom: bool | None = None  # `thermo_modify norm`; None for the default
    may_lose_atoms: bool = False
    command: tuple[str, ...] = ()  # the one that started the run, if commands are echoed
    changes: int = 0  # how many commands have changed the system so far
    gap: str = "it lacks the first commands"  # why some that are in force may be unseen
    other_file: str = ""  # the last command that took a part of the set-up from one

    @property
    def hidden(self) -> str:
        """Why some commands may be unseen; or nothing.

        LAMMPS echoes what it takes from other files, and a log would then show its pair style.
        """
        if self.other_file and not self.pair_style:
            return self.gap or f"a part came from `{self.other_file}`"
        return self.gap

    def after(self, line: str) -> "Settings":
        # Only the names of variables keep their capitals, as T and t are often both in use.
        written = line.split()
        name, *arguments = (word if word[:2] == "v_" else word.lower() for word in written)
        if name == "variable" and len(arguments) > 2:
            return self._with_variable(f"v_{written[1]}", arguments[1], "".join(arguments[2:]))
        if name in ("fix", "unfix", "fix_modify"):
            return self._with_fix(name, arguments)
        new = self._with_command(name, arguments)
        return replace(new, changes=self.changes + 1) if _CHANGES.fullmatch(name) else new

    def _with_variable(self, name: str, style: str, formula: str) -> "Settings":
        formula = formula.strip("\"'") if style in ("equal", "internal") else "?"
        used = any(name in fix.arguments for fix in self.fixes.values())
        changes = self.changes + (used and formula != self.variables.get(name))
        return replace(self, variables=_with(self.variables, name, formula), changes=changes)

    def _with_fix(self, name: str, arguments: list[str]) -> "Settings":
        key = "".join(arguments[:1])
        others = {other: fix for other, fix in self.fixes.items() if other != key}
        if name == "fix" and len(arguments) > 2:
            style = re.sub(r"/(kk|omp|gpu|intel|opt)(/.*)?$", "", arguments[2])
            if _WATCHING.fullmatch(style):
                return replace(self, fixes=others)
            fixes = _with(others, key, Fix(style, tuple(arguments[3:])))
        elif name == "unfix" and key in self.fixes:
            fixes = others
        elif name == "fix_modify" and key in self.fixes and "energy" in arguments[1:-1]:
            in_energy = arguments[arguments.index("energy", 1) + 1] in _YES
            fixes = self.fixes | {key: self.fixes[key]._replace(in_energy=in_energy)}
        else:
            return self
        return replace(self, fixes=fixes, changes=self.changes + 1)

    def _with_command(self, name: str, arguments: list[str]) -> "Settings":
        match name, *arguments:
            case ("clear",):
                return Settings(variables=self.variables, gap="")
            # No fix can come before the box, and `units` cannot come after it.
            case "units", units:
                return replace(self, units=units, gap="")
            case ("create_box" | "read_data", _, *rest) if "add" not in rest:
                return replace(self, gap="")
            case "read_restart", _, *_:
                return replace(self, gap="", other_file=name)
            case "include", _:
                return replace(self, other_file=name)
            case ("echo", "none" | "screen") | ("log", _) | ("log", _, "append"):
                return replace(self, gap=f"commands are missing after `{name} {arguments[0]:.40}`")
            case "unit", "style", ":", units:  # on the screen
                return replace(self, units=units)
            case "dimension", "2" | "3" as dimension:
                return replace(self, dimension=int(dimension))
            case ("boundary", x, y, z) | ("change_box", _, "boundary", x, y, z, *_):
                return replace(self, shrink_wrapped=bool({"s", "m"} & set(x + y + z)))
            case "thermo_style", *_:
                return replace(self, per_atom=None, may_lose_atoms=False)
            case "thermo_modify", *_:
                options = dict(pairwise(arguments))
                norm, lost = options.get("norm"), options.get("lost")
                return replace(
                    self,
                    per_atom=norm in _YES if norm else self.per_atom,
                    may_lose_atoms=lost != "error" if lost else self.may_lose_atoms,
                )
            case "restoring", "pair", "style", style, "from", "restart":
                return self._with_command("pair_style", [style])
        if _INTERACTION.fullmatch(name):
            types = {"pair_coeff": 2}.get(name, name.endswith("coeff"))
            key = (name, *arguments[:types])
            interactions = _with(self.interactions, key, tuple(arguments))
            pair_style = tuple(arguments) if name == "pair_style" else self.pair_style
            return replace(self, interactions=interactions, pair_style=pair_style)
        return replace(self, command=(name, *arguments)) if _RUNS.fullmatch(name) else self


def _with(entries: dict, key: object, value: object) -> dict:
    """A copy. If it is full, its newest entry gives way, since the first ones matter most."""
    full = key not in entries and len(entries) >= MOST_KEPT
    return (dict(list(entries.items())[:-1]) if full else entries) | {key: value}
