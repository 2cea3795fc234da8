"""What each account would be paid if some proposed tables were published."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle import progress
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import DayMoney
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.rulebook.book import CHARGES
from gridsettle.rulebook.compute import CHECK_ORDER
from gridsettle.schedule.due_days import closed_days
from gridsettle.settlement.closed_days import lines_in, settled_again, settled_layers, todays_inputs
from gridsettle.settlement.day_results import compute_days
from gridsettle.settlement.postings import nets_of
from gridsettle.settlement.runs import run_inputs
from gridsettle.workspace.full import Workspace

Amounts = dict[str, Decimal]


def day_money(before: Amounts | None, after: Amounts, *, settled: bool = True) -> DayMoney:
    """Net amounts as an incident stores them. An account with no charges nets to nothing."""
    zero, accounts = Decimal(), sorted({*(before or ()), *after})
    pairs = {
        a: (None if before is None else before.get(a, zero), after.get(a, zero)) for a in accounts
    }
    return DayMoney(settled=settled, amounts=pairs)


def money_moved(days: Mapping[date, DayMoney]) -> dict[str, Any]:
    """Each account's amounts before and after a change, summed over its days.

    If a day could not be settled before, there is no amount before, and no change.
    """
    sides = defaultdict(list)
    for money in days.values():
        for account, pair in money.amounts.items():
            sides[account].append(pair)
    moved = []
    for account, pairs in sides.items():
        before, after = zip(*pairs, strict=True)
        old = None if None in before else sum(before, Decimal())
        if old != (new := sum(after, Decimal())):
            moved.append((account, old, new, None if old is None else new - old))
    return {
        "estimated": [day for day, money in days.items() if not money.settled],
        "rows": sorted(moved, key=lambda row: (-abs(row[3] or row[2]), row[0])),
        "unmoved": len(sides) - len(moved),
    }


def net_amounts(
    workspace: Workspace, covered: Mapping[date, Sequence[int]], proposed: Sequence[Version]
) -> dict[date, Amounts]:
    """What each account would be paid in some periods, on each day that could be settled."""
    inputs = (run_inputs(workspace, day, OPEN_INCIDENT, proposed) for day in covered)
    found: dict[date, Amounts] = {}
    for result in compute_days(inputs, *CHECK_ORDER, results=True):
        progress.announce("Working out the money", len(found), len(covered))
        if not result.problems:
            rows = result.tables[CHARGES].filter(pl.col("period").is_in(covered[result.inputs.day]))
            found[result.inputs.day] = dict(rows.group_by("account").agg(pl.sum("amount")).rows())
    return found


def money_after(
    workspace: Workspace, covered: Mapping[date, Sequence[int]], proposed: Sequence[Version]
) -> dict[date, DayMoney]:
    """Each account's net amount before and after, on each day that could be settled after."""
    after = net_amounts(workspace, covered, proposed)
    before = net_amounts(workspace, {day: covered[day] for day in after}, ())
    return {day: day_money(before.get(day), after[day]) for day in after}


def _closed_day(
    workspace: Workspace, day: date, proposed: Sequence[Version]
) -> tuple[Amounts, Amounts | None]:
    """What it has been settled for, and what it would be after an adjustment or else a resettlement."""
    settled = lines_in(workspace, settled_layers(workspace, day))
    names = {layer.name for layer in proposed if layer.trading_date == day}
    if names <= set(workspace.procedures.adjusted_tables):
        more = workspace.procedures.adjustment(day, proposed)
        after = None if more is None else pl.concat([settled, more.select(settled.columns)])
    else:
        again = settled_again(todays_inputs(workspace, day, proposed))
        after = None if again.problems else again.tables[CHARGES]
    return nets_of(settled), None if after is None else nets_of(after)


def money_by_day(
    workspace: Workspace, days: Collection[date], proposed: Sequence[Version]
) -> dict[date, DayMoney]:
    """As `money_after`, for whole days, open or closed, and without the operator's own accounts."""
    closed, money = closed_days(workspace).keys() & days, dict[date, DayMoney]()
    for day in progress.track("Working out the money", sorted(closed)):
        before, after = _closed_day(workspace, day, proposed)
        money |= {} if after is None else {day: day_money(before, after)}
    still_open = workspace.calendar.whole_days({*days} - closed)
    for day, found in money_after(workspace, still_open, proposed).items():
        amounts = {a: pair for a, pair in found.amounts.items() if not a.startswith("operator:")}
        money[day] = DayMoney(settled=True, amounts=amounts)
    return dict(sorted(money.items()))
