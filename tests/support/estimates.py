"""A market with meters and a history, in which Monday 12 July 2021 lacks some metering.

On the nth of July, BIG reads 98,000 kWh in each period and SMALL reads 100 × n. The like days before
the 12th are the 7th, 8th and 9th, so SMALL is estimated at 800 kWh, where it really took 1,200.
"""

from datetime import date

import gridsettle
from support.markets import every_period, small_market
from support.pages import text_of

DAY = "2021-07-12"
# Its metering is due at 17:00 on the 19th. The 20th is a holiday.
DUE, PRELIMINARY, FINAL = "2021-07-19T17:00", "2021-07-21T12:00", "2021-07-27T12:00"
LIKE_DAYS = "2021-07-07 2021-07-08 2021-07-09"


def july(*numbers):
    return [f"2021-07-{number:02}" for number in numbers]


def reads(day, meter="SMALL", kwh=None, periods=range(1, 49), **more):
    kwh = 100 * date.fromisoformat(day).day if kwh is None else kwh
    return [r for r in every_period([day], meter=meter, kwh=kwh, **more) if r["period"] in periods]


def start_on(desk, day):
    desk.set("# first_trading_day = 2021-07-01", f"first_trading_day = {day}")


def at_deadline(desk, most_share=None):
    desk.set("# at_deadline = false", "at_deadline = true")
    if most_share is not None:
        desk.set("# most_share = 0.05", f"most_share = {most_share}")


def metered_market(*days):
    """With no reading of SMALL."""
    market = small_market(*(days := days or [DAY]))
    del market["withdrawals"]
    market["meters"] = [{"meter": meter, "account": "RET"} for meter in ("BIG", "SMALL")]
    return market | {"meter_reads": every_period(days, meter="BIG", kwh=98000)}


def lacking_a_meter(desk, history=range(6, 12)):
    """Each day of the history is a file of its own. Gives their entries, by the day's number."""
    start_on(desk, DAY)
    market = metered_market()
    if desk.workspace.settings.role == "participant":
        rates = {"afp": 0, "heuc": 0, "meuc": 1, "emc_fee": "0.3", "pso_fee": "0.2"}
        market["market_prices"] = every_period([DAY], usep=100, **rates)
    desk.ingest(**market)
    return {n: desk.offer("meter_reads", reads(july(n)[0])).entry for n in history}


def would_estimate(desk, day=DAY):
    """By quantity, name and period: the value, method and source days of a dry run."""
    rows = gridsettle.estimate(desk.root, day, dry_run=True)["estimates"].to_dicts()
    return {
        (r["quantity"], r["name"], r["period"]): (str(r["value"]), r["method"], r["source_days"])
        for r in rows
    }


def lesd(desk, account="RET"):
    """The MWh that the account is settled for in period 1, adjustments included, at 100.00 each."""
    lines = "select * from charges union all by name select * from adjustments"
    where = f"account = '{account}' and period = 1 and charge in ('LESD', 'LMEE')"
    return str(
        desk.sql(f"select (100 * sum(quantity_mwh))::decimal(19, 2) from ({lines}) where {where}")[
            0
        ][0]
    )


def steps_of(outcomes):
    return [(outcome.step, outcome.result) for outcome in outcomes]


def stage(desk):
    return desk.sql("select stage from trading_days")[0][0]


def statement(desk, account, run="preliminary", day=DAY):
    return text_of((desk.root / f"statements/{day}/{run}/{account}.html").read_bytes())


def nodes_of(tree):
    return [tree, *(node for child in tree["children"] for node in nodes_of(child))]
