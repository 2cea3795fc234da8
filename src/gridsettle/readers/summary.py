"""One line that says how a file was understood, so that a misreading shows at a glance."""

from decimal import Decimal

import polars as pl

from gridsettle.formatting import count, day_name, day_span, money
from gridsettle.readers.layout import Context

_TOTALS = {"kwh": "kWh", "export_kwh": "kWh exported"} | dict.fromkeys(
    ("weq_mwh", "ieq_mwh", "metered_mwh"), "MWh"
)


def _span(rows: pl.DataFrame) -> list[str]:
    if "trading_date" not in rows.columns or rows.is_empty():
        return []
    days = rows["trading_date"]
    first, last = days.sort()[[0, -1]]
    if "period" not in rows.columns:
        return [day_span(first, last)]
    opens = rows["period"].filter(days == first).sort()[0]
    closes = rows["period"].filter(days == last).sort()[-1]
    return [f"{day_name(first)} period {opens} to {day_name(last)} period {closes}"]


def _totals(rows: pl.DataFrame) -> list[str]:
    """What the rows come to, if they are of energy or of money that was received."""
    totals = [
        f"{rows[name].sum():,f}".rstrip("0").rstrip(".") + f" {unit}"
        for name, unit in _TOTALS.items()
        if name in rows.columns and rows[name].count()
    ]
    if "amount" in rows.columns and "reference" in rows.columns:
        totals.append(f"{money(Decimal(rows['amount'].sum()))} in all")
    meters = rows["meter"].n_unique() if "meter" in rows.columns else 1
    return [" and ".join(totals) + f" on {count(meters, 'meter')}" * (meters > 1)] * bool(totals)


def extent_of(rows: pl.DataFrame) -> list[str]:
    """What some rows come to, and when they begin."""
    starts = [span.partition(" to ")[0] for span in _span(rows)]
    if "value_date" in rows.columns:
        starts = [day_name(day) for day in rows["value_date"].sort()[:1]]
    return [*_totals(rows), *(f"from {start}" for start in starts)]


def summary_of(rows: pl.DataFrame, context: Context) -> str:
    return f"Read {'; '.join([*context.understood, *_span(rows), *_totals(rows)])}."
