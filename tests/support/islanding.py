"""A market in which X's substation S can be taken out.

G at A offers at 100, and there are no losses, so every price that is right is 100.00.
"""

from datetime import date

from gridsettle.flows.rerun import open_rerun
from support.markets import MONDAY, every_period, small_market
from support.networks import at, line, market, unit

ALL_DAY = range(1, 49)


def islanded_market(out, offer=None):
    """`out` gives the periods of each day in which S is out. X draws 1 MWh of station load."""
    lines = [
        line("A", "B"),
        line("B", "S1", x=0.05),
        line("A", "S2"),
        line("S1", "S2", kind="notional"),
    ]
    units = [unit("G", "A"), unit("H", "B"), unit("X", "S1", "S1", "S2", default_line="B-S1")]
    offers = [("G", 100, 500), ("H", 150, 500)] + [("X", offer, 50)] * bool(offer)
    tables = market(lines, units, {}, [])
    for day, periods in out.items():
        own = market(lines, units, {"B": 200}, offers, ALL_DAY, day)
        tables["loads"] += own["loads"]
        tables["energy_offers"] += own["energy_offers"]
        tables["outages"] += [
            at(p, day, kind="bus", name=bus) for p in periods for bus in ("S1", "S2")
        ]
    tables["facilities"][2]["account"] = "XCO"
    small = small_market(*out)
    tables["accounts"] = [
        *small["accounts"],
        {"account": "XCO", "participant": "X Co", "role": "generator"},
    ]
    tables["tariffs"] = small["tariffs"]
    return {name: rows for name, rows in tables.items() if rows}


def congested_market(out):
    """The same, but on a day with an outage A takes 100 MW and B 300, over a line of 120 MW.

    While S is out, A is at 100.00, B at 150.00, and USEP at 137.50. S's lines are long, so that the
    line from A to B is full while S is in too.
    """
    tables = islanded_market(out)
    tables["lines"][:3] = [line("A", "B", mw=120), line("B", "S1", x=0.5), line("A", "S2", x=1)]
    days = [day for day, periods in out.items() if periods]
    tables["loads"] = [
        *(own | {"load_mw": 100} for own in tables["loads"] if own["trading_date"] not in days),
        *every_period(days, bus="A", load_mw=100),
        *every_period(days, bus="B", load_mw=300),
    ]
    return tables


def metering(*days):
    ieq = {"G": 101, "H": 0, "X": -1}
    return {
        "injections": [
            row
            for name, mwh in ieq.items()
            for row in every_period(days, facility=name, ieq_mwh=mwh)
        ],
        "withdrawals": every_period(days, account="RET", weq_mwh=99),
    }


def provisional(desk, out=None, offer=None):
    out = out or {MONDAY: range(23, 49)}
    desk.ingest(**islanded_market(out, offer))
    for day in out:
        assert desk.clear(day).result == "done"
        assert desk.check(day).result == "done"


def rerun(desk, days=(MONDAY,), periods=None, alternates=None, files=()):
    dates = list(map(date.fromisoformat, days))
    return desk.within_run(open_rerun, dates, "S was out", periods, alternates, list(files))[0]
