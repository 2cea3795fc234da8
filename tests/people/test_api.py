"""The API and its tokens, in a market in which a retailer has not paid and has disputed a line."""

import json
import shutil
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.incidents.disputing import dispute
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.signatures import signing_as
from gridsettle.people.sign_in import sign_in
from support.desk import Desk
from support.forms import Form
from support.leaks import leaks
from support.markets import MONDAY, TUESDAY
from support.money import receipt, switch_on
from support.people import (
    RIVALS,
    ROLES,
    approve,
    console_of,
    log_in,
    market_with_users,
    open_incident,
    passphrase,
)

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("api")]

ODD = [
    *("", " ", "0", "-1", "1e9", "9" * 30, "0001-01-01", "9999-12-31", "2021-02-30", "all", "final"),
    *("' or 1=1 --", "%", "*", "^.*$", "\0", "é€", "x" * 3000, "1.0.0", "0.0.0", "1.999999999.999999999"),
    *(name for participant, own in RIVALS.items() for name in (participant, own[1])),
]  # fmt: skip


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    def prepare(desk):
        switch_on(desk, MONDAY)
        cover = [{"instrument": name, "participant": name, "amount": 10**7} for name in RIVALS]
        desk.ingest(credit_support=cover)

    root, keys = market_with_users(tmp_path_factory.mktemp("api"), prepare)
    desk = Desk.at(root)
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    with signing_as(keys["abe"]):
        approve(desk, incident)
    with signing_as(keys["olga"]):
        desk.advance("2021-07-22")
        desk.ingest(payments=[receipt("B1", "2021-07-23", "Delta Retail", "100000")])
        desk.advance("2021-07-29")
    for name in ("abe", "olga"):
        with signing_as(keys[name]):
            for waiting in (i for i in all_incidents(desk.workspace.journal) if i.state == "open"):
                approve(desk, waiting.id)
    run = desk.workspace.journal.find(f"preliminary:{TUESDAY}")
    with signing_as(sign_in(desk.workspace, "delta", passphrase("delta"))):
        line = (run, "DELTA", [1, 2], "LESD", "DENIM was misread")
        desk.commit(dispute(desk.workspace, *line, as_of=run.attempt.as_of))
    return desk


@pytest.fixture
def desk(market, tmp_path):
    return Desk.at(shutil.copytree(market.root, tmp_path / "workspace"))


def all_rows(client, resource, **filters):
    page, rows = client.get(f"/api/v1/{resource}", params=filters).json(), []
    while rows.extend(page["rows"]) or page["next"]:
        page = client.get(page["next"]).json()
    return rows


def calls(described):
    """Each route bare, and with each odd value for each of its parameters and for one that it lacks."""
    for path, methods in described["paths"].items():
        assert list(methods) == ["get"]
        yield path, {}
        for name in [each["name"] for each in methods["get"]["parameters"]]:
            yield from ((path, {name: value}) for value in ODD)
        yield path, {"participant": "Alpha Power"}


@pytest.mark.parametrize("name", ["delta", "alpha", "ada", "olga", "abe", "aud"])
def test_every_route_answers_every_role_without_an_error_or_a_rival(market, name, monkeypatch):
    monkeypatch.setattr("gridsettle.console.queues.EACH_SECOND", 10**6)
    participant = next((whose for whose, own in RIVALS.items() if own[0] == name), None)
    found_in, with_rows = leaks(market, participant or "Delta Retail"), set()
    with console_of(market.root) as client:
        assert client.get("/api/v1/openapi.json").status_code == 401
        log_in(client, name)
        described, seen = client.get("/api/v1/openapi.json").json(), set()
        for path, query in calls(described):
            answer = client.get(path, params=query)
            assert answer.status_code in (200, 400), (path, query, answer.text)
            said = answer.json()
            if rows := said.get("rows"):
                with_rows.add(path.rpartition("/")[2])
            seen.add(json.dumps(rows or said.get("error")))
            assert answer.is_success == ("participant" not in query and "error" not in said)
        for method in ("POST", "PUT", "DELETE"):
            assert client.request(method, "/api/v1/charges").status_code == 405
    assert any(map(found_in, seen)) == (name in ROLES)
    lacking = {
        "delta": {"payouts", "adjustments"},
        "alpha": {"disputes", "needs", "adjustments"},
    }.get(name, set())
    assert with_rows == {path.rpartition("/")[2] for path in described["paths"]} - lacking


