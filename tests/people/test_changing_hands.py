"""An account that closes, or goes to another participant, while Monday's correction waits."""

import re

import pytest

from gridsettle.ledger.signatures import signing_as
from support.markets import TUESDAY, every_period
from support.people import approve, console_of, log_in, open_incident

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]

CORAL = {"account": "CORAL", "participant": "Coral Retail", "role": "retailer"}


def settle_tuesday(desk, keys):
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    with signing_as(keys["abe"]):
        approve(desk, incident)
    desk.finalise(TUESDAY)
    desk.publish(day=TUESDAY)
    return desk.workspace.journal.find(f"preliminary:{TUESDAY}").seq


def net_on(page):
    return re.search(r">Net amount</td><td>([^<]+)</td></tr></tfoot>", page.text)[1]


def test_a_new_holder_does_not_see_the_last_holders_adjustment(desk, keys):
    desk.ingest(accounts=[CORAL | {"participant": "Delta Retail", "valid_from": TUESDAY}])
    explain = f"/entries/{settle_tuesday(desk, keys)}/explain?account=CORAL&period=1&charge="
    with console_of(desk.root) as client:
        log_in(client, "delta")
        assert "71.333" in client.get(f"{explain}LESD").text
        tree = client.get(f"{explain}LMEE")
    assert tree.status_code == 200
    assert not re.search(r"71\.?999|71\.?333", tree.text)
    assert "<td>Total</td><td>0.00<" in tree.text.replace(' class="text"', "")


def test_a_closed_accounts_page_has_its_last_adjustment_as_its_month_does(desk, keys):
    desk.ingest(
        accounts=[CORAL | {"valid_to": TUESDAY}],
        meters=[{"meter": "CRIMSON", "account": "DELTA", "valid_from": TUESDAY}],
        bilaterals=every_period([TUESDAY], seller="BRAVO", buyer="CORAL", baq_mwh=0, bwf=0, bif=0),
    )
    settle_tuesday(desk, keys)
    with console_of(desk.root) as client:
        log_in(client, "coral")
        month = net_on(client.get("/statement?account=CORAL&month=2021-07"))
        assert net_on(client.get("/account?name=CORAL")) == net_on(client.get("/")) == month
        assert month in client.get("/accounts").text
        assert client.get(f"/evidence?day={TUESDAY}&account=CORAL").status_code == 200
