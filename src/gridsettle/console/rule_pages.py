"""The rule book, and what each rule rests on."""

from fastapi import APIRouter, HTTPException, Response

from gridsettle.console.graph import Graph, Node, lay_out
from gridsettle.console.visit import Visit
from gridsettle.formatting import quoted
from gridsettle.rulebook.book import CHARGE_CODES, CHARGES, PERIODS, RuleSet
from gridsettle.schedule.calendar import parse_day
from gridsettle.settlement.inputs import stored_rules

router = APIRouter()


def _in_force(visit: Visit, day: str) -> tuple[RuleSet, dict[str, object]]:
    """The rules of a day: those that its run stored if it is settled, or else today's files."""
    workspace = visit.workspace
    when = parse_day(day) if day else workspace.calendar.clock().date()
    run = workspace.journal.latest(when, workspace.timetable.runs)
    rules = (
        stored_rules(workspace, run) if run else workspace.book.in_force(when, workspace.settings)
    )
    return rules, {"day": when, "run": run}


def _lineage(rules: RuleSet, names: list[str], day: str, this: str) -> Graph:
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
    rules, about = _in_force(visit, day)
    worked = [name for name in rules.in_order([CHARGES]) if name in rules.rules]
    return visit.page(
        "rules.html", **about, rules=rules.rules.values(), graph=_lineage(rules, worked, day, "")
    )


@router.get("/rules/{name}")
def one_rule(visit: Visit, name: str, day: str = "") -> Response:
    rules, about = _in_force(visit, day)
    if not (rule := rules.rules.get(name := name.lower())):
        raise HTTPException(404, f"There is no rule {quoted(name)} for that day.")
    return visit.page(
        "rule.html",
        **about,
        rule=rule,
        readers=[rule for rule in rules.rules.values() if name in rules.reads[rule.name]],
        graph=_lineage(rules, rules.in_order([name]), day, name),
    )
