"""Comparing their lines with ours, at whatever level of detail each of theirs has.

Their most detailed lines go first, and each takes those of ours that it covers. A subtotal then stands
only for what they have not given in detail, so no money is counted twice.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from gridsettle.billing.reconciling.labels import labelled
from gridsettle.billing.reconciling.own_side import (
    NO_ACCOUNT,
    NO_RUN,
    NOT_COMPUTED,
    NOT_SETTLED,
    Sides,
)
from gridsettle.formatting import count, day_runs, first_few, money, quoted
from gridsettle.readers.statements.charge_names import TOTAL, ChargeNames
from gridsettle.readers.statements.choices import StatementChoices
from gridsettle.reports.statement import total_quantity
from gridsettle.validation.table import MONEY

CENT = Decimal("0.01")
_DAY = ["posted_on", "trading_date", "account"]
_PERIOD = [*_DAY, "period"]
_KEY = ["trading_date", "period", "account", "charge"]
_UNCHECKED = {
    NO_RUN: "there is no run here",
    NO_ACCOUNT: "the account is not known here",
    NOT_SETTLED: "our run left the account out",
    NOT_COMPUTED: "it needs the whole market's data",
}
_AMOUNT, _OURS, _INNER = pl.col("amount"), pl.col("amount_ours"), pl.col("inner")
_NO_PERIOD = pl.lit(None, pl.Int32).alias("period")


@dataclass(frozen=True)
class Comparison:
    """`rows` has each amount that differs, and each that could not be checked, largest first.

    A difference is ours less theirs. It is blank for an amount that was not checked.
    """

    compared: int
    rows: pl.DataFrame
    is_opposed: bool
    """Most of their amounts have the opposite sign to ours."""
    warnings: list[str]

    @property
    def differing(self) -> pl.DataFrame:
        return self.rows.drop_nulls("difference")

    @property
    def unchecked(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("difference").is_null())

    @property
    def agreeing(self) -> int:
        return self.compared - self.differing.height

    @property
    def net(self) -> Decimal:
        return Decimal("0.00") + Decimal(self.rows["difference"].sum())

    def summed_by(self, column: str) -> list[tuple[str, int, Decimal]]:
        """How many amounts differ for each value of a column, and by what, largest first."""
        sums = self.differing.group_by(column).agg(pl.len(), pl.sum("difference"))
        return sums.sort(-pl.col("difference").abs(), column).rows()

    @property
    def verdict(self) -> str:
        amounts, differing = count(self.compared, "amount"), self.differing.height
        if differing:
            said = f"{differing:,} of {amounts} differ, by {money(self.net)} net."
        elif self.unchecked.height:
            said = (
                f"{self.compared:,} of {count(self.compared + self.rows.height, 'amount')} agree."
            )
        else:
            said = f"All {amounts} agree."
        if self.unchecked.height:
            total = money(Decimal(self.unchecked["theirs"].sum()))
            said += f" {self.unchecked.height:,} could not be checked, of {total} net."
        return said


def _summed(lines: pl.DataFrame, key: list[str], *more: pl.Expr) -> pl.DataFrame:
    rate = pl.col("rate")
    return lines.group_by(key).agg(
        _AMOUNT.sum().cast(MONEY),
        total_quantity(),
        pl.when(rate.n_unique() == 1).then(rate.first()),
        pl.len().alias("lines"),
        *more,
    )


def _our_sums(lines: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A sum of several charges has no one quantity or rate."""
    sums = _summed(lines, key, pl.col("charge").n_unique().alias("codes"))
    figures = pl.when(pl.col("codes") == 1).then(pl.col("quantity_mwh", "rate"))
    sums = sums.with_columns(figures).drop("codes")
    return sums.rename({name: f"{name}_ours" for name in sums.columns if name not in key})


def _less_inner(
    sums: pl.DataFrame, inner: pl.DataFrame, left_out: pl.DataFrame, key: list[str]
) -> pl.DataFrame:
    """Take from their sums what they have given in more detail. A sum of only that is dropped.

    A total may or may not include the lines that are left out, such as tax.
    """
    for name, lines in (("inner", inner), ("left_out", left_out)):
        sums = sums.join(lines.group_by(key).agg(_AMOUNT.sum().alias(name)), on=key, how="left")
    rest = _AMOUNT - _INNER.fill_null(0)
    adds_up = _INNER.is_not_null() & ((rest == 0) | rest.eq_missing(pl.col("left_out")))
    return sums.filter(~adds_up).with_columns(rest.cast(MONEY)).drop("left_out")


