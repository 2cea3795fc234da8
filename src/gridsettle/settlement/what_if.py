"""What each account would be paid if some proposed tables were published."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle import progress
from gridsettle.incidents.resettlement import (
    before_and_after,
    lines_in,
    settled_layers,
    validated_inputs,
)
from gridsettle.ledger.entry import Version
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.rulebook.book import CHARGES
from gridsettle.rulebook.settlement import CHECK_ORDER
from gridsettle.schedule.due_days import closed_days
from gridsettle.settlement.postings import nets_of
from gridsettle.settlement.runs import run_inputs
from gridsettle.workspace.full import Workspace

Amounts = dict[str, Decimal]


def net_amounts(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> dict[str, Decimal] | None:
    """What each account would be paid in some periods. None if the day could not be settled."""
    with run_inputs(workspace, day, OPEN_INCIDENT, proposed) as inputs:
        for stages in CHECK_ORDER:
            inputs.run_checks(*stages)
            if inputs.problems:
                return None
        charges = inputs.result(CHARGES).filter(pl.col("period").is_in(periods))
    return dict(charges.group_by("account").agg(pl.sum("amount")).rows())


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
        with validated_inputs(workspace, day, proposed) as inputs:
            after = None if inputs.problems else inputs.result(CHARGES)
    return nets_of(settled), None if after is None else nets_of(after)


def money_by_day(
    workspace: Workspace, days: Collection[date], proposed: Sequence[Version]
) -> dict[str, Any]:
    """Each account's net amount before and after, on each of the days that could be settled after."""
    closed, money = closed_days(workspace), {}
    for day in progress.track("Working out the money", sorted(days)):
        before: Amounts | None
        if day in closed:
            before, after = _closed_day(workspace, day, proposed)
        else:
            periods = range(1, workspace.calendar.periods_in(day) + 1)
            after = net_amounts(workspace, day, periods, proposed)
            before = None if after is None else net_amounts(workspace, day, periods, ())
        if after is not None:
            amounts = before_and_after(before, after)
            own = {name: pair for name, pair in amounts.items() if not name.startswith("operator:")}
            money[str(day)] = {"settled": True, "amounts": own}
    return money
