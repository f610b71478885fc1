import ast
import subprocess
import sys
from pathlib import Path

import pytest

import ensemble_annealing

ENGINE = Path(ensemble_annealing.__file__).parent
# A part may import only the parts before it.
ORDER = (
    "arrays checks scales trust files ensembles density kernels models protein estimation outside "
    "schedules sampling results method foreground background annealing tempering nested storage"
)
LAYERS = {name: height for height, name in enumerate(ORDER.split())}


def imported_parts(file):
    """At module level. `Run.save` and checkpoints call up to `storage` only when they are used."""
    package = file.relative_to(ENGINE).parts[:-1]
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) - node.level + 1]
            yield [*base, *(node.module or node.names[0].name).split(".")][0]


def test_imports_point_one_way():
    upward = [
        f"{file.relative_to(ENGINE)} imports {part}"
        for file in ENGINE.rglob("*.py")
        for part in imported_parts(file)
        if LAYERS[part] > LAYERS[file.relative_to(ENGINE).parts[0].removesuffix(".py")]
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
