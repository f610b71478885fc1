"""Where a command's files go, and the promise to replace none of them unasked."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import ensemble_annealing as ea

RUN_FILE, MERGED_FILE, MAP_FILE = USUAL_FILES = "run.nc", "merged.nc", "diagram.nc"
TABLES = ("density_of_states", "thermodynamics", "schedule", "series", "ladder", "best_state")
MAP_TABLES = ("map", "boundaries", "coexistence", "ensembles", "profiles")

reservations = ExitStack()  # those of the running command, which its `Console` gives up at the end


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
        """Refuse now what would fail after the work, and keep other commands away from here."""
        self.reserve()
        for path in paths:
            if path.is_dir():
                raise ValueError(f"{shown(path)} is a folder, where a result would go")
            if os.path.lexists(path) and not force:
                raise ValueError(f"{shown(path)} exists: {remedy}")

    def reserve(self) -> None:
        """Until the command ends. A folder that is made for this and stays empty is removed."""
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
        reservations.callback(_remove_if_empty, self.stored.parent, nearest)
        self.stored.parent.mkdir(parents=True, exist_ok=True)
        try:
            # The report stands for all results, whose names a run and a map in one folder share.
            for path in (self.stored, self.path("report.html")):
                reservations.enter_context(ea.Reservation(shown(path)))
        except ValueError as error:
            raise ValueError(
                f"another command is working there: {error}. Wait for its end, or stop it"
            ) from None

    @contextmanager
    def replacing(self, paths: Sequence[Path]) -> Iterator[None]:
        """Older results step aside for a new run, and come back if that never gets to be saved."""
        older = [path for path in paths if os.path.lexists(path)]
        moved = []
        try:
            with ea.uninterrupted():
                for path in older:
                    path.replace(_aside(path))
                    moved.append(path)
            yield
        finally:
            is_replaced = moved == older and self.stored.exists()
            for path in moved:
                if is_replaced:
                    _aside(path).unlink(missing_ok=True)
                else:
                    _aside(path).replace(path)

    def clear(self, paths: Sequence[Path]) -> None:
        """So that no older table lies among the new ones."""
        for path in paths:
            path.unlink(missing_ok=True)
        for path in (self.stored, *self.results):
            _aside(path).unlink(missing_ok=True)  # left by a command that was killed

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


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.replaced")


def _remove_if_empty(folder: Path, older: Path) -> None:
    """And likewise the folders above it, up to the older one."""
    with suppress(OSError):
        while folder != older:
            folder.rmdir()
            folder = folder.parent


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
