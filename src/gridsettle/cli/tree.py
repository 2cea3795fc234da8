"""An explained figure, as a tree on the terminal."""

from collections.abc import Iterator
from typing import Any

from gridsettle.cli.output import say
from gridsettle.formatting import day_name
from gridsettle.rulebook.figures import number_text


def _lines(node: dict[str, Any], told: set[str]) -> Iterator[str]:
    """The lines of a figure and its parts. A rule's clause and formula are given only once."""
    head = f"{node['name']} {node['of']}".strip()
    head += "" if node["value"] is None and node["children"] else f" = {number_text(node['value'])}"
    sources = [f"{node['file']}, line {node['line']}"] if "file" in node else []
    sources += [f"from {node['made_by']}, entry {node['entry']}"] if "made_by" in node else []
    if "run" in node:
        when = day_name(node["trading_date"]) + f", period {node['period']}" * bool(node["period"])
        sources.append(f"{when}; {node['run']}, entry {node['entry']}")
    if "corrected_from" in node:
        sources.append(f"corrected from {number_text(node['corrected_from'])}")
    sources += [node["remark"]] if "remark" in node else []
    sources += ["as above"] * ("as_above" in node)
    yield f"{head}  ({'; '.join(sources)})" if sources else head
    notes = []
    if "clause" in node and node["rule_file"] not in told:
        told.add(node["rule_file"])
        notes += [node["formula"], f"[{node['clause']}] {node['rule_file']}"]
    if "as_above" not in node and node.get("working", "").strip("()") not in (
        "",
        number_text(node["value"]),
    ):
        notes.append(f"= {node['working']}")
    yield from (f"{'│' if node['children'] else ' '} {note}" for note in notes)
    branches = [list(_lines(child, told)) for child in node["children"]]
    if "not_shown" in node:
        branches.append([f"and {node['not_shown']} more; --all opens them"])
    for branch in branches:
        last = branch is branches[-1]
        yield f"{'└' if last else '├'}─ {branch[0]}"
        yield from (f"{' ' if last else '│'}  {line}" for line in branch[1:])


def show_tree(root: dict[str, Any]) -> None:
    head, *rest = _lines(root, set())
    say(head, "bold")
    say("\n".join(rest))
