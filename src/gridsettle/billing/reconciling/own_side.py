"""Our own lines for the days and accounts of someone else's statement."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, day_runs, day_span, first_few, quoted
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.readers.statements.charge_names import ChargeNames
from gridsettle.readers.statements.lines import STATEMENT_LINES, UnsaidError
from gridsettle.rulebook.book import ADJUSTMENTS, BOOKS
from gridsettle.settlement.account_sums import every_run
from gridsettle.settlement.holders import holders_in
from gridsettle.settlement.statements import statement_lines
from gridsettle.validation.books import LEFT_OUT
from gridsettle.workspace.full import Workspace

NO_RUN, NO_ACCOUNT, NOT_COMPUTED = "no run", "no such account", "not computed"
NOT_SETTLED = "left out"
_WHOSE = ["account", "participant"]


class WhoseError(UnsaidError):
    """A statement that could be any account's. `ours` are all their lines on its days."""

    def __init__(self, ours: pl.DataFrame) -> None:
        super().__init__("The statement does not say whose it is. Name the account with --account.")
        self.ours = ours


@dataclass(frozen=True)
class Sides:
    """Every line has `posted_on`, the day of its statement. Theirs say why they are `unchecked`."""

    theirs: pl.DataFrame
    ours: pl.DataFrame
    later: pl.DataFrame
    """Our adjustments to their days that other days' statements carry, or that none does yet."""
    entries: list[Entry]
    names: ChargeNames
    is_posted: bool
    """Their file tells the day of a statement from the day that a line adjusts."""
    warnings: list[str]

    @property
    def not_computed(self) -> set[str]:
        """The charges that our runs could not work out."""
        return {code.upper() for run in self.entries for code in RunDetails.of(run).not_computed}


def charge_names(workspace: Workspace) -> ChargeNames:
    """The codes, titles and subtotals of a workspace's rules, in all their versions."""
    titles, subtotals = defaultdict(set), defaultdict(set)
    for rule in (rule for rule in workspace.book.rules if rule.kind in BOOKS.values()):
        titles[code := rule.code.upper()].add(rule.title)
        shared = workspace.procedures.adjustments_subtotal if rule.kind == "adjustment" else None
        subtotals[(shared or rule.subtotal).upper()].add(code)
    return ChargeNames(
        {code: frozenset(spellings) for code, spellings in titles.items()},
        {name: frozenset(codes) for name, codes in subtotals.items() if name not in titles},
        workspace.market.currency,
        frozenset(r.code.upper() for r in workspace.book.rules if r.kind == "adjustment"),
    )


