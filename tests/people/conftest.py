import shutil

import pytest

from gridsettle.incidents.disputing import dispute
from gridsettle.ledger.signatures import signing_as
from gridsettle.people.sign_in import sign_in
from support.desk import Desk
from support.markets import TUESDAY
from support.people import approve, market_with_users, open_incident, passphrase


@pytest.fixture(scope="session")
def with_users(tmp_path_factory):
    return market_with_users(tmp_path_factory.mktemp("people"))


@pytest.fixture
def keys(with_users):
    return with_users[1]


@pytest.fixture
def desk(with_users, tmp_path):
    return Desk.at(shutil.copytree(with_users[0], tmp_path / "workspace"))


@pytest.fixture
def be(monkeypatch):
    """Set the variables that say who runs a command."""

    def become(name, words=None):
        monkeypatch.setenv("GRIDSETTLE_USER", name)
        monkeypatch.setenv("GRIDSETTLE_PASSPHRASE", words or passphrase(name))

    return become


@pytest.fixture
def settled(desk, keys):
    """Tuesday's statements carry Monday's correction."""
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    with signing_as(keys["abe"]):
        approve(desk, incident)
    desk.finalise(TUESDAY)
    desk.publish(day=TUESDAY)
    run = desk.workspace.journal.find(f"preliminary:{TUESDAY}")
    with signing_as(sign_in(desk.workspace, "delta", passphrase("delta"))):
        desk.commit(
            dispute(
                desk.workspace,
                run,
                "DELTA",
                [1],
                "LESD",
                "DENIM was misread",
                as_of=run.attempt.as_of,
            )
        )
    return desk
