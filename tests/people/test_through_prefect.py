import re
import uuid

import pytest

import gridsettle
from gridsettle.console.prefect_pages import is_a_read
from gridsettle.flows import decide
from gridsettle.ledger.outcome import UnfinishedError
from support.history import api_at
from support.markets import TUESDAY
from support.people import console_of, log_in, passphrase

pytestmark = pytest.mark.long


def test_commands_sign_and_no_passphrase_reaches_prefect(desk, server, cli, be):
    root, clock = desk.root, ["--as-of", "2021-07-07T13:00"]
    be("olga")
    cli("confirm", TUESDAY, "--reason", "They are right", *clock, "-w", root)
    assert "their own incident" in cli("approve", "INC-2", "-w", root, status=1).stderr
    with pytest.raises(UnfinishedError, match="must be signed"):
        decide.approve(root, "INC-2", approved_by="abe")
    be("abe")
    assert "INC-2 was approved" in cli("approve", "INC-2", *clock, "-w", root).stdout
    assert (
        "needs the role operator" in cli("ingest", root / "templates", "-w", root, status=1).stderr
    )
    desk.set('# issuer = ""', 'issuer = "New Name"')
    with gridsettle.signed_in(root, "olga", passphrase("olga")):
        change = gridsettle.propose(root, reason="A new name")
    gridsettle.approve(root, change)
    assert desk.workspace.settings.issuer == "New Name"
    gridsettle.verify(root)
    with api_at(server.origin, server.auth_string) as api:
        newest = {"flow_runs": "START_TIME_DESC", "logs": "TIMESTAMP_DESC"}
        history = "".join(api.post(f"/{n}/filter", json={"sort": newest[n]}).text for n in newest)
    assert "abe, signed with key" in history
    assert "the words of" not in history


def test_an_auditor_reads_prefects_history_and_every_route_that_writes_is_refused(desk, server):
    with (
        api_at(server.origin, server.auth_string) as api,
        console_of(desk.root, server.origin, server.auth_string) as client,
    ):
        flow = api.post("/flows/", json={"name": "audited"}).json()["id"]
        assert client.get(f"/api/flows/{flow}").status_code == 401
        log_in(client, "aud")
        assert client.get(f"/api/flows/{flow}").json()["name"] == "audited"
        assert client.post("/api/flows/count", json={}).json() >= 1
        passed, refused = set(), 0
        for route, methods in api.get("/openapi.json").json()["paths"].items():
            path = "/api" + re.sub(r"{\w+}", str(uuid.uuid4()), route)
            for method in map(str.upper, methods):
                if is_a_read(method, path):
                    passed.add(methods[method.lower()]["operationId"].partition("_")[0])
                elif route != "/admin/settings":
                    refused += 1
                    assert client.request(method, path, json={}).status_code == 403, path
        assert refused > 100
        # Prefect's own names for what was let through.
        assert passed <= {
            *("read", "count", "paginate", "download", "average", "next", "health", "hello"),
            *("flow", "task", "server"),
        }
        for sly in ("/api/flows/filter/%2e%2e/", "/v2/%2e%2e/api/variables/", "/api/flows/%0a"):
            assert client.post(sly, json={"name": "new"}).status_code in (403, 404)
        log_in(client, "alpha")
        assert client.get(f"/api/flows/{flow}").status_code == 404
