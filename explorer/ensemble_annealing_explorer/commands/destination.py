"""Where a command's files go, and the promise to replace none of them unasked."""

import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

RUN_FILE, MERGED_FILE, MAP_FILE = USUAL_FILES = "run.nc", "merged.nc", "diagram.nc"
TABLES = ("density_of_states", "thermodynamics", "schedule", "series", "ladder", "best_state")
MAP_TABLES = ("map", "boundaries", "coexistence", "ensembles", "profiles")


@dataclass(frozen=True)
class Destination:
    """Results lie beside the stored run, and start with its name unless that is the usual one."""

    stored: Path
    is_map: bool = False

    @classmethod
    def at(cls, out: Path, usual_name: str = RUN_FILE) -> "Destination":
        out = out.expanduser().absolute()  # the user's code may change the working folder
        is_file = out.suffix.lower() == ".nc" and not out.is_dir()
        return cls(out if is_file else out / usual_name, usual_name == MAP_FILE)

    @property
    def results(self) -> list[Path]:
        tables = (f"{table}.csv" for table in (MAP_TABLES if self.is_map else TABLES))
        return [self.path(name) for name in ("report.html", "summary.json", *tables)]

    def path(self, name: str) -> Path:
        usual = self.stored.name in USUAL_FILES
        return self.stored.with_name(name if usual else f"{self.stored.stem}-{name}")

    def check(self, paths: Sequence[Path], force: bool, remedy: str) -> None:
        """Refuse now, and without making a folder, what would fail after the work."""
        for path in paths:
            if path.is_dir():
                raise ValueError(f"{shown(path)} is a folder, where a result would go")
            if os.path.lexists(path) and not force:
                raise ValueError(f"{shown(path)} exists: {remedy}")
        nearest = next(folder for folder in self.stored.parents if os.path.lexists(folder))
        # One try: on Windows, `tempfile` takes a refusal for a clash of names, and tries on and on.
        probe = nearest / f".{uuid.uuid4().hex}.probe"
        try:
            probe.write_bytes(bytes(4096))
        except OSError as error:
            raise ValueError(f"cannot write in {shown(nearest)}: {error.strerror}") from error
        finally:
            with suppress(OSError):
                probe.unlink()

    def clear(self, paths: Sequence[Path]) -> None:
        """So that no older table lies among the new ones."""
        self.stored.parent.mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.unlink(missing_ok=True)

    def write(self, name: str, text: str) -> None:
        """A reader never sees half a file, and a failure leaves the older one."""
        target = self.path(name).resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            draft.write_bytes(text.encode(errors="replace"))
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path(name))) from None
        finally:
            draft.unlink(missing_ok=True)


def stored_run_at(path: Path) -> Path:
    """A folder stands for the run or the phase diagram in it."""
    path = path.expanduser()
    if not path.is_dir():
        return path
    for name in USUAL_FILES:
        if (path / name).is_file():
            return path / name
    raise ValueError(
        f"{path} is a folder with no {RUN_FILE} or {MAP_FILE} in it: name the files themselves"
    )


def default_folder(source: str | Path, ending: str) -> Path:
    path = Path(source)
    if path.name in USUAL_FILES:
        path = path.absolute().parent
    return Path(f"{Path(path.name.removesuffix('.gz')).stem}-{ending}")


def shown(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
