"""`study rules`: stored days settled again under a proposal, publishing nothing."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import count as numbers
from pathlib import Path

import polars as pl

from gridsettle import parallel
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, day_span, first_few
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.paths import STUDIES
from gridsettle.reports.charts import bar_chart
from gridsettle.reports.csv_text import to_csv
from gridsettle.reports.pages import render
from gridsettle.rulebook.book import CHARGES, RuleBook, RuleSet
from gridsettle.rulebook.compute import CHECK_ORDER
from gridsettle.rulebook.rule import PROPOSED_RULES, Rule
from gridsettle.rulebook.user_rules import checked_book, rule_texts, texts_in
from gridsettle.settings import Settings, changed_settings
from gridsettle.settlement.day_results import compute_day
from gridsettle.settlement.postings import layers_of, posted_in
from gridsettle.settlement.runs import run_inputs
from gridsettle.system.files import write_whole
from gridsettle.workspace.full import Workspace

CHARTED = 40
_HEADINGS = ("before", "after", "change")


def settled_runs(workspace: Workspace, days: Collection[date]) -> dict[date, Entry]:
    """The latest run of each day. No `days` means all."""
    versions = workspace.tables.current([CHARGES], days or None)
    runs = {
        v.trading_date: workspace.journal.entry(v.seq) for v in versions if v.trading_date and v.seq
    }
    if not runs:
        raise GridsettleError("No settled days were found.")
    return dict(sorted(runs.items()))


def charges_under(
    workspace: Workspace, day: date, run: Entry, rules: RuleSet, laid_over: Sequence[Version] = ()
) -> pl.DataFrame:
    """A run's charges under other rules or tables, on the record as it stood for that run."""
    posted = layers_of(posted_in(workspace, run))
    inputs = run_inputs(
        workspace, day, run.step, [*posted, *laid_over], at=run.seq - 1, rules=rules
    )
    result = compute_day(inputs, *CHECK_ORDER, results=True, stops=Rule.stops_calculation)
    if CHARGES not in result.tables:
        start = f"{day_name(day)} cannot be settled under these rules."
        raise GridsettleError("\n".join([start, *first_few(list(result.problems), 5)]))
    return result.table(CHARGES)


def gains(before: pl.DataFrame, after: pl.DataFrame, *by: str) -> pl.DataFrame:
    sides = [
        rows.group_by(by).agg(pl.sum("amount").alias(n))
        for n, rows in (("before", before), ("after", after))
    ]
    both = sides[0].join(sides[1], on=by, how="full", coalesce=True).fill_null(0)
    return both.with_columns(change=pl.col("after") - pl.col("before")).sort(-pl.col("change"), *by)


def write_study(
    workspace: Workspace,
    out: Path | None,
    name: str,
    proposal: Sequence[str],
    sides: tuple[pl.DataFrame, pl.DataFrame],
    more: Mapping[str, pl.DataFrame] | None = None,
    *,
    headings: tuple[str, str, str] = _HEADINGS,
    pictures: Mapping[str, str] | None = None,
) -> tuple[pl.DataFrame, Path]:
    """Write the page and its table as CSV, under a new number. Gives the table and the page.

    `headings` name the columns of the two sides, and of their difference.
    """
    names = dict(zip(_HEADINGS, headings, strict=True))
    by_account, moved = gains(*sides, "account"), pl.col("change") != 0
    largest = by_account.filter(moved).top_k(CHARTED, by=pl.col("change").abs())
    bars = largest.sort("change", descending=True).select("account", "change").rows()
    values = {account: float(change) for account, change in bars}
    label = f"{headings[2].capitalize()} in net amount, {workspace.market.currency}"
    by_account = by_account.rename(names)
    days = sides[0]["trading_date"].unique().sort()
    page = render(
        "study.html",
        title=f"Study: {name}",
        synthetic=workspace.settings.synthetic,
        currency=workspace.market.currency,
        days=f"{count(len(days), 'day')}, {day_span(days[0], days[-1])}"
        if len(days)
        else "no days",
        proposal=proposal,
        chart=values and bar_chart(values, label),
        pictures=pictures or {},
        tables={
            **(more or {}),
            "By account": by_account,
            "By account and charge": gains(*sides, "account", "charge").filter(moved).rename(names),
        },
    )
    folder = out or workspace.root / STUDIES
    path = next(p for n in numbers(1) if not (p := folder / f"{name}-{n}.html").exists())
    write_whole(
        path.with_suffix(".csv"), to_csv(by_account, for_people=True).encode(), durable=False
    )
    write_whole(path, page, durable=False)
    return by_account, path


def _both_ways(
    book: RuleBook, settings: Settings, workspace: Workspace, settled: tuple[date, Entry]
) -> list[pl.DataFrame]:
    day, run = settled
    versions = workspace.book.in_force(day, workspace.settings), book.in_force(day, settings)
    return [charges_under(workspace, day, run, rules) for rules in versions]


def study_rules(
    workspace: Workspace,
    files: Sequence[Path],
    changes: Sequence[str],
    days: Collection[date],
    out: Path | None,
) -> tuple[pl.DataFrame, Path]:
    """Settle days under the present rules and the proposed ones, both afresh, and compare them."""
    proposed = {
        name: text for path in files for name, text in texts_in(path, PROPOSED_RULES).items()
    }
    if not proposed and not changes:
        raise GridsettleError(
            "There is nothing to study. Name rule files, or a setting with --set."
        )
    if other := [change for change in changes if not change.strip().startswith("rules.")]:
        raise GridsettleError(f"--set {other[0]}: only the settings under rules. bear on charges.")
    settings = changed_settings(workspace.settings, changes)
    book = checked_book(workspace.market, settings, rule_texts(workspace.controls) | proposed)
    for rule in (rule for rule in book.rules if rule.file in proposed and rule.kind != "check"):
        rules = book.in_force(rule.span(settings)[0], settings)
        if rule.name not in rules.in_order([CHARGES]):
            raise GridsettleError(
                f"{rule.file}: no charge rests on {rule.code}, and a study compares only charges."
            )
    runs = list(settled_runs(workspace, days).items())
    sides = parallel.each("Settling again", partial(_both_ways, book, settings), workspace, runs)
    before, after = zip(*sides, strict=True)
    proposal = [
        f"{r.file} gives {r.code}: {r.formula or r.title}" for r in book.rules if r.file in proposed
    ]
    proposal += [f"The setting {change}" for change in changes]
    return write_study(workspace, out, "rules", proposal, (pl.concat(before), pl.concat(after)))