def test_pages_add_up_to_the_record_as_it_stood_at_the_first(desk, be):
    with console_of(desk.root) as client:
        log_in(client, "delta")
        whole = all_rows(client, "charges", run="all", limit=10_000)
        assert all_rows(client, "charges", run="all", limit=97) == whole
        assert {row["run_type"] for row in whole} == {"preliminary", "final"}
        monday = all_rows(client, "charges", **{"from": MONDAY, "to": MONDAY})
        # 27.481 MWh at 100.00, in 48 periods.
        energy = [row["amount"] for row in monday if row["charge"] == "LESD"]
        assert (energy[0], sum(map(Decimal, energy))) == ("-2748.10", Decimal("-131908.80"))
        [raised] = all_rows(client, "disputes")
        assert (raised["periods"], raised["amount"], raised["state"]) == (
            [1, 2],
            "-5496.20",
            "open",
        )
        assert all_rows(client, "charges", account="ALPHA") == []
        assert "from is after to" in client.get(f"/api/v1/prices?from={TUESDAY}&to={MONDAY}").text


def test_a_token_reads_as_its_user_and_only_the_api_until_it_is_revoked(desk, cli, be):
    be("aud")
    made = json.loads(cli("token", "add", "warehouse", "--json", "-w", desk.root).stdout)
    bearer = {"Authorization": f"Bearer {made['token']}"}
    assert not any(
        made["token"].encode() in p.read_bytes() for p in desk.root.glob("*.*") if p.is_file()
    )
    with console_of(desk.root, acting=True) as client:
        rows = client.get("/api/v1/invoices", headers=bearer).json()["rows"]
        assert {row["participant"] for row in rows} == set(RIVALS)
        assert client.get("/journal", headers=bearer).status_code == 401
        assert client.get("/api/v1/prices", auth=("delta", passphrase("delta"))).is_success

        log_in(client, "delta")
        form = Form(client.get("/tokens"), "/tokens").values | {"name": "billing"}
        assert client.post("/tokens", data=form | {"passphrase": "a slip"}).status_code == 400
        page = client.post("/tokens", data=form | {"passphrase": passphrase("delta")}).text
        assert "warehouse" not in page
        own = {"Authorization": "Bearer " + page.split('id="made">')[1].split("<")[0]}
        assert client.post(f"/tokens/{made['id']}/revoke", data=form).status_code == 404
        client.cookies.clear()
        rows = client.get("/api/v1/invoices", headers=own).json()["rows"]
        assert {row["participant"] for row in rows} == {"Delta Retail"}

        assert cli("token", "revoke", made["id"], "-w", desk.root).exit_code == 0
        assert client.get("/api/v1/invoices", headers=bearer).status_code == 401
        be("ada")
        gridsettle.remove_user(desk.root, "delta")
        assert client.get("/api/v1/invoices", headers=own).status_code == 401
    gridsettle.verify(desk.root)


@pytest.mark.parametrize(
    ("query", "fault"),
    [("account=ALPHA&account=BRAVO", "more than once"), ("account=", "at least 1")],
)
def test_a_filter_that_is_repeated_or_blank_is_refused(desk, query, fault):
    with console_of(desk.root) as client:
        log_in(client, "aud")
        answer = client.get(f"/api/v1/charges?{query}")
    assert answer.status_code == 400
    assert fault in answer.json()["error"]
