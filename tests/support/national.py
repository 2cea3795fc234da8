"""A synthetic day of very many meters, written by DuckDB."""

from datetime import date

import duckdb

from support.files import write_tables
from support.markets import MONDAY, every_period, small_market

RETAILERS = 20
_METER = "'M' || lpad((i // {})::text, 9, '0') as meter"


def national_day(folder, meters):
    """Each half-hour's reading is from 0 to 3 kWh, and the one generator covers them."""
    market = small_market()
    del market["withdrawals"]
    market["accounts"][1:] = [
        {"account": f"RET{n}", "participant": f"Retailer {n}", "role": "retailer"}
        for n in range(RETAILERS)
    ]
    market["injections"] = every_period(
        [MONDAY], facility="UNIT", ieq_mwh=round(meters * 0.00153, 3)
    )
    write_tables(folder, market)
    _copy(
        f"""select {_METER.format(1)}, 'RET' || (i % {RETAILERS}) as account,
            1 + (i % 3) * 0.004 as loss_factor from range({meters}) t(i)""",
        folder / "meters.csv",
    )
    write_reads(folder / "meter_reads.csv", meters, MONDAY)
    return folder


def write_reads(path, meters, day, without_every=None):
    """Each day has other readings. One meter in `without_every` has none."""
    shift = (date.fromisoformat(MONDAY) - date.fromisoformat(day)).days * 48 * meters
    where = f"where i // 48 % {without_every} <> 0" if without_every else ""
    _copy(
        f"""select date '{day}' as trading_date, i % 48 + 1 as period, {_METER.format(48)},
            (hash(i + {shift}) % 3000)::int * 0.001 as kwh from range({48 * meters}) t(i) {where}""",
        path,
    )


def _copy(query, path):
    with duckdb.connect() as database:
        database.execute(f"set enable_progress_bar = false; copy ({query}) to '{path}'")
