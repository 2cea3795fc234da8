"""`bill`: two files in, a bill out, with no workspace and no server."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.billing.bill_inputs import BillInputs, read_inputs
from gridsettle.billing.tariff import Tariff, read_tariff
from gridsettle.billing.whole_bill import whole_bill
from gridsettle.billing.wholesale_bill import COMPONENTS, bill_of
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_span, money, quoted
from gridsettle.reports.pages import render
from gridsettle.settings import ReadOptions
from gridsettle.system.files import write_whole

_TITLES = {
    "wholesale": "Wholesale",
    "losses": "Losses",
    "charges": "Charges",
    "gst": "GST",
    "exports": "Exports",
    "total": "Total",
    "fixed_total": "Fixed plan",
    "saving": "Saving",
}
_STARTS = pl.time((pl.col("period") - 1) // 2, (pl.col("period") - 1) % 2 * 30).dt.strftime("%H:%M")


@dataclass(frozen=True)
class Bill:
    """`titles` names the columns of `months`. `used` has the kWh and price of each half-hour.

    `unread` counts the half-hours that have no reading, and so are not in the bill, and `forecast`
    those that have no price yet. With a tariff, `lines` has each item's cost on each plan.
    """

    months: pl.DataFrame
    totals: dict[str, Any]
    titles: dict[str, str]
    dearest: pl.DataFrame
    used: pl.DataFrame
    unread: int
    forecast: int
    verdict: str
    warnings: list[str]
    understood: list[str]
    tariff: Tariff | None
    lines: pl.DataFrame | None

    @property
    def price_parts(self) -> list[str]:
        """The columns that the cost at wholesale prices is made of."""
        return [name for name in self.titles if name in (*COMPONENTS, "rounding")]

    @property
    def has_caveat(self) -> bool:
        """Whether the verdict says that it is incomplete, or that two totals cannot be compared."""
        is_unlike = "fixed_total" in self.totals and "saving" not in self.totals
        return bool(self.unread or self.forecast or is_unlike)

    @staticmethod
    def text(row: Mapping[str, Any], name: str) -> str:
        return f"{row[name] * 1000:,.1f}" if name == "mwh" else money(row[name])


def _rate(text: str, warnings: list[str]) -> Decimal:
    """Read --fixed-rate as dollars a MWh. With no unit, it takes the one that makes it plausible."""
    found = re.fullmatch(
        r"s?\$?\s*(\d{1,6}(?:\.\d{1,6})?|\.\d{1,6})\s*(c|¢|cents?)?\s*(?:/\s*(kwh|mwh))?",
        text.strip().lower(),
        re.ASCII,
    )
    if not found or (found[2] and found[3] == "mwh"):
        raise GridsettleError(
            f"--fixed-rate {quoted(text)} is not a rate such as 0.28/kWh, 28c/kWh or 280/MWh."
        )
    figure, unit = Decimal(found[1]), "c/kwh" if found[2] else found[3]
    if unit is None:
        unit = "kwh" if figure < 2 else "c/kwh" if figure < 60 else "mwh"
        spelled = {"kwh": "dollars a kWh", "c/kwh": "cents a kWh", "mwh": "dollars a MWh"}[unit]
        warnings.append(f"Took --fixed-rate as {figure} {spelled}. Add /kWh, c/kWh or /MWh if not.")
    return figure * {"kwh": 1000, "c/kwh": 10, "mwh": 1}[unit]


def _verdict(totals: Mapping[str, Any], inputs: BillInputs, tariff: Tariff | None) -> str:
    total, mwh = totals["total"], totals["mwh"]
    whole = "Wholesale" if tariff is None else "Wholesale, with all charges and GST"
    verdict = f"{whole}: SGD {money(total)} for {mwh * 1000:,.1f} kWh"
    verdict += f", or {total / mwh / 10:.2f} cents a kWh." if mwh else "."
    lacking = {"no reading": inputs.unread, "only a forecast price": inputs.forecast}
    if gaps := [
        f"{count(n, 'half-hour has', 'half-hours have')} {what}" for what, n in lacking.items() if n
    ]:
        verdict += f" It is incomplete: {', and '.join(gaps)}."
    if "fixed_total" not in totals:
        return verdict
    fixed = f"SGD {money(totals['fixed_total'])}"
    if tariff is None:
        return (
            f"{verdict} At the fixed rate it comes to {fixed}. The two cannot be compared, because a "
            "retail rate also covers network charges and losses. Give --tariff to add them."
        )
    if not inputs.all_in:
        return (
            f"{verdict} The fixed plan comes to {fixed}. The two cannot be compared, because the "
            "wholesale prices are for energy only. Give EMC's WEP files."
        )
    saving = totals["saving"]
    return (
        f"{verdict} On the same terms the fixed plan comes to {fixed}, which is "
        f"{money(abs(saving))} {'more' if saving >= 0 else 'less'}"
        f"{', on an illustrative tariff' * tariff.illustrative}."
    )


def _credited(inputs: BillInputs, tariff: Tariff | None, warnings: list[str]) -> pl.DataFrame:
    """The exports that earn a credit: those of the days that are billed, if the tariff has a rate."""
    exports = inputs.exports.filter(pl.col("export_kwh") > 0)
    billed = pl.col("trading_date").is_in(inputs.used["trading_date"].unique().implode())
    if tariff is None or not tariff.credits_exports:
        billed = pl.lit(False)
    elif tariff.export_at_usep:
        billed &= pl.col("usep").is_not_null()
    if left := exports.filter(~billed)["export_kwh"].sum():
        why = ""
        if tariff and tariff.credits_exports:
            why = ", being outside the days that are billed or having no USEP"
        elif tariff:
            why = ", because the tariff has no export_rate"
        warnings.append(f"Exports of {left:,.1f} kWh are not credited{why}.")
    if tariff and tariff.credits_exports and 0 < inputs.exports.height < inputs.used.height:
        unread = inputs.used.join(inputs.exports, on=["trading_date", "period"], how="anti").height
        warnings.append(
            f"{count(unread, 'half-hour has', 'half-hours have')} "
            "no reading of exports, and so no credit."
        )
    return exports.filter(billed)


def make_bill(
    meters: Sequence[Path],
    prices: Sequence[Path],
    fixed_rate: str | None,
    options: ReadOptions,
    tariff_file: Path | None = None,
) -> Bill:
    warnings: list[str] = []
    rate = None if fixed_rate is None else _rate(fixed_rate, warnings)
    tariff = None if tariff_file is None else read_tariff(tariff_file)
    if tariff and tariff.illustrative:
        warnings.append("The tariff is illustrative. Its figures are made up, so put in your own.")
    inputs = read_inputs(meters, prices, options, warnings)
    exports = _credited(inputs, tariff, warnings)
    months, dearest = bill_of(inputs.used, inputs.components, None if tariff else rate)
    titles = {"month": "Month", "mwh": "kWh"} | {
        name: COMPONENTS[name] for name in inputs.components
    }
    titles["rounding"], lines = "Other", None
    if tariff:
        totalled, lines = whole_bill(inputs.used, exports, tariff, rate)
        months = months.rename({"total": "wholesale"})
        months = months.join(totalled, on="month", maintain_order="left")
        months = months if inputs.all_in else months.drop("saving", strict=False)
    titles |= {name: title for name, title in _TITLES.items() if name in months.columns}
    if tariff is None and rate is not None:
        titles["fixed_total"] = "Fixed rate (not comparable)"
    totals = months.drop("month").sum().row(0, named=True)
    return Bill(
        months=months.select(list(titles)),
        totals=totals,
        titles=titles,
        dearest=dearest.with_columns(starts=_STARTS),
        used=inputs.used,
        unread=inputs.unread,
        forecast=inputs.forecast,
        verdict=_verdict(totals, inputs, tariff),
        warnings=warnings,
        understood=inputs.understood,
        tariff=tariff,
        lines=lines,
    )


def write_bill(bill: Bill, out: Path) -> Path:
    by_time = bill.used.group_by(starts=_STARTS).agg(pl.col("kwh", "price").cast(pl.Float64).mean())
    months = bill.months.select(
        pl.col("month").dt.strftime("%b %Y"), pl.col("total").cast(pl.Float64)
    )
    charts = {
        "Cost by month, SGD": months.rows(),
        "Mean use by half-hour, kWh": sorted(by_time.select("starts", "kwh").rows()),
        "Mean price by half-hour, $/MWh": sorted(by_time.select("starts", "price").rows()),
    }
    path = out if out.suffix.lower() in (".html", ".htm") else out / "bill.html"
    days = bill.used["trading_date"]
    span = day_span(days[0], days[-1])
    page = render("bill.html", bill=bill, charts=charts, span=span, synthetic=False)
    write_whole(path, page, durable=False)
    return path
