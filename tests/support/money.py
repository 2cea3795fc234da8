"""Markets with payments on, in which only period 1 has a price: 100.00.

So an account that takes 6 MWh in it owes 600.00, and one that gives 7 is owed 700.00.
"""

from datetime import date
from decimal import Decimal

from gridsettle.flows import books
from support.desk import Desk
from support.markets import every_period, row
from support.needs import WHY, call, send

OUTSTANDING = (
    "select participant, sum(outstanding) from issued_invoices where kind = 'trading' group by all"
)
BALANCES = (
    "select book_account, sum(amount) from book_entries where booked_on <= '{}' "
    "group by all having sum(amount) <> 0"
)


def switch_on(desk, first, *lines):
    path = desk.root / "market.toml"
    path.write_text(
        "\n".join([path.read_text(), "[payments]", f"first_trading_day = {first}", *lines, ""])
    )


def in_period_one(day, name, value, **more):
    return [row(period, day, **more, **{name: value * (period == 1)}) for period in range(1, 49)]


def sem_day(day, given, taken):
    """`given` and `taken` are MWh by account. Each has a unit of both kinds."""
    units = {f"{name}-G": 2 * mwh for name, mwh in given.items()}
    return {
        "system_prices": in_period_one(day, "smp", 100, run_type="EP2"),
        "market_schedules": [
            line
            for unit, mw in units.items()
            for line in every_period([day], run_type="EP2", unit=unit, msq_mw=mw)
        ],
        "metered_quantities": [
            line
            for unit, mwh in (
                {f"{n}-G": m for n, m in given.items()} | {f"{n}-S": m for n, m in taken.items()}
            ).items()
            for line in every_period([day], unit=unit, metered_mwh=mwh)
        ],
    }


def sem_units(givers, takers):
    return [
        *({"unit": f"{name}-G", "account": name, "kind": "generator"} for name in givers),
        *({"unit": f"{name}-S", "account": name, "kind": "supplier"} for name in takers),
    ]


def nems_day(day):
    """B alone has a WCQ, on which MEUC comes to 10.00."""
    return {
        "market_prices": in_period_one(day, "usep", 100),
        "facility_prices": [
            line for name in ("U1", "U2") for line in in_period_one(day, "mep", 100, facility=name)
        ],
        "injections": every_period([day], facility="U1", ieq_mwh=7)
        + every_period([day], facility="U2", ieq_mwh=3),
        "withdrawals": every_period([day], account="RA", weq_mwh=6, wcq_mwh=0)
        + in_period_one(day, "wcq_mwh", 4, account="RB", weq_mwh=4),
    }


def example(folder, market="nems", *lines, gst=0, role="operator"):
    """On 26 July 2021 A owes 600.00 and B 410.00, and G1 is owed 700.00 and G2 300.00."""
    desk = Desk(folder, role, market)
    switch_on(desk, "2021-07-01", "interest_rate = 0.073", *lines)
    if market == "sem":
        day = sem_day("2021-07-14", {"G1": 7, "G2": 3}, {"A": 6, "B": Decimal("4.1")})
        desk.ingest(units=sem_units(["G1", "G2"], "AB"), **day)
    else:
        holders = {"RA": "A", "RB": "B", "GA1": "G1", "GA2": "G2"}
        desk.ingest(
            accounts=[
                {
                    "account": account,
                    "participant": name,
                    "role": "retailer" if account[0] == "R" else "generator",
                }
                for account, name in holders.items()
            ],
            facilities=[{"facility": f"U{n}", "account": f"GA{n}", "kind": "GRF"} for n in (1, 2)],
            tariffs=[
                {"valid_from": "2021-01-01", "meuc": "2.5", "emc_fee": 0, "pso_fee": 0, "gst": gst}
            ],
            **nems_day("2021-07-05"),
        )
    desk.advance("2021-07-21")
    return desk


def receipt(reference, day, participant, amount, invoice=None, instrument=None):
    names = ("reference", "value_date", "participant", "amount", "invoice", "instrument")
    return dict(zip(names, (reference, day, participant, amount, invoice, instrument), strict=True))


def pay(desk, *receipts, then=None):
    """Send some receipts, and run on a later day. Gives the file's entry."""
    entry = send(desk, payments=[receipt(*each) for each in receipts])
    if then:
        desk.advance(then)
    return entry


def invoice_of(desk, participant, kind="trading"):
    query = f"select invoice from issued_invoices where participant = '{participant}' and kind = '{kind}'"
    return desk.sql(query)[-1][0]


def figures(desk, query):
    return {name: f"{amount}" for name, amount in desk.sql(query)}


def paid_on(desk, day):
    return figures(
        desk, f"select participant, sum(amount) from payouts where paid_on = '{day}' group by all"
    )


def balances(desk, day=date.max):
    return figures(desk, BALANCES.format(day))


def close(desk, month):
    return [each for each in call(desk, books.close, month, "first") if each.step == "close"][-1]


def write_off(desk, *invoices):
    return call(desk, books.write_off, list(invoices), WHY, "first")[0]
