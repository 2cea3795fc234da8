"""A market small enough to settle by hand.

In every period GEN injects 100 MWh at 99.00 and RET withdraws 99 MWh at 100.00, so GESC is
9,900.00, LESD is -9,900.00 and HEUC is nil. MEUC is 1.00, and the fees are 0.30 and 0.20.
RET pays 9,900 + 99 + 29.70 + 19.80 = 10,048.50 a period, and 482,328.00 a day.
"""

MONDAY, TUESDAY, WEDNESDAY = "2021-07-05", "2021-07-06", "2021-07-07"


def every_period(days, **values):
    return [
        {"trading_date": day, "period": period, **values} for day in days for period in range(1, 49)
    ]


def small_market(*days):
    days = days or [MONDAY]
    return {
        "accounts": [
            {"account": "GEN", "participant": "Gen Co", "role": "generator"},
            {"account": "RET", "participant": "Ret Co", "role": "retailer"},
        ],
        "facilities": [{"facility": "UNIT", "account": "GEN", "kind": "GRF"}],
        "tariffs": [{"valid_from": "2021-01-01", "meuc": 1, "emc_fee": "0.3", "pso_fee": "0.2"}],
        "market_prices": every_period(days, usep=100),
        "facility_prices": every_period(days, facility="UNIT", mep=99),
        "injections": every_period(days, facility="UNIT", ieq_mwh=100),
        "withdrawals": every_period(days, account="RET", weq_mwh=99),
    }


def row(period, day=MONDAY, **values):
    return {"trading_date": day, "period": period, **values}


def market_with_services(*days):
    """UNIT injects 60 MWh for GEN, and gives all regulation and reserve. SPARE injects 40 for OTHER.

    FSC is 21.80 × 10 ÷ 2 = 109.00, over 99 + 5 + 5 MWh, so AFP is 1.00. RSC is 10.00 × 20 ÷ 2 = 100.00,
    of which UNIT pays (35 ÷ 2 + 20) ÷ 55, or 68.18. The account NEW has nothing.
    """
    days = days or [MONDAY]
    market, generators = small_market(*days), ("OTHER", "NEW")
    more = {
        "accounts": [
            {"account": a, "participant": f"{a} Co", "role": "generator"} for a in generators
        ],
        "facilities": [{"facility": "SPARE", "account": "OTHER", "kind": "GRF"}],
        "facility_prices": every_period(days, facility="SPARE", mep=99),
    }
    return (
        market
        | {name: market[name] + rows for name, rows in more.items()}
        | {
            "market_prices": every_period(days, usep=100, mfp="21.8"),
            "injections": every_period(days, facility="UNIT", ieq_mwh=60)
            + every_period(days, facility="SPARE", ieq_mwh=40),
            "schedules": every_period(days, facility="UNIT", energy_mw=120, regulation_mw=10)
            + every_period(days, facility="SPARE", energy_mw=80, regulation_mw=0),
            "reserve_prices": every_period(days, reserve_group="PRIRESA", mrp=10),
            "reserve_schedules": every_period(
                days, facility="UNIT", reserve_group="PRIRESA", reserve_mw=20
            ),
        }
    )


def backlog(loads):
    """From 1 July, a day for each load in MWh. Injections are 1% more, but never above 101."""
    days = [f"2021-07-{number:02}" for number in range(1, len(loads) + 1)]
    pairs = list(zip(days, loads, strict=True))
    return small_market(*days) | {
        "withdrawals": [r for d, n in pairs for r in every_period([d], account="RET", weq_mwh=n)],
        "injections": [
            own
            for day, load in pairs
            for own in every_period([day], facility="UNIT", ieq_mwh=min(load, 100) * 101 / 100)
        ],
    }
