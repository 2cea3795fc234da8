"""The rule book, and what each rule rests on."""

from datetime import date

from fastapi import APIRouter, HTTPException, Response

from gridsettle.calendar import parse_day
from gridsettle.console.graph import Graph, Node, lay_out
from gridsettle.console.visit import Visit
from gridsettle.rulebook.book import CHARGE_CODES, CHARGES, PERIODS, RuleSet
from gridsettle.words import day_name, quoted

router = APIRouter()


def _in_force(visit: Visit, day: str) -> tuple[date, RuleSet]:
    """By default, on the last day that has data."""
    workspace = visit.workspace
    days = filter(None, workspace.journal.last_changes())
    when = parse_day(day) if day else max(days, default=workspace.calendar.clock().date())
    return when, workspace.book.in_force(when, workspace.settings)


def _lineage(rules: RuleSet, names: list[str], day: date, this: str) -> Graph:
    nodes = {
        name: Node(rule.code, rule.kind, f"/rules/{name}?day={day}", "this" if name == this else "")
        if (rule := rules.rules.get(name))
        else Node(name, "table", style="this" if name == this else "input")
        for name in names
        if name not in (PERIODS, CHARGE_CODES)
    }
    return lay_out(nodes, rules.reads)


@router.get("/rules")
def rule_book(visit: Visit, day: str = "") -> Response:
    when, rules = _in_force(visit, day)
    worked = [name for name in rules.in_order([CHARGES]) if name in rules.rules]
    return visit.page(
        "rules.html", day=when, rules=rules.rules.values(), graph=_lineage(rules, worked, when, "")
    )


@router.get("/rules/{name}")
def one_rule(visit: Visit, name: str, day: str = "") -> Response:
    when, rules = _in_force(visit, day)
    if not (rule := rules.rules.get(name := name.lower())):
        raise HTTPException(404, f"There is no rule {quoted(name)} on {day_name(when)}.")
    return visit.page(
        "rule.html",
        day=when,
        rule=rule,
        readers=[own for own in rules.rules.values() if name in rules.reads[own.name]],
        graph=_lineage(rules, rules.in_order([name]), when, name),
    )
