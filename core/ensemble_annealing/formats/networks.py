"""Graphs that other libraries hold in memory: networkx's, dimod's models, and dicts of pairs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from ..arguments import finite_numbers, unwrapped
from ..arrays import Floats
from .edge_names import is_field, is_weight, weight_attribute
from .reading import listed


@dataclass
class Network:
    matrix: Any
    nodes: tuple[Hashable, ...] | None = None  # of each row
    linear: Floats | None = None  # the terms that its nodes carry
    vartype: str | None = None  # "SPIN" or "BINARY", if it says so
    doubts: list[str] = field(default_factory=list)


def as_network(name: str, given: Any) -> Network:
    """What is none of these kinds is taken for a matrix."""
    if hasattr(given, "nodes") and hasattr(given, "edges"):
        return _of_networkx(name, given)
    if all(hasattr(given, part) for part in ("linear", "quadratic", "vartype", "offset")):
        network = _of_pairs(name, given.quadratic, tuple(given.linear))
        network.linear = finite_numbers(f"the biases of {name}", list(given.linear.values()))
        network.vartype, network.doubts = _vartype([given.vartype]), _about_offset(given.offset)
        return network
    if not isinstance(given, Mapping) or sparse.issparse(given):
        return Network(given)
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
        raise ValueError(f"as a dict, {name} must have pairs (i, j) as its keys")
    nodes = tuple(dict.fromkeys(node for pair in given for node in pair))
    if all(isinstance(node, Integral) for node in nodes):
        nodes = tuple(sorted(nodes))
    return _of_pairs(name, given, nodes)


def _of_pairs(name: str, weights: Mapping[Any, Any], nodes: tuple[Hashable, ...]) -> Network:
    return _of_edges(name, [(*pair, weight) for pair, weight in weights.items()], nodes)


def _of_edges(name: str, edges: list[Any], nodes: tuple[Hashable, ...]) -> Network:
    index = {node: row for row, node in enumerate(nodes)}
    ends = np.array([[index[i], index[j]] for i, j, _ in edges], int).reshape(-1, 2).T
    weights = finite_numbers(f"the weights of {name}", [weight for _, _, weight in edges])
    return Network(sparse.coo_array((weights, tuple(ends)), shape=(len(nodes),) * 2), nodes)


def _of_networkx(name: str, graph: Any) -> Network:
    of_edges = _attributes([data for _, _, data in graph.edges(data=True)])
    weight = weight_attribute(of_edges)
    edges = list(graph.edges(data=weight, default=1 if weight == "weight" else None))
    if lacking := [(i, j) for i, j, value in edges if value is None]:
        raise ValueError(f"the edge {lacking[0]} has no {weight!r}, though others have")
    network = _of_edges(name, edges, tuple(graph.nodes))

    node_data = [data for _, data in graph.nodes(data=True)]
    of_nodes = _attributes(node_data)
    fields = [key for key in of_nodes if is_field(key) or str(key).lower() == "bias"]
    if len(fields) > 1:
        raise ValueError(f"cannot tell the field of a node among its attributes {listed(fields)}")
    if fields:
        linear = [data.get(fields[0], 0) for data in node_data]
        network.linear = finite_numbers(f"the nodes' {fields[0]!r}", linear)

    stated = [vars(graph), getattr(graph, "graph", {}), *node_data]  # dimod uses the first and last
    network.vartype = _vartype([data["vartype"] for data in stated if "vartype" in data])
    network.doubts = _about_offset(stated[0].get("offset", stated[1].get("offset", 0)))
    if unused := [key for key in of_edges if is_weight(key) and key != weight]:
        network.doubts.append(f"Edges weigh their {weight!r}, and {listed(unused)} is left out.")
    if not fields and (unused := [key for key in of_nodes if is_weight(key)]):
        network.doubts.append(
            f"The nodes' {listed(unused)} is left out. For a term in the energy, call it `bias`."
        )
    return network


def _attributes(records: list[Mapping[Any, Any]]) -> list[Any]:
    """The names under which any holds a number, or what should be one."""
    last = {key: value for record in records for key, value in record.items()}
    return [
        key
        for key, value in last.items()
        if is_weight(key) or is_field(key) or _is_number(unwrapped(value))
    ]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _vartype(stated: list[Any]) -> str | None:
    names = {str(getattr(vartype, "name", vartype)).upper() for vartype in stated}
    if len(names) > 1 or not names <= {"SPIN", "BINARY"}:
        raise ValueError(f"the vartype must be SPIN or BINARY for all, not {listed(sorted(names))}")
    return names.pop() if names else None


def _about_offset(offset: Any) -> list[str]:
    if not _is_number(offset) or not offset:
        return []
    return [
        f"The model's offset of {float(offset):.12g} is left out. Add it to each energy, and "
        "subtract β times it from ln Z."
    ]
