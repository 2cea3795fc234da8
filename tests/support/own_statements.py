"""A retailer's own workspace, whose figures can be worked out in the head."""

from support.desk import Desk
from support.markets import every_period

DAY, NEXT_DAY = "2021-07-01", "2021-07-02"
RATES = {"usep": 100, "afp": "0.1", "heuc": 1, "meuc": 2, "emc_fee": "0.3", "pso_fee": "0.2"}
# 10 MWh in each of 48 periods, at those rates.
DUE = {"LESD": 48_000, "HEUD": 480, "MEUD": 960, "EMCF": 144, "PSOF": 96, "FSD": 48}

# Another sender's shape, with a title, and with 10.00 too much for energy.
GERMAN = """Abrechnung Juli
Tag;Position;Soll;Haben;Beleg
01.07.2021;Strom;48.010,00;;R-1
01.07.2021;Umlagen;1.440,00;;R-1
01.07.2021;Entgelte;240,00;;R-1
01.07.2021;Regelung;48,00;;R-1
"""


def retailer(folder, days=(DAY,), **mwh):
    """Each account takes so many MWh in every period. By default RET takes 10."""
    desk, mwh = Desk(folder, role="participant"), mwh or {"RET": 10}
    desk.ingest(
        accounts=[{"account": name, "participant": "Me", "role": "retailer"} for name in mwh],
        market_prices=every_period(days, **RATES),
        withdrawals=[
            row for name in mwh for row in every_period(days, account=name, weq_mwh=mwh[name])
        ],
    )
    for day in days:
        desk.finalise(day)
        desk.publish(day=day)
    return desk


def daily(day=DAY, header="date,charge,amount", **amounts):
    return "".join([f"{header}\n", *(f"{day},{name},{amounts[name]}\n" for name in amounts)])