def _by_level(lines: pl.DataFrame, inner: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One name's lines by period, and by day. Where a part of it is only daily, all of it is."""
    has_period = pl.col("period").is_not_null()
    daily, by_period = lines.filter(~has_period), lines.filter(has_period)
    days = inner.filter(~has_period)
    joined = by_period.join(days, on=_DAY, how="semi").join(daily, on=_DAY, how="anti")
    joined = joined.with_columns(_NO_PERIOD, label=pl.format("{} {}", "label", "period"))
    return by_period.join(days, on=_DAY, how="anti"), pl.concat([daily, joined])


def _paired(theirs: pl.DataFrame, ours: pl.DataFrame, names: ChargeNames) -> pl.DataFrame:
    """A row for each of their amounts with ours beside it, and for each of ours that they lack."""
    left_out, present = theirs.filter(pl.col("charge").is_null()), theirs["charge"].drop_nulls()
    members = {name: names.members(name) for name in present.unique()}
    if TOTAL in members:
        members[TOTAL] = frozenset().union(*members.values())
    order = sorted(members, key=lambda n: (len(members[n]), n not in names.titles, n == TOTAL, n))
    counted, pairs = theirs.clear().select(*_PERIOD, "charge", "amount"), []
    about = pl.col("label").n_unique().alias("labels"), pl.col("unchecked").first()
    for name in order:
        within = pl.col("charge").is_in([n for n in order if members[n] <= members[name]])
        is_covered = pl.col("charge").is_in(members[name])
        levels = _by_level(theirs.filter(charge=name), counted.filter(within))
        for lines, key in zip(levels, (_PERIOD, _DAY), strict=True):
            if lines.is_empty():
                continue
            sums = _summed(lines, [*_PERIOD, "charge"], *about)
            sums = _less_inner(sums, counted.filter(within), left_out.filter(name == TOTAL), key)
            covered, ours = ours.filter(is_covered), ours.filter(~is_covered)
            ours = pl.concat([ours, covered.join(sums, on=key, how="anti")])
            pairs.append(sums.join(_our_sums(covered, key), on=key, how="left"))
            counted = pl.concat([counted, sums.select(counted.columns)])
    if not theirs["period"].count():
        ours = ours.with_columns(_NO_PERIOD)
    # Their columns are there even if every line of theirs is left out.
    none = _less_inner(
        _summed(theirs.clear(), [*_PERIOD, "charge"], *about), counted, counted, _DAY
    )
    lacking = _our_sums(ours, [*_PERIOD, "charge"]).filter(_OURS != 0)
    return pl.concat([none, *pairs, lacking], how="diagonal_relaxed")


def _plain(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.replace(r"(\.\d*[1-9])0+$|\.0+$", "$1")


def _causes() -> list[tuple[pl.Expr, pl.Expr | str, pl.Expr | str | None]]:
    """Each test, with the cause and detail that it gives. The first that holds is taken."""
    figures = {"quantity": "quantity_mwh", "price": "rate"}
    differs = {n: pl.col(c).abs() != pl.col(f"{c}_ours").abs() for n, c in figures.items()}
    said = {
        name: pl.format(f"their {name} is {{}}, and ours {{}}", _plain(c), _plain(f"{c}_ours"))
        for name, c in figures.items()
    }
    quantity, price = differs.values()
    unchecked, lines = pl.col("unchecked"), pl.col("lines")
    apart = _INNER.cast(MONEY).cast(pl.String)
    # Each of our lines was rounded by up to half a cent.
    is_small = (_AMOUNT - _OURS).abs() * 2 <= pl.col("lines_ours").clip(2).cast(MONEY) * CENT
    return [
        (unchecked.is_not_null(), unchecked, unchecked.replace(_UNCHECKED)),
        (_AMOUNT.is_null(), "only in ours", None),
        (
            _INNER.is_not_null(),
            "subtotal",
            pl.format("what it has beyond the {} of its lines", apart),
        ),
        (_OURS.is_null(), "only in theirs", None),
        (lines > pl.col("labels"), "repeated", pl.format("their file has {} lines for it", lines)),
        (_AMOUNT == -_OURS, "sign", "the amounts are equal and opposite"),
        (quantity & price, "quantity and price", pl.concat_str(*said.values(), separator="; ")),
        (quantity, "quantity", said["quantity"]),
        (price, "price", said["price"]),
        (is_small, "rounding", None),
        (~quantity & ~price, "arithmetic", "quantity and price are the same"),
        (~quantity, "price", "the quantity is the same"),
        (~price, "quantity", "the price is the same"),
        (pl.lit(True), "not known", "there is no quantity or price on both sides"),
    ]


def _first(cases: list[tuple[pl.Expr, pl.Expr | str | None]]) -> pl.Expr:
    chosen: pl.Expr = pl.lit(None, pl.String)
    for test, value in reversed(cases):
        text = value if isinstance(value, pl.Expr) else pl.lit(value, pl.String)
        chosen = pl.when(test).then(text).otherwise(chosen)
    return chosen


def _traced(pairs: pl.DataFrame) -> pl.DataFrame:
    is_checked, causes = pl.col("unchecked").is_null(), _causes()
    gap = (_OURS.fill_null(0) - _AMOUNT.fill_null(0)).cast(MONEY)
    return (
        pairs.filter(~is_checked | (gap != 0))
        .sort(-gap.abs(), *_KEY, "posted_on")
        .select(
            *_KEY,
            theirs=_AMOUNT,
            ours=_OURS,
            difference=pl.when(is_checked).then(gap),
            cause=_first([(test, cause) for test, cause, _ in causes]),
            detail=_first([(test, detail) for test, _, detail in causes]),
        )
    )


def _without_closing_totals(theirs: pl.DataFrame) -> pl.DataFrame:
    """Drop an account's one total if it is the sum of all its lines, whatever day it is put under."""
    is_total = pl.col("charge").eq_missing(TOTAL)
    lines = _AMOUNT.filter(~is_total).sum().over("account")
    is_alone = (is_total.sum().over("account") == 1) & (pl.len().over("account") > 1)
    return theirs.filter(~(is_total & is_alone & (lines == _AMOUNT) & (lines != 0)))


def _for_charges(sides: Sides, charges: Iterable[str]) -> Sides:
    """Keep only our adjustments, if their file has nothing else. Warn of any that are not compared."""
    names, later, said = sides.names, sides.later, []
    codes = frozenset[str]().union(*map(names.members, charges))
    if codes and codes <= names.adjustments:
        ours = sides.ours.filter(pl.col("charge").is_in(names.adjustments))
        if not sides.is_posted and not ours["amount"].abs().sum():
            # Their days are those that were adjusted, and not those of the statements.
            ours, later = later.with_columns(posted_on="trading_date"), later.clear()
        sides = replace(sides, ours=ours)
        said.append("Their file has only adjustments, so our other charges were not compared.")
    if later.height:
        posted = later["posted_on"].drop_nulls().unique()
        where = f"the statements of {day_runs(posted)}" if len(posted) else "a later statement"
        said.append(
            f"We have since adjusted {day_runs(later['trading_date'].unique())} by "
            f"{money(Decimal(later['amount'].sum()))} net. That belongs to {where}, and was not compared."
        )
    return replace(sides, warnings=[*sides.warnings, *said])


def _datings(sides: Sides) -> list[pl.DataFrame]:
    """Our lines, dated in each way that their file may date an adjustment."""
    ours = sides.ours
    if sides.is_posted or (ours["posted_on"] == ours["trading_date"]).all():
        return [ours]
    return [
        ours.with_columns(trading_date="posted_on"),
        ours.with_columns(posted_on="trading_date"),
    ]


def _warnings(theirs: pl.DataFrame, rows: pl.DataFrame, sides: Sides) -> list[str]:
    left_out = theirs.filter(pl.col("charge").is_null()).group_by("label").agg(_AMOUNT.sum())
    sums = [f"{quoted(label)} ({money(amount)})" for label, amount in left_out.sort("label").rows()]
    warnings = [f"Left out, as --label asks: {', '.join(first_few(sums, 8))}."] * bool(sums)
    for why, lines in rows.filter(pl.col("difference").is_null()).group_by(
        "cause", maintain_order=True
    ):
        amounts, days = count(lines.height, "amount"), day_runs(lines["trading_date"].unique())
        warnings.append(f"Not compared, because {_UNCHECKED[why[0]]}: {amounts} of {days}.")
    not_computed = sides.not_computed
    for name in rows.drop_nulls("difference")["charge"].unique().sort():
        if lacking := sorted(sides.names.members(name) & not_computed):
            warnings.append(
                f"Our {name} lacks {' and '.join(lacking)}, which only the whole market's data "
                "gives. That may be why it differs."
            )
    return warnings


def compare(sides: Sides, choices: StatementChoices) -> Comparison:
    """Compare their lines with ours. A label that is not known is refused."""
    names = sides.names
    theirs = _without_closing_totals(labelled(sides.theirs, choices, names))
    not_computed = sides.not_computed
    unknowable = [
        n for n in theirs["charge"].drop_nulls().unique() if names.members(n) <= not_computed
    ]
    why = pl.when(pl.col("charge").is_in(unknowable)).then(pl.lit(NOT_COMPUTED))
    theirs = theirs.with_columns(pl.col("unchecked").fill_null(why))
    sides = _for_charges(sides, theirs["charge"].drop_nulls().unique())
    found = []
    for ours in _datings(sides):
        pairs = _paired(theirs, ours, names)
        # Where we have the figure after all, as an adjustment to a day with no run, it is checked.
        pairs = pairs.with_columns(unchecked=pl.when(_OURS.is_null()).then("unchecked"))
        found.append((pairs, _traced(pairs)))
    pairs, rows = min(found, key=lambda each: each[1].height)
    signs = pairs.select((_AMOUNT.to_physical().sign() * _OURS.to_physical().sign()).sum()).item()
    warnings = [*sides.warnings, *_warnings(theirs, rows, sides)]
    return Comparison(pairs["unchecked"].null_count(), rows, signs < 0, warnings)