def _of_their_holders(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Our lines of their accounts. Of several holders, it keeps those whose days their file has."""
    days = theirs.select("account", "trading_date").unique()
    named = ours.join(days, on=["account", "trading_date"], how="semi").select(_WHOSE).unique()
    ours = ours.join(days, on="account", how="semi")
    others = ours.join(named, on="account", how="semi").join(named, on=_WHOSE, how="anti")
    return ours.join(others.select(_WHOSE).unique(), on=_WHOSE, how="anti")


def _is_among(left_out: pl.DataFrame) -> pl.Expr:
    """Whether a line is of a period that we left out or, if it has none, of a day with one."""
    by_period, by_day = (
        pl.struct(key).is_in(left_out.select(key).to_struct().implode())
        for key in (LEFT_OUT.key, ("trading_date", "account"))
    )
    return pl.when(pl.col("period").is_null()).then(by_day).otherwise(by_period)


def _owned(
    theirs: pl.DataFrame, ours: pl.DataFrame, account: str | None, warnings: list[str]
) -> pl.DataFrame:
    """Their lines, each with an account. One that is asked for is picked out, or else given to all."""
    named = theirs["account"].drop_nulls().unique().sort().to_list()
    if not account and not theirs["account"].has_nulls():
        return theirs
    if not account:
        charged = ours.drop_nulls("participant")
        if len(known := named or charged["account"].unique().to_list()) != 1:
            raise WhoseError(charged)
        account = known[0]
    if named[1:]:
        if account not in named or theirs["account"].has_nulls():
            listed = ", ".join(first_few(list(map(quoted, named)), 8))
            raise GridsettleError(
                f"The statement is of {listed}, and does not say which lines are {quoted(account)}."
            )
        warnings.append(f"Left out {count(len(named) - 1, 'other account')}, as --account asks.")
        return theirs.filter(account=account)
    if named and named != [account]:
        warnings.append(f"Took their account {quoted(named[0])} to be {quoted(account)}.")
    return theirs.with_columns(account=pl.lit(account))


class OwnSide:
    """A workspace's statements. It loads each run once, however many readings of a file are tried."""

    def __init__(self, workspace: Workspace, run: str | None) -> None:
        self.workspace, self.run, self.names = workspace, run, charge_names(workspace)
        self._loaded: dict[int, pl.DataFrame] = {}
        self._runs: dict[date, list[tuple[str, int]]] = defaultdict(list)
        for day, step, seq in every_run(workspace).rows():
            self._runs[day].append((step, seq))

    @cached_property
    def _hashes(self) -> dict[int, str]:
        return self.workspace.journal.hashes(self.workspace.timetable.runs)

    @cached_property
    def accounts(self) -> set[str]:
        """Those of the last day that has a run."""
        last = self._entry(max(self._runs, default=date.min))
        return set(holders_in(self.workspace, last)) if last else set()

    def _entry(self, day: date) -> Entry | None:
        runs = [self.run] if self.run else self.workspace.timetable.runs
        return self.workspace.journal.latest(day, runs) if day in self._runs else None

    def _entries(self, theirs: pl.DataFrame, warnings: list[str]) -> dict[date, Entry]:
        """Each day's run: the one asked for, else the one that their file names, else the latest."""
        found, earlier, lacking = {}, [], []
        says = pl.col("run_type").str.to_lowercase(), pl.col("journal_hash")
        by_day = theirs.group_by("posted_on").agg(each.drop_nulls().unique() for each in says)
        for day, steps, hashes in by_day.sort("posted_on").rows():
            if not (latest := self._entry(day)):
                continue
            found[day], runs = latest, self._runs[day]
            if self.run or not (steps or hashes):
                continue
            same = [seq for _, seq in runs if self._hashes.get(seq) in hashes]
            if not (same := same or [seq for step, seq in runs if step in steps]):
                lacking.append(day)
            elif same[-1] != latest.seq:
                found[day] = self.workspace.journal.entry(same[-1])
                earlier.append(day)
        if earlier:
            said = "Compared with the run that their file names, though a later one is here"
            warnings.append(f"{said}: {day_runs(earlier)}.")
        if lacking:
            said = "Compared with our latest run, since the one that their file names is not here"
            warnings.append(f"{said}: {day_runs(lacking)}.")
        return found

    def _lines(self, entries: Iterable[Entry]) -> pl.DataFrame:
        runs = list(entries)
        for run in (run for run in runs if run.seq not in self._loaded):
            self._loaded[run.seq] = statement_lines(self.workspace, run).with_columns(
                pl.col("charge").str.to_uppercase(), posted_on=pl.lit(run.trading_date)
            )
        return pl.concat(self._loaded[run.seq] for run in runs)

    def _left_out(self, entries: Iterable[Entry]) -> pl.DataFrame:
        layers = [layer for run in entries for layer in run.outputs if layer.name == LEFT_OUT.name]
        return self.workspace.tables.assemble(LEFT_OUT.name, layers) if layers else LEFT_OUT.empty()

    def _skipped_days(self, days: list[date], ours: pl.DataFrame) -> list[date]:
        """The days between their first and last on which only we have a statement."""
        between = [day for day in self._runs if days[0] < day < days[-1] and day not in days]
        if not (runs := list(filter(None, map(self._entry, between)))):
            return []
        lines = self._lines(runs).filter(pl.col("amount") != 0)
        return lines.join(ours, on=_WHOSE, how="semi")["posted_on"].unique().to_list()

    def _adjusted_since(
        self, days: list[date], accounts: set[str], like: pl.DataFrame
    ) -> pl.DataFrame:
        """The adjustments to some days that none of those days' own statements carries."""
        if ADJUSTMENTS not in self.workspace.market.tables:
            return like.clear()
        rows = self.workspace.tables.read(ADJUSTMENTS, days).filter(
            pl.col("account").is_in(accounts),
            pl.col("amount") != 0,
            ~pl.col("posted_on").is_in(days).fill_null(False),
        )
        return rows.select(like.columns).with_columns(pl.col("charge").str.to_uppercase())

    def _unless_handed_on(
        self, ours: pl.DataFrame, theirs: pl.DataFrame, runs: dict[date, Entry], warnings: list[str]
    ) -> pl.DataFrame:
        """Leave out the new holder's day, where theirs is the statement that zeroes the old one's."""
        own_day = theirs.filter(pl.col("trading_date") == pl.col("posted_on"))
        sizes = own_day.group_by("posted_on", "account").agg(pl.col("amount").abs().max())
        for day, account, _ in sizes.filter(amount=0).sort("posted_on", "account").rows():
            if not (run := runs.get(day)) or run.corrects is None:
                continue
            both = self.workspace.journal.entry(run.corrects), run
            old, new = (holders_in(self.workspace, each).get(account) for each in both)
            if old and new and old != new:
                ours = ours.remove(posted_on=day, account=account, participant=new)
                warnings.append(
                    f"Took the zeros of {day_name(day)} as the statement of {quoted(old)}, "
                    f"since {quoted(account)} has passed to {quoted(new)}."
                )
        return ours

    def beside(self, lines: pl.DataFrame, account: str | None) -> Sides:
        """Set our lines beside theirs, which need only a day, a charge and an amount."""
        theirs, warnings = STATEMENT_LINES.complete(lines), list[str]()
        is_posted = bool(theirs["posted_on"].count())
        theirs = theirs.with_columns(posted_on=pl.coalesce("posted_on", "trading_date"))
        days = theirs["posted_on"].unique().sort().to_list()
        with self.workspace.journal.held_open():
            if not (entries := self._entries(theirs, warnings)):
                raise GridsettleError(
                    f"There is no {self.run or 'settlement'} run here for "
                    f"{day_span(days[0], days[-1])}."
                )
            ours = self._lines(entries.values())
            theirs = _owned(theirs, ours, account, warnings)
            named, known = set(theirs["account"].unique()), set(ours["account"].unique())
            left_out = self._left_out(entries.values())
            known.update(left_out["account"])
            if named - known:
                known.update(*(holders_in(self.workspace, run) for run in entries.values()))
            if not named & known:
                hint = " If it has another name here, give that with --account." * (not account)
                raise GridsettleError(
                    f"Account {quoted(min(named))} has no charges here on those days.{hint}"
                )
            ours = _of_their_holders(
                self._unless_handed_on(ours, theirs, entries, warnings), theirs
            )
            if skipped := self._skipped_days(days, ours):
                warnings.append(f"Their file has no line for {day_runs(skipped)}, and we have.")
            later = self._adjusted_since(list(entries), named, ours)
        unchecked = (
            pl.when(~pl.col("posted_on").is_in(list(entries)))
            .then(pl.lit(NO_RUN))
            .when(~pl.col("account").is_in(known))
            .then(pl.lit(NO_ACCOUNT))
            .when(_is_among(left_out))
            .then(pl.lit(NOT_SETTLED))
        )
        # A run may have a charge whose rule has since been taken away.
        codes = dict.fromkeys(ours["charge"].unique(), frozenset[str]())
        names = replace(self.names, titles=codes | dict(self.names.titles))
        theirs = theirs.with_columns(unchecked=unchecked)
        return Sides(theirs, ours, later, list(entries.values()), names, is_posted, warnings)
