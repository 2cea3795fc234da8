"""A figure as a tree. Its working and its parts are worked out only when they are looked at."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from gridsettle.errors import GridsettleError
from gridsettle.rulebook.rule import Rule

# Of a long sum's rows this many are opened, and fewer further down.
# Rows that come straight from an input take one line each, so more of them are listed.
ROWS_OPENED, INPUTS_LISTED = (12, 8, 3, 3), 30
# Parts that each have a name of their own are a formula's terms, and size does not rank them.
TERMS_OPENED = 8
MOST_DECIMALS = 10

Node = dict[str, Any]


@dataclass(eq=False)
class Figure:
    """`of` says whose it is. `origin` says where an input came from."""

    name: str
    of: str
    value: Decimal | int | None
    rule: Rule | None = None
    work: str | Callable[[], str | None] | None = None
    """Its working, or a function that gives it."""
    origin: dict[str, Any] = field(default_factory=dict)
    parts: Callable[[], list["Figure"]] = list
    names: dict[str, str] | None = None
    """The text in its row, by column, if it is a cell of one."""

    @property
    def working(self) -> str | None:
        """Its rule's own expression, with the real numbers in it."""
        return self.work() if callable(self.work) else self.work

    def as_dict(self, *, everything: bool = False) -> Node:
        """The tree down to its inputs. Of a long sum it has the largest rows, or `everything`."""
        return self._as_dict(everything, 0, set())

    def branch(self, path: Sequence[int], lines: int, *, everything: bool = False) -> Node:
        """The figure at the end of a path, opened level by level until it has about so many lines.

        A path is a place among the parts of each figure in turn, and each node has its own. A node
        that is `closed` has more beneath it. `everything` lists all the first figure's parts.
        """
        figure = self
        for place in path:
            if not 0 <= place < len(parts := figure.parts()):
                raise GridsettleError("This figure has no such branch.")
            figure = parts[place]
        top: Node = {**figure._node(), "path": list(path), "children": []}
        waiting, seen = deque([(figure, top, 0)]), set[tuple[object, ...]]()
        while waiting:
            figure, node, depth = waiting.popleft()
            if depth and (lines <= 0 or (figure.working and figure._key in seen)):
                node["closed"] = bool(figure.working or figure.parts())
                continue
            seen.add(figure._key)
            for place, part in figure._listed(node, depth, everything and not depth):
                child = part._node() | {"path": [*node["path"], place], "children": []}
                node["children"].append(child)
                waiting.append((part, child, depth + 1))
            lines -= len(node["children"])
        return top

    @property
    def _key(self) -> tuple[object, ...]:
        return self.name, self.of, self.value, self.working, self.origin.get("entry")

    def _node(self) -> Node:
        node: Node = {"name": self.name, "of": self.of, "value": self.value, **self.origin}
        if rule := self.rule:
            node |= {
                "title": rule.title,
                "clause": rule.clause,
                "rule_file": rule.file,
                "formula": rule.formula,
            }
        if self.working:
            node["working"] = self.working
        return node

    def _listed(self, node: Node, depth: int, everything: bool) -> list[tuple[int, "Figure"]]:
        """Choose the parts to show, each with its place, and note in `node` how many are not."""
        parts = list(enumerate(self.parts()))
        most = len(parts) if everything else ROWS_OPENED[min(depth, len(ROWS_OPENED) - 1)]
        if depth < len(ROWS_OPENED) - 1 and all(part.origin for _, part in parts):
            most = max(most, INPUTS_LISTED)
        are_terms = len({part.name for _, part in parts}) == len(parts) <= TERMS_OPENED
        if are_terms or len(parts) <= most + 1:
            return parts
        node["not_shown"] = len(parts) - most
        parts.sort(key=lambda pair: -abs(Decimal(pair[1].value or 0)))
        # A sum that has estimates in it shows one, however small.
        estimate = next((pair for pair in parts if "method" in pair[1].origin), None)
        return (
            [*parts[: most - 1], estimate]
            if estimate in parts[most:] and estimate
            else parts[:most]
        )

    def _as_dict(self, everything: bool, depth: int, seen: set[tuple[object, ...]]) -> Node:
        node = self._node()
        if self._key in seen and self.working:
            return node | {"as_above": True, "children": []}
        seen.add(self._key)
        parts = [part for _, part in self._listed(node, depth, everything)]
        return node | {"children": [part._as_dict(everything, depth + 1, seen) for part in parts]}


def number_text(value: object) -> str:
    """At least two decimals where it has them. One that runs on is cut short, with an ellipsis."""
    if not isinstance(value, Decimal):
        return "none" if value is None else str(value)
    whole, _, decimals = f"{value:f}".partition(".")
    decimals = decimals[:2] + decimals[2:].rstrip("0")
    if len(decimals) > MOST_DECIMALS:
        decimals = f"{decimals[:MOST_DECIMALS]}…"
    return f"{whole}.{decimals}" if decimals else whole
