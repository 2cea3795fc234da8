"""A few half-hours of meter data, and what the reader makes of them."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from gridsettle.errors import BadFileError
from support.dialects import read


def half_hourly(header, *rows, minutes=30):
    """The rows in turn from midnight on 13 March 2024, each after its start."""
    times = (
        datetime.fromisoformat("2024-03-13") + timedelta(minutes=minutes * n)
        for n in range(len(rows))
    )
    lines = (f"{time:%Y-%m-%d %H:%M},{row}" for time, row in zip(times, rows, strict=True))
    return "\n".join([f"Start,{header}", *lines, ""])


def totals(text, **flags):
    """The kWh of use and of exports, as in "3 0.5"."""
    rows = read(text, **flags).rows
    sums = (Decimal(rows[name].sum() if name in rows else 0) for name in ("kwh", "export_kwh"))
    return " ".join(f"{total.normalize():f}" for total in sums)


def said(text, **flags):
    return " ".join(read(text, **flags).notes)


def refusal(text, **flags):
    with pytest.raises(BadFileError) as error:
        read(text, **flags)
    return str(error.value)
