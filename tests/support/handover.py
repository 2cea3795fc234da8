"""The small market, in which RET has three holders and then ends.

RET is Old Co's on Monday, Mid Co's on Tuesday and New Co's on Wednesday. It pays 101.50 a MWh, of which
101.00 is LMEE in an adjustment. All that changes is in period 1.

Wednesday carries 7 MWh more for Monday, and 3 more for Tuesday. HEUC gives their 1,000.00 of energy
back to Wednesday's 99 MWh, at 10.10.

On Thursday RET has ended, and NEXT has the load. Its preliminary statement is New Co's, with 88 MWh,
and by the final one NEXT is Mid Co's, with 99. Thursday carries a resettlement of Monday and Tuesday at
a MEUC of 1.25. That is 0.25 more on 48 × 99 MWh, or 1,188.00, and on the corrections of 7 and 3. Their
LMEE is taken back and charged as LESD, so Thursday's HEUC is nil.
"""

import gridsettle
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market
from support.people import passphrase

THURSDAY = "2021-07-08"
HOLDERS = {"old": "Old Co", "mid": "Mid Co", "new": "New Co"}


def holding(account, participant, since, until=None):
    named = {"account": account, "participant": participant, "role": "retailer"}
    return named | {"valid_from": since, "valid_to": until}


def settle(desk, day):
    desk.finalise(day)
    desk.publish(day=day)
    desk.publish("final", day)


def up_to_wednesday(folder):
    desk, market = Desk(folder), small_market(MONDAY, TUESDAY, WEDNESDAY, THURSDAY)
    desk.set("# business_days = 20", "business_days = 2500")
    market["accounts"] = [
        holding("GEN", "Gen Co", MONDAY) | {"role": "generator"},
        holding("RET", "Old Co", MONDAY),
        holding("RET", "Mid Co", TUESDAY),
        holding("RET", "New Co", WEDNESDAY, THURSDAY),
        holding("NEXT", "New Co", THURSDAY),
    ]
    market["withdrawals"] = [
        *every_period([MONDAY, TUESDAY, WEDNESDAY], account="RET", weq_mwh=99),
        row(1, THURSDAY, account="NEXT", weq_mwh=88),
        *every_period([THURSDAY], account="NEXT", weq_mwh=99)[1:],
    ]
    desk.ingest(**market)
    for day in (MONDAY, TUESDAY):
        settle(desk, day)
    for day, mwh in ((MONDAY, 106), (TUESDAY, 102)):
        desk.ingest(withdrawals=[row(1, day, account="RET", weq_mwh=mwh)])
        desk.adjust(day)
    settle(desk, WEDNESDAY)
    return desk


def add_users(desk):
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        for name, participant in HOLDERS.items():
            own = {"participant": participant, "passphrase": passphrase(name)}
            gridsettle.add_user(desk.root, name, roles="participant", **own)


def through_thursday(desk):
    desk.ingest(
        tariffs=[
            {"valid_from": since, "meuc": meuc, "emc_fee": "0.3", "pso_fee": "0.2"}
            for since, meuc in ((MONDAY, "1.25"), (WEDNESDAY, "1"))
        ]
    )
    desk.approve(desk.resettle(MONDAY, TUESDAY).incident)
    desk.finalise(THURSDAY)
    desk.publish(day=THURSDAY)
    desk.ingest(
        accounts=[holding("NEXT", "Mid Co", THURSDAY)],
        withdrawals=[row(1, THURSDAY, account="NEXT", weq_mwh=99)],
    )
    # It is issued now, so its payment is still to come.
    desk.now = None
    desk.publish("final", THURSDAY)
