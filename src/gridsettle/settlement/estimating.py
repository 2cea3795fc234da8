"""Estimating a stored day's missing metering. Nothing here writes to the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from gridsettle.formatting import first_few, period_names
from gridsettle.ledger.details import EstimatedDay, EstimateSum
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.steps import ESTIMATE
from gridsettle.rulebook.book import RuleSet
from gridsettle.rulebook.compute import compute, tables_of
from gridsettle.settlement.estimate_methods import (
    GAPS,
    NEW_ESTIMATES,
    Surroundings,
    days_around,
    holidays_around,
    tables_by_quantity,
)
from gridsettle.settlement.inputs import StepInputs, load_as_stored, stored_rules
from gridsettle.validation.estimates import ESTIMATES, GAP_ESTIMATES
from gridsettle.workspace.full import Workspace

_STAGE, _ENERGY, _ACCOUNTS = "estimation", "estimated_energy", "account_energy"
NAMES_LISTED = 3


def energy_of(
    workspace: Workspace, rules: RuleSet, day: date, layers: Sequence[Version], rows: pl.DataFrame
) -> pl.DataFrame:
    """Some estimates, each with its `account`, its energy in `mwh`, and that energy's `worth`."""
    known = {ESTIMATES.name: ESTIMATES.complete(rows)}
    span = load_as_stored(workspace, rules, {day: layers}, [_ENERGY], known)
    return tables_of(span, [_ENERGY])[_ENERGY]


def _named(workspace: Workspace) -> pl.Expr:
    """Whose each row is, such as meter M1."""
    nouns = {name: table.key[-1] for name, table in tables_by_quantity(workspace.market).items()}
    return pl.format("{} {}", pl.col("quantity").replace(nouns), "name").alias("whose")


def sum_of(workspace: Workspace, energy: pl.DataFrame) -> EstimateSum | None:
    """Sum up rows from `energy_of`, if there are any."""
    if energy.is_empty():
        return None
    names = energy.unique(["quantity", "name"]).select(_named(workspace).unique().sort())["whose"]
    return EstimateSum(
        values=energy.height,
        names=names.head(NAMES_LISTED).to_list(),
        more_names=max(0, len(names) - NAMES_LISTED),
        mwh=Decimal(energy["mwh"].sum()),
        worth=None if energy["worth"].has_nulls() else Decimal(energy["worth"].sum()),
    )


@dataclass(frozen=True)
class DayEstimates:
    """A day's `gaps`, and the estimates that the rules give for them, in `rows`.

    `metered` is each account's energy without any. A day with `problems` was not estimated at all.
    """

    around: Surroundings
    gaps: pl.DataFrame
    rows: pl.DataFrame
    metered: pl.DataFrame
    problems: Sequence[str] = ()

    @property
    def day(self) -> date:
        return self.around.day

    @property
    def is_whole(self) -> bool:
        """Whether the day lacks no metering."""
        return self.gaps.is_empty() and not self.problems

    def energy_of(self, rows: pl.DataFrame) -> pl.DataFrame:
        around = self.around
        return energy_of(around.workspace, around.rules, self.day, around.layers, rows)

    @cached_property
    def energy(self) -> pl.DataFrame:
        """Its `rows`, as `energy_of` gives them."""
        return self.energy_of(self.rows)

    @property
    def unfilled(self) -> pl.DataFrame:
        """The gaps for which no method gives a value."""
        return self.gaps.join(self.rows, on=ESTIMATES.key, how="anti")

    def obstacles(self, covered: pl.DataFrame | None = None) -> list[str]:
        """For people: what cannot be estimated, unless it is `covered` by other estimates."""
        left = self.unfilled
        left = left if covered is None else left.join(covered, on=ESTIMATES.key, how="anti")
        lacking = left.group_by(_named(self.around.workspace)).agg("period").sort("whose")
        named = [
            f"No method gives an estimate for {whose} in {period_names(periods)}."
            for whose, periods in lacking.head(100).rows()
        ]
        more = [f"Nor for {lacking.height - len(named):,} others."] * (lacking.height > len(named))
        return [*self.problems, *first_few(named, 100), *more]

    def share_of(self, energy: pl.DataFrame) -> Decimal:
        """Some of its `energy`, over the day's withdrawals with all their estimates.

        A workspace that has no withdrawals, such as a generator's, is measured by what it injects.
        """
        if not (part := Decimal(energy["mwh"].sum())):
            return part
        sides = [rows.select("is_withdrawal", "mwh") for rows in (self.metered, self.energy)]
        day = pl.concat(sides, how="vertical_relaxed")
        return part / Decimal(day.filter("is_withdrawal")["mwh"].sum() or day["mwh"].sum())

    def keeping(self, kept: Version | None, *, if_same: bool) -> pl.DataFrame:
        """Those of some earlier estimates that still fill a gap; or that still come out the same."""
        rows = self.around.workspace.tables.assemble(GAP_ESTIMATES.name, [kept] if kept else [])
        if if_same:
            return self.rows.join(rows, on=[*ESTIMATES.key, "value"], how="semi")
        return rows.join(self.gaps, on=ESTIMATES.key, how="semi")

    def beside(self, kept: pl.DataFrame) -> pl.DataFrame:
        """Some estimates, and its own for the other gaps."""
        new = self.rows.join(kept, on=ESTIMATES.key, how="anti")
        return pl.concat([kept, new]).sort(ESTIMATES.key)

    def store(self, rows: pl.DataFrame) -> list[Version]:
        """Store a day's estimates. They stay invisible until an entry lists them."""
        return self.around.workspace.tables.put_results(self.day, {GAP_ESTIMATES.name: rows})


