import ast
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

# A part may import only the parts before it.
ORDERS = {
    "ensemble_annealing": (
        "arrays checks scales trust formats ensembles density compiled models estimation "
        "schedules sampling results run time_series execution methods storage typing __init__"
    ),
    "ensemble_annealing_explorer": (
        "commands analysis figures elements systems state views lessons tabs plots export explorer "
        "server cli __init__"
    ),
}


def imported_parts(file, root):
    """At module level. `Run.save` and checkpoints call up to `storage` only when they are used."""
    package = file.relative_to(root).parts[:-1]
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) - node.level + 1]
            yield [*base, *(node.module or node.names[0].name).split(".")][0]


@pytest.mark.parametrize("package", ORDERS)
def test_imports_point_one_way(package):
    root, height = Path(find_spec(package).origin).parent, ORDERS[package].split().index
    upward = [
        f"{file.relative_to(root)} imports {part}"
        for file in root.rglob("*.py")
        for part in imported_parts(file, root)
        if height(part) > height(file.relative_to(root).parts[0].removesuffix(".py"))
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("use", "unwanted"),
    [
        ("[getattr(ea, name) for name in ea.__all__]", {"panel", "holoviews", "bokeh"}),
        ("next(ea.Annealer(ea.Ising(4)))", {"pandas", "xarray", "gemmi"}),
    ],
)
def test_the_engine_imports_only_what_it_needs(use, unwanted):
    script = f"import sys, ensemble_annealing as ea; {use}; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"numba" in modules
    assert not unwanted & set(modules.decode().split())
