"""Laying out a small graph from the top down."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from statistics import fmean

WIDTH, HEIGHT, GAP_ACROSS, GAP_DOWN, ABREAST = 142, 38, 8, 30, 6


@dataclass
class Node:
    label: str
    note: str = ""
    link: str = ""
    style: str = ""
    x: float = 0
    y: float = 0


@dataclass(frozen=True)
class Graph:
    nodes: list[Node]
    edges: list[tuple[Node, Node]]
    width: float
    height: float
    box: tuple[int, int] = (WIDTH, HEIGHT)


def lay_out(nodes: Mapping[str, Node], reads: Mapping[str, Iterable[str]]) -> Graph:
    """Place each node just above the first to read it. An edge that a path implies is left out."""
    before = {name: sorted(set(reads.get(name, ())) & nodes.keys()) for name in nodes}
    order = list(TopologicalSorter(before).static_order())
    behind: dict[str, set[str]] = {}
    for name in order:
        implied = {far for near in before[name] for far in behind[near]}
        behind[name] = implied | set(before[name])
        before[name] = [near for near in before[name] if near not in implied]
    levels, readers = defaultdict[int, list[str]](list), defaultdict[str, list[str]](list)
    level: dict[str, int] = {}
    for name in reversed(order):
        level[name] = 1 + max((level[reader] for reader in readers[name]), default=-1)
        while len(levels[level[name]]) >= ABREAST:
            level[name] += 1
        levels[level[name]].append(name)
        for source in before[name]:
            readers[source].append(name)
    across, down = WIDTH + GAP_ACROSS, HEIGHT + GAP_DOWN
    width = max(map(len, levels.values())) * across
    for number, names in sorted(levels.items()):
        names.sort(key=lambda name: fmean([nodes[reader].x for reader in readers[name]] or [0]))
        for place, name in enumerate(names):
            nodes[name].x = (width - len(names) * across + GAP_ACROSS) / 2 + place * across
            nodes[name].y = (len(levels) - 1 - number) * down + 1
    edges = [(nodes[source], nodes[name]) for name in order for source in before[name]]
    return Graph(list(nodes.values()), edges, width, len(levels) * down - GAP_DOWN + 2)
