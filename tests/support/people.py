"""A settled market of four rivals, each with figures that no other has, and a user of each role."""

import threading
from contextlib import contextmanager
from datetime import date

import httpx
import uvicorn

import gridsettle
from gridsettle.console.app import make_app
from gridsettle.incidents import notices
from gridsettle.ledger.signatures import signing_as
from gridsettle.markets.nems import price_steps
from gridsettle.markets.nems.revision.proposal import confirm
from gridsettle.people.sign_in import sign_in
from gridsettle.server.access import listen, secret_in
from support import steps
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, every_period, row

ROLES = {
    "ada": ["admin"],
    "olga": ["operator", "approver"],
    "abe": ["approver"],
    "ana": ["approver"],
    "aud": ["auditor"],
}
# The participant's user, its account, and what else is its own.
RIVALS = {
    "Alpha Power": ("alpha", "ALPHA", "AZURE"),
    "Bravo Power": ("bravo", "BRAVO", "BRONZE"),
    "Coral Retail": ("coral", "CORAL", "CRIMSON"),
    "Delta Retail": ("delta", "DELTA", "DENIM"),
}


def passphrase(name):
    return f"the words of {name}"


def rival_market(*days):
    def each(*rows):
        return [own for values in rows for own in every_period(days, **values)]

    return {
        "accounts": [
            {"account": own[1], "participant": name, "role": role}
            for (name, own), role in zip(
                RIVALS.items(), ["generator"] * 2 + ["retailer"] * 2, strict=True
            )
        ],
        "facilities": [
            {"facility": "AZURE", "account": "ALPHA", "kind": "GRF"},
            {"facility": "BRONZE", "account": "BRAVO", "kind": "GRF"},
        ],
        "meters": [
            {"meter": "CRIMSON", "account": "CORAL"},
            {"meter": "DENIM", "account": "DELTA"},
        ],
        "tariffs": [{"valid_from": "2021-01-01", "meuc": 1, "emc_fee": "0.3", "pso_fee": "0.2"}],
        "market_prices": each({"usep": 100, "mfp": "21.8"}),
        "facility_prices": each(
            {"facility": "AZURE", "mep": "99.13"}, {"facility": "BRONZE", "mep": "98.47"}
        ),
        "injections": each(
            {"facility": "AZURE", "ieq_mwh": "61.237"}, {"facility": "BRONZE", "ieq_mwh": "38.719"}
        ),
        "meter_reads": each({"meter": "CRIMSON", "kwh": 71_333}, {"meter": "DENIM", "kwh": 27_481}),
        "schedules": each(
            {"facility": "AZURE", "energy_mw": "122.611", "regulation_mw": "7.342"},
            {"facility": "BRONZE", "energy_mw": "77.953", "regulation_mw": "3.118"},
        ),
        "reserve_prices": each({"reserve_group": "PRIRESA", "mrp": 10}),
        "reserve_schedules": each(
            {"facility": "AZURE", "reserve_group": "PRIRESA", "reserve_mw": "19.274"},
            {"facility": "BRONZE", "reserve_group": "PRIRESA", "reserve_mw": "8.566"},
        ),
        "bilaterals": each(
            {"seller": "BRAVO", "buyer": "CORAL", "baq_mwh": 1, "bwf": 0, "bif": "0.4"},
            {"seller": "ALPHA", "buyer": "DELTA", "baq_mwh": "12.5", "bwf": 0, "bif": 0},
        ),
    }


def open_incident(desk, day=TUESDAY):
    """One that keeps a day's provisional prices."""
    reason = "AZURE, BRONZE, CRIMSON and DENIM were checked"
    return desk.commit(confirm(desk.workspace, [date.fromisoformat(day)], reason)).incident


def approve(desk, incident):
    desk.write_notices()
    return desk.commit(steps.approve(desk.workspace, incident))


def market_with_users(folder, prepare=None):
    """Monday is final, after an incident, and corrected. Tuesday's prices are provisional.

    Gives the workspace, and each user's unlocked key.
    """
    desk = Desk(folder)
    desk.set("synthetic = false", "synthetic = true")
    # With users, a cut-off is judged by the real clock.
    desk.set("# adjustment_business_days = 250", "adjustment_business_days = 2500")
    desk.set("# business_days = 20", "business_days = 2500")
    desk.ingest(**rival_market(MONDAY, TUESDAY))
    if prepare:
        prepare(desk)
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        for name in list(ROLES)[1:]:
            gridsettle.add_user(desk.root, name, roles=ROLES[name], passphrase=passphrase(name))
        for participant, (name, *_) in RIVALS.items():
            own = {"participant": participant, "passphrase": passphrase(name)}
            gridsettle.add_user(desk.root, name, roles="participant", **own)
    keys = {name: sign_in(desk.workspace, name, passphrase(name)) for name in ROLES}
    with signing_as(keys["olga"]):
        for day in (MONDAY, TUESDAY):
            desk.check(day)
            desk.step(price_steps.provisionalise, day, [1], "BRONZE and AZURE look odd")
        incident = open_incident(desk, MONDAY)
    desk.commit(notices.write_notices(desk.workspace))
    with signing_as(keys["abe"]):
        approve(desk, incident)
    desk.finalise()
    desk.publish()
    desk.publish("final")
    desk.ingest(meter_reads=[row(1, meter="CRIMSON", kwh=71_999)])
    desk.adjust()
    desk.commit(notices.write_notices(desk.workspace))
    return desk.root, keys


@contextmanager
def console_of(root, own_server=None, secret=None, **more):
    """A real server. Gives a client that has not signed in."""
    secret = secret or secret_in(root / ".prefect")
    app = make_app(root, secret, own_server, own_server=own_server, **more)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", proxy_headers=False))
    with listen(0) as socket:
        (thread := threading.Thread(target=server.run, args=[[socket]], daemon=True)).start()
        address = f"http://127.0.0.1:{socket.getsockname()[1]}"
        try:
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                client.app = app
                yield client
        finally:
            server.should_exit = True
            thread.join()


def log_in(client, name):
    return client.post("/login", data={"name": name, "passphrase": passphrase(name)})
