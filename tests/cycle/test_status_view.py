"""`status` says each thing once, and its JSON leaves nothing out."""

import json

from support.markets import MONDAY, every_period, small_market

DAYS = [f"2021-07-{day:02}" for day in range(5, 15)]


def test_like_days_and_like_messages_share_a_line(desk, cli):
    market, units = small_market(*DAYS), [f"UNIT{number:02}" for number in range(60)]
    market["facilities"] += [{"facility": unit, "account": "GEN", "kind": "GRF"} for unit in units]
    market["injections"] += [
        line for unit in units for line in every_period([MONDAY], facility=unit, ieq_mwh=1)
    ]
    desk.ingest(**market)
    assert desk.check().result == "held"

    lines = cli("status", "-w", desk.root).stdout.splitlines()
    [held] = [line for line in lines if "UNIT" in line]
    assert "UNIT00 (likewise" in held
    assert len([line for line in lines if line.startswith("6 Jul 2021 to 14 Jul 2021")]) == 1
    assert len(lines) < 20

    days = json.loads(cli("status", "-w", desk.root, "--json").stdout)["days"]
    assert [day["trading_date"] for day in days] == DAYS
    assert all(any(unit in text for text in days[0]["blockers"]) for unit in units)
