import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import ensemble_annealing as ea

ENGINE, EXPLORER = "ensemble_annealing", "ensemble_annealing_explorer"
# A part may import only the parts before it.
ORDERS = {
    ENGINE: (
        "interrupts reservations "
        "arrays arguments history scales trust checks formats ensembles typing density compiled "
        "models samples estimation schedules stored run time_series analysis critical diagram "
        "loading execution methods bilby_model bilby_sampler __init__"
    ),
    EXPLORER: (
        "hooks analysis figures commands elements systems state sharing views lessons tabs plots "
        "export offline explorer phase_explorer serving server application cli __main__ __init__"
    ),
}


@cache
def modules(package):
    """The syntax tree of each module, by its dotted name within the package."""
    root = Path(find_spec(package).origin).parent
    return {
        ".".join(file.relative_to(root).with_suffix("").parts): ast.parse(file.read_text("utf-8"))
        for file in root.rglob("*.py")
    }


def imports(package):
    """What each module imports of its own package, inside functions too."""
    graph = {}
    for name, tree in modules(package).items():
        graph[name] = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = name.split(".")[: -node.level] + (node.module or "").split(".")
                for alias in node.names:
                    places = [*base, alias.name], [*base, alias.name, "__init__"], base
                    dotted = (".".join(filter(None, p)) for p in [*places, [*base, "__init__"]])
                    graph[name].add(next(each for each in dotted if each in modules(package)))
    return graph


def attributes(package, context):
    nodes = [node for tree in modules(package).values() for node in ast.walk(tree)]
    found = {n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, context)}
    if context is ast.Store:
        found |= {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        found |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, context)}
    return {name for name in found if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize("package", ORDERS)
def test_imports_point_one_way_and_form_no_circle(package):
    order, graph = ORDERS[package].split(), imports(package)

    def height(name):
        return order.index(max((p for p in order if f"{name}.".startswith(f"{p}.")), key=len))

    assert [(a, b) for a in graph for b in graph[a] if height(b) > height(a)] == []
    TopologicalSorter(graph).prepare()  # raises at a circle


def test_the_explorer_uses_public_names_alone():
    public = {ENGINE, *(f"{ENGINE}.{name}" for name in ea.__all__)}
    for name, tree in modules(EXPLORER).items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == ENGINE:
                assert node.module in public, name
                assert {alias.name for alias in node.names} <= {*import_module(node.module).__all__}
    foreign = attributes(EXPLORER, ast.Load) - attributes(EXPLORER, ast.Store)
    assert foreign & attributes(ENGINE, ast.Store) == set()


@pytest.mark.parametrize(
    ("use", "unwanted"),
    [
        ("[getattr(ea, name) for name in ea.__all__]", {"panel", "holoviews", "bokeh", "bilby"}),
        ("next(ea.Annealer(ea.Ising(4)))", {"pandas", "xarray", "gemmi"}),
    ],
)
def test_the_engine_imports_only_what_it_needs(use, unwanted):
    script = f"import sys, ensemble_annealing as ea; {use}; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"numba" in modules
    assert not unwanted & set(modules.decode().split())
