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