def estimation_inputs(workspace: Workspace, day: date, step: str = ESTIMATE) -> StepInputs:
    """The day's own layers, and the rules that estimate."""
    tables = [GAPS, NEW_ESTIMATES, ESTIMATES.name, _ENERGY, _ACCOUNTS]
    return StepInputs(workspace, step, day, [_STAGE], tables)


def surroundings_of(inputs: StepInputs) -> Surroundings:
    """The record and the calendar as they now stand."""
    workspace, day = inputs.workspace, inputs.day
    names = {table.name for table in tables_by_quantity(workspace.market).values()}
    layers = [*inputs.versions, *workspace.tables.current(names, days_around(day))]
    holidays = holidays_around(workspace.calendar, [day])
    return Surroundings(workspace, inputs.rules, day, list(dict.fromkeys(layers)), holidays)


def surroundings_in(workspace: Workspace, entry: Entry) -> Surroundings:
    """Those that an entry recorded."""
    rules, day = stored_rules(workspace, entry), entry.trading_date or date.min
    return Surroundings(workspace, rules, day, entry.inputs, EstimatedDay.of(entry).holidays)


def estimates_from(around: Surroundings) -> DayEstimates:
    """Find a day's gaps, and estimate them all afresh, whatever estimates it has already."""
    checks, names = around.rules.checks([_STAGE]), [GAPS, _ACCOUNTS]
    span = around.span([*names, *(check.name for check in checks)])
    found, none = compute(span, [checks], names)[around.day], ESTIMATES.empty()
    if found.stopped:
        return DayEstimates(around, none, none, none, list(map(str, found.findings)))
    gaps = found.tables[GAPS]
    gaps = gaps.cast({name: ESTIMATES.dtypes[name] for name in ESTIMATES.key})
    day = DayEstimates(around, gaps, none, found.tables[_ACCOUNTS])
    return day if day.is_whole else replace(day, rows=around.estimate(gaps))


def estimate_day(workspace: Workspace, day: date) -> DayEstimates:
    """As `estimates_from`, on the record as it now stands."""
    return estimates_from(surroundings_of(estimation_inputs(workspace, day)))


def estimates_for_all_gaps(workspace: Workspace, day: date) -> tuple[list[Version], DayEstimates]:
    """Layers that estimate every gap that can be, whatever its share. Nothing is published.

    Estimates that stand are kept. `DayEstimates.unfilled` has what could not be estimated.
    """
    found = estimate_day(workspace, day)
    standing = next(iter(workspace.tables.current([GAP_ESTIMATES.name], [day])), None)
    rows = found.beside(found.keeping(standing, if_same=False))
    return found.store(rows) if rows.height else [], found


def made_by(workspace: Workspace, entry: Entry) -> pl.DataFrame:
    """Work out again the estimates that an entry stored."""
    found, details = estimates_from(surroundings_in(workspace, entry)), EstimatedDay.of(entry)
    kept = found.keeping(details.kept, if_same=details.kept_if_same)
    return kept.sort(ESTIMATES.key) if details.kept_alone else found.beside(kept)
