"""One line that says how a file was understood, so that a misreading shows at a glance."""

import polars as pl

from gridsettle.formatting import count, day_name, day_span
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


def summary_of(rows: pl.DataFrame, context: Context) -> str:
    totals = [
        f"{rows[name].sum():,f}".rstrip("0").rstrip(".") + f" {unit}"
        for name, unit in _TOTALS.items()
        if name in rows.columns and rows[name].count()
    ]
    meters = rows["meter"].n_unique() if "meter" in rows.columns else 1
    whole = [" and ".join(totals) + f" on {count(meters, 'meter')}" * (meters > 1)] * bool(totals)
    return f"Read {'; '.join([*context.understood, *_span(rows), *whole])}."
