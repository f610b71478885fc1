"""What `critical` does."""

import warnings
from collections import defaultdict
from pathlib import Path

import ensemble_annealing as ea

from .console import Console
from .destination import stored_run_at
from .summary import as_json, with_error


def report_critical_point(files: list[Path], json: bool, console: Console) -> None:
    by_system = defaultdict(list)
    for file in files:
        console.step(f"Reading {file}")
        run = ea.load(stored_run_at(file))
        by_system[repr(run.model), run.best_state.shape].append(run)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ea.AnnealingWarning)  # the result has those that matter
        runs = [ea.merge(same) if same[1:] else same[0] for same in by_system.values()]
        found = ea.critical_point(runs)
    for message in found.warnings:
        console.warn(message)
    unit = (isinstance(run.model, ea.Magnet) and run.model.unit) or None
    if json:
        public = {name: value for name, value in vars(found).items() if not name.startswith("_")}
        print(as_json(public | {"unit": unit or "reduced"}), end="")
        return
    kelvin, inverse = (" K", f" / {unit}") if unit else ("", "")
    print(f"Critical temperature  {with_error(found.temperature, found.temperature_error)}{kelvin}")
    print(f"Critical β            {with_error(found.beta, found.beta_error)}{inverse}")
    print(f"Binder cumulant       {found.binder:.3f}")
    print(f"Sites                 {', '.join(map(str, found.sites))}")
