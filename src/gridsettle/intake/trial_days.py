"""Settling some days with and without a dry run's files, so that only their own effect is shown."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle import progress
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import OPEN_INCIDENT
from gridsettle.rulebook.book import CHARGES
from gridsettle.rulebook.compute import CHECK_ORDER
from gridsettle.schedule.due_days import closed_days
from gridsettle.settlement.closed_days import (
    lines_in,
    looked_at_again,
    settled_again,
    settled_layers,
    todays_inputs,
)
from gridsettle.settlement.day_results import compute_days, run_suites
from gridsettle.settlement.postings import nets_of
from gridsettle.settlement.runs import run_inputs
from gridsettle.validation.table import MONEY
from gridsettle.workspace.full import Workspace

_AMOUNTS = ("before", "after", "change", "newly_settled")


@dataclass(frozen=True)
class TrialDay:
    """Each account's net amount, or None if the day cannot be worked out, and what would hold it."""

    amounts: Mapping[str, Decimal] | None
    problems: Sequence[str]


@dataclass(frozen=True)
class Hold:
    """Why a day would be held. `is_new` says that it would not be so without the files."""

    trading_date: date
    problem: str
    is_new: bool


def _adjusted(workspace: Workspace, day: date) -> TrialDay:
    """A closed day after the adjustment that the next run would make, which must pass the gate."""
    if (more := workspace.procedures.adjustment(day, ())) is None:
        return TrialDay(None, settled_again(todays_inputs(workspace, day)).problems)
    settled = lines_in(workspace, settled_layers(workspace, day))
    amounts = nets_of(pl.concat([settled, more.select(settled.columns)]))
    if more.is_empty():
        return TrialDay(amounts, ())
    failed = looked_at_again(workspace, day).problems
    return TrialDay(amounts, failed or workspace.procedures.adjustment_doubts(more))


def _resettled(workspace: Workspace, day: date) -> TrialDay:
    again = settled_again(todays_inputs(workspace, day))
    return TrialDay(None if again.problems else nets_of(again.tables[CHARGES]), again.problems)


def _each_day(
    workspace: Workspace, days: Collection[date], layers: Sequence[Version]
) -> Iterator[tuple[date, TrialDay]]:
    closed = closed_days(workspace).keys() & days
    for day in sorted(closed):
        names = {layer.name for layer in layers if layer.trading_date == day}
        is_adjusted = names <= set(workspace.procedures.adjusted_tables)
        yield day, (_adjusted if is_adjusted else _resettled)(workspace, day)
    inputs = (run_inputs(workspace, day, OPEN_INCIDENT, ()) for day in sorted({*days} - closed))
    for result in compute_days(inputs, *CHECK_ORDER, results=True, summaries=True):
        if result.problems:
            yield result.inputs.day, TrialDay(None, result.problems)
        else:
            amounts = nets_of(result.tables[CHARGES])
            yield result.inputs.day, TrialDay(amounts, run_suites(result).problems)


def settle_on_trial(
    workspace: Workspace, days: Collection[date], layers: Sequence[Version]
) -> dict[date, TrialDay]:
    """Settle days on all that a workspace has taken in.

    `layers` are the files' own. They decide whether a closed day is adjusted or resettled.
    """
    found: dict[date, TrialDay] = {}
    for day, trial in _each_day(workspace, days, layers):
        progress.announce("Working out the money", len(found), len(days))
        found[day] = trial
    return dict(sorted(found.items()))


def holds_of(before: Mapping[date, TrialDay], after: Mapping[date, TrialDay]) -> list[Hold]:
    return [
        Hold(day, problem, problem not in before[day].problems)
        for day, trial in after.items()
        for problem in dict.fromkeys(trial.problems)
    ]


def money_between(before: Mapping[date, TrialDay], after: Mapping[date, TrialDay]) -> pl.DataFrame:
    """Each account whose net amount moves, largest first, in the columns that `DryRun` describes."""
    zero = Decimal()
    old, change, new = (defaultdict[str, Decimal](Decimal) for _ in range(3))
    for day, trial in after.items():
        if (now := trial.amounts) is None:
            continue
        if (then := before[day].amounts) is None:
            for account, amount in now.items():
                new[account] += amount
            continue
        for account in {*then, *now}:
            old[account] += then.get(account, zero)
            change[account] += now.get(account, zero) - then.get(account, zero)
    moved = [account for account in {*change, *new} if change.get(account) or new.get(account)]
    moved.sort(key=lambda name: (-abs(change.get(name, zero)), -abs(new.get(name, zero)), name))
    rows = [
        (
            account,
            old.get(account),
            sum((amounts.get(account, zero) for amounts in (old, change, new)), zero),
            change.get(account),
            new.get(account),
        )
        for account in moved
    ]
    schema = {"account": pl.String(), **dict.fromkeys(_AMOUNTS, MONEY)}
    return pl.DataFrame(rows, schema, orient="row")
