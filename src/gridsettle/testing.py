"""The test kit for a market's author. Each check takes a workspace in which some days have been settled.

A check raises AssertionError with what it found. It also fails if there is nothing for it to check.
"""

import os
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from gridsettle.audit.explain import explain
from gridsettle.audit.verify import verify
from gridsettle.ledger.entry import Entry
from gridsettle.rulebook.book import CHARGES
from gridsettle.rulebook.compute import as_table, compute
from gridsettle.settlement.day_results import DayResult, likeness
from gridsettle.settlement.inputs import load_span
from gridsettle.settlement.runs import run_inputs
from gridsettle.validation.books import LEFT_OUT
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import open_workspace

__all__ = ["CHECKS", "check_books", "check_explain", "check_replay", "check_spans"]

_Folder = str | os.PathLike[str]
_OPERATORS = pl.col("account").str.starts_with("operator:")


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


def _last_runs(workspace: Workspace) -> dict[date, Entry]:
    runs = {
        run.trading_date or date.min: run
        for run in workspace.journal.done(workspace.timetable.runs)
    }
    _require(runs, "The workspace has no published run to check.")
    return dict(sorted(runs.items()))


def _results(workspace: Workspace, days: list[DayResult]) -> dict[tuple[date, str], pl.DataFrame]:
    first, layers = days[0].inputs, {day.inputs.day: day.inputs.versions for day in days}
    computed = compute(load_span(workspace, first.rules, layers, first.tables), tables=first.tables)
    return {
        (day, name): as_table(rows, workspace.market.tables[name])
        for day in computed
        for name, rows in computed[day].tables.items()
    }


def check_spans(workspace: _Folder) -> None:
    """Days that are computed together come out as each does alone. It needs two that could be."""
    opened, alike = open_workspace(workspace), dict[str, list[DayResult]]()
    for day, run in _last_runs(opened).items():
        result = DayResult(run_inputs(opened, day, run.step, ()))
        alike.setdefault(repr(likeness(result.inputs)), []).append(result)
    spans = [days for days in alike.values() if len(days) > 1]
    _require(spans, "No two settled days share their rules and standing data.")
    for days in spans:
        together = _results(opened, days)
        for one in days:
            for (day, name), alone in _results(opened, [one]).items():
                _require(
                    alone.equals(together[day, name]),
                    f"{name} for {day} depends on the days that are computed with it. "
                    "Keep trading_date in every join and group.",
                )


def check_replay(workspace: _Folder) -> None:
    """The record is whole, and every step comes out the same again from what it stored."""
    _last_runs(opened := open_workspace(workspace))
    problems = verify(opened, replay=True).problems
    _require(not problems, "\n".join(problems))


def _nodes(tree: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield tree
    for child in tree["children"]:
        yield from _nodes(child)


def check_explain(workspace: _Folder, accounts: int = 3) -> None:
    """On the last day, each charge's largest lines, in some accounts, explain down to their sources."""
    day, run = _last_runs(opened := open_workspace(workspace)).popitem()
    lines = opened.tables.assemble(CHARGES, run.outputs).filter(~_OPERATORS, pl.col("amount") != 0)
    largest = lines.sort(-pl.col("amount").abs(), maintain_order=True)
    chosen = largest.unique(["account", "charge"], keep="first", maintain_order=True)
    _require(chosen.height, f"No account has an amount on {day}.")
    for line in chosen.group_by("charge", maintain_order=True).head(accounts).to_dicts():
        what = "{charge} of {account} in period {period} of {trading_date}".format(**line)
        tree = explain(
            opened, line["account"], day, line["period"], line["charge"], None, None
        ).as_dict()
        _require(tree["value"] == line["amount"], f"{what} is explained as {tree['value']}.")
        _require(any("table" in node for node in _nodes(tree)), f"{what} rests on no input.")


def check_books(workspace: _Folder) -> None:
    """Each period sums to zero, every line is a known account's, and none that was left out has one."""
    opened = open_workspace(workspace)
    for day, run in _last_runs(opened).items():
        lines, (holders, _) = opened.tables.assemble(CHARGES, run.outputs), opened.market.holders
        known = opened.tables.assemble(holders, run.inputs)["account"].implode()
        faults = {
            "do not sum to zero": lines.filter(pl.sum("amount").over("period") != 0),
            "are outside the day": lines.filter(pl.col("period") > opened.calendar.periods_in(day)),
            f"are of accounts that are not in {holders}": lines.filter(
                ~_OPERATORS, ~pl.col("account").is_in(known)
            ),
        }
        if LEFT_OUT.name in opened.market.tables:
            left_out = opened.tables.assemble(LEFT_OUT.name, run.outputs)
            faults["are also in left_out"] = lines.join(left_out, on=LEFT_OUT.key, how="semi")
        for fault, rows in faults.items():
            _require(rows.is_empty(), f"Some charges of {day} {fault}:\n{rows}")


CHECKS = (check_spans, check_replay, check_explain, check_books)
