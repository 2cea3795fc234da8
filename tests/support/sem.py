"""A SEM market small enough to settle by hand.

On the nth of the month SMP is n × 10 + the period, in EP2, and one more in EA. BASE is scheduled at
100 MW, PEAK at 40 and the interconnector at 20. They meter 48 and 15 MWh, and SUPPLY takes 80.
"""

from datetime import date

from gridsettle.incidents import administration
from gridsettle.markets.sem.market import SEM
from support.markets import row

SCHEDULE = {"BASE": 100, "PEAK": 40, "LINK": 20}
METERED = {"BASE": 48, "PEAK": 15, "SUPPLY": 80}
OFFERS = [
    ("BASE", 30, 60),
    ("BASE", 35, 100),
    ("BASE", 38, 130),
    ("PEAK", 90, 40),
    ("PEAK", 120, 80),
]
UNITS = [
    {"unit": "BASE", "account": "GEN", "kind": "generator", "loss_factor": "0.98"},
    {"unit": "PEAK", "account": "PEAKER", "kind": "generator"},
    {"unit": "LINK", "account": "TRADER", "kind": "interconnector"},
    {"unit": "REST", "account": "TRADER", "kind": "residual"},
    {"unit": "SUPPLY", "account": "SUP", "kind": "supplier", "loss_factor": "1.05"},
]


def periods(*days):
    return [
        (day, p)
        for day in days
        for p in range(1, SEM.timetable.calendar.periods_in(date.fromisoformat(day)) + 1)
    ]


def schedule(*days):
    runs = [
        (day, p, run, more) for day, p in periods(*days) for run, more in (("EP2", 0), ("EA", 1))
    ]
    return {
        "system_prices": [
            row(p, day, run_type=run, smp=int(day[-2:]) * 10 + p + more, system_load_mw=160)
            for day, p, run, more in runs
        ],
        "market_schedules": [
            row(p, day, run_type=run, unit=unit, msq_mw=mw + more)
            for day, p, run, more in runs
            for unit, mw in SCHEDULE.items()
        ],
    }


def only(run, day):
    return {n: [r for r in rows if r["run_type"] == run] for n, rows in schedule(day).items()}


def metering(*days):
    return {
        "metered_quantities": [
            row(p, day, unit=unit, metered_mwh=mwh)
            for day, p in periods(*days)
            for unit, mwh in METERED.items()
        ],
        "interconnector_flows": [
            row(p, day, unit="REST", sieq_mw=-7, siiq_mw=12) for day, p in periods(*days)
        ],
        "unit_offers": [
            {"trading_date": day, "unit": u, "price": price, "up_to_mw": mw}
            for day in days
            for u, price, mw in OFFERS
        ],
    }


def fail(desk, day, previous, option=2, run=None, at=None):
    return desk.step(
        administration.declare_failure,
        day,
        previous and date.fromisoformat(previous),
        option,
        "MSP down",
        run,
        desk.workspace.calendar.clock(at),
    )


def forged(desk, draft, name, change):
    """Commit an incident whose table is not what its own inputs give."""
    tables = desk.workspace.tables
    proposed = [
        tables.put(name, own.trading_date, change(tables.assemble(name, [own])), whole=own.whole)
        if own.name == name
        else own
        for own in draft.proposed
    ]
    desk.commit(draft.model_copy(update={"proposed": proposed}))


def restore(desk, day):
    return desk.step(administration.restore, day, "MSP back")


def settle(desk, day, run="initial"):
    if run == "initial":
        assert desk.check_schedule(day).result == "done"
    return desk.publish(run, day)


def amounts(desk, day, period):
    query = f"select account, amount::text from charges where trading_date = '{day}' and period = {period} and account not like 'operator:%'"
    return dict(desk.sql(query))
