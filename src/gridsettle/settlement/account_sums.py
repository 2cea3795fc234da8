"""Each account's sums over many days, for an overview.

So that a year is quick, it goes by the journal's index, and reads the tables without checking their
hashes. A statement and `explain` check all that they read.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import cache
from itertools import zip_longest

import polars as pl

from gridsettle.errors import DamagedFileError
from gridsettle.ledger.steps import REPRICED
from gridsettle.reports.statement import total_quantity
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

_RUN = {"trading_date": pl.Date(), "run": pl.String(), "seq": pl.Int64()}


def published_runs(workspace: Workspace) -> pl.DataFrame:
    """Each day's runs, oldest first. Of several repricings, it has the last."""
    runs = workspace.timetable.runs
    marks = (
        mark for mark in workspace.journal.marks() if mark.step in runs and mark.outcome == "done"
    )
    rows = [(mark.trading_date, mark.step, mark.seq) for mark in marks]
    return pl.DataFrame(rows, _RUN, orient="row").sort("trading_date", "seq")


def every_run(workspace: Workspace) -> pl.DataFrame:
    """As `published_runs`, with every repricing, and as at the workspace's own entry."""
    journal, at, runs = workspace.journal, workspace.tables.at, workspace.timetable.runs
    rows = {
        (m.trading_date, m.step, m.seq)
        for m in journal.marks(at)
        if m.step in runs and m.outcome == "done"
    }
    rows |= {(e.trading_date or date.min, e.step, e.seq) for e in journal.done([REPRICED], at)}
    return pl.DataFrame(sorted(rows), _RUN, orient="row").sort("trading_date", "seq")


def latest_of(runs: pl.DataFrame) -> pl.DataFrame:
    return runs.unique("trading_date", keep="last", maintain_order=True)


def holders_by_run(workspace: Workspace, runs: pl.DataFrame) -> pl.DataFrame:
    """The `account` and `participant` of each statement in each run, as `addressees_in` has them.

    `holds` marks the one who has the day's own charges. The others have an adjustment in the run, or
    had a statement that it replaces.
    """
    tables, (name, column) = workspace.tables, workspace.market.holders
    layers = workspace.journal.versions([name])
    turns = sorted(tables.turning_days(layers))

    @cache
    def holders(known: int, since: date) -> dict[str, str]:
        rows = in_force(tables.definitions[name], tables.assemble(name, layers[:known]), since)
        return dict(rows.select("account", holder=column).rows())

    adjusted, before, rows = defaultdict(set), dict[date, dict[str, str]](), []
    posted = tables.read(ADJUSTMENTS).select("posted_on", "account", "participant").drop_nulls()
    for day, account, participant in posted.unique().rows():
        adjusted[day].add((account, participant))
    for day, run, seq in runs.select(*_RUN).rows():
        standing = holders(
            sum((layer.seq or 0) < seq for layer in layers),
            max((turn for turn in turns if turn <= day), default=date.min),
        )
        if run == REPRICED:
            # A repricing keeps the standing data of the run before.
            standing = before.get(day, standing)
        others = adjusted[day].union(before.get(day, {}).items()) - standing.items()
        rows += [(seq, *pair, pair not in others) for pair in (*standing.items(), *others)]
        before[day] = standing
    schema = {"seq": pl.Int64, "account": pl.String, "participant": pl.String, "holds": pl.Boolean}
    return pl.DataFrame(rows, schema, orient="row")


def results_of(
    workspace: Workspace,
    name: str,
    runs: pl.DataFrame,
    keep: Callable[[pl.LazyFrame], pl.LazyFrame] = lambda rows: rows,
) -> pl.DataFrame:
    """A result of some runs, with each run's `seq`. `keep` cuts it down, and must keep `trading_date`."""
    wanted, tables = set(runs["seq"]), workspace.tables
    layers = defaultdict(list)
    for layer in workspace.journal.versions([name], set(runs["trading_date"])):
        if layer.seq in wanted:
            layers[layer.trading_date].append(layer)
    # One scan takes at most one run of each day, so that a row's day tells its run.
    scans = [list(filter(None, scan_layers)) for scan_layers in zip_longest(*layers.values())]
    schema = {"trading_date": pl.Date(), "seq": pl.Int64()}
    found = [
        keep(tables.definitions[name].empty().lazy())
        .collect()
        .with_columns(seq=pl.lit(0, pl.Int64))
    ]
    for scan in scans:
        paths = [workspace.store.table_path(layer.digest) for layer in scan]
        seqs = pl.DataFrame(
            [(layer.trading_date, layer.seq) for layer in scan], schema, orient="row"
        )
        try:
            rows = keep(pl.scan_parquet(paths, glob=False)).collect(engine="streaming")
        except (pl.exceptions.PolarsError, OSError):
            raise DamagedFileError("A stored table is missing or altered.") from None
        found.append(rows.join(seqs, on="trading_date"))
    return pl.concat(found, how="vertical_relaxed")


def sums_of(
    workspace: Workspace, runs: pl.DataFrame, held: pl.DataFrame, *, by_charge: bool = False
) -> pl.DataFrame:
    """What some of the statements of `holders_by_run` have. `posted` marks earlier days' adjustments."""
    key = ["trading_date", "account", *["charge"] * by_charge]
    figures = [pl.sum("amount"), *[total_quantity()] * by_charge]
    of_accounts = pl.col("account").is_in(held["account"].unique().to_list())
    charges = results_of(
        workspace, CHARGES, runs, lambda rows: rows.filter(of_accounts).group_by(key).agg(figures)
    ).join(held.filter("holds"), on=["seq", "account"])
    named = pl.col("named")
    posted = (
        workspace.tables.read(ADJUSTMENTS)
        .filter(of_accounts)
        .with_columns(trading_date="posted_on")
        .group_by(*key, named="participant")
        .agg(figures)
        .join(runs.select("trading_date", "seq"), on="trading_date")
        .join(held, on=["seq", "account"])
        .filter((named == pl.col("participant")).fill_null(pl.col("holds")))
        .select(charges.columns)
    )
    both = [charges.with_columns(posted=False), posted.with_columns(posted=True)]
    return pl.concat(both, how="vertical_relaxed")
