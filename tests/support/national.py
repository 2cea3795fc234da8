"""A synthetic day of very many meters, written by DuckDB."""

import duckdb

from support.files import write_tables
from support.markets import MONDAY, every_period, small_market

RETAILERS = 20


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
    name = "'M' || lpad((i // {})::text, 9, '0') as meter"
    with duckdb.connect() as database:
        database.execute(
            f"""set enable_progress_bar = false;
            copy (select {name.format(1)}, 'RET' || (i % {RETAILERS}) as account,
                1 + (i % 3) * 0.004 as loss_factor from range({meters}) t(i)) to '{folder}/meters.csv';
            copy (select date '{MONDAY}' as trading_date, i % 48 + 1 as period, {name.format(48)},
                (hash(i) % 3000)::int * 0.001 as kwh from range({48 * meters}) t(i))
                to '{folder}/meter_reads.csv'"""
        )
    return folder
