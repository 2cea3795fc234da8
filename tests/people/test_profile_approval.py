"""With users, a profile is a setting: made in the console or by hand, it waits for a second user."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.incidents.control_change import control_change
from gridsettle.ledger.signatures import signing_as
from support.forms import Form, send, words
from support.markets import MONDAY
from support.people import approve, console_of, log_in

pytestmark = pytest.mark.xdist_group("people")

TEXT = f"Masa,<b>Guna</b>,Kos\n{MONDAY} 00:00,500,3\n{MONDAY} 00:30,250,9\n"
PROFILE = """header = ["Masa", "<b>Guna</b>", "Kos"]
[reading]
column = ["time=1", "2"]
stamp = "start"
unit = "wh"
"""


def put_in_force(desk, keys):
    with signing_as(keys["olga"]):
        incident = desk.commit(control_change(desk.workspace, "A new sender")).incident
    with signing_as(keys["abe"]):
        approve(desk, incident)


def kwh_taken(desk, keys, path):
    with signing_as(keys["olga"]):
        if desk.ingest_file(path).stopped:
            return None
    return desk.sql("select sum(kwh) from meter_reads where meter = 'METER'")[0][0]


def test_a_new_or_changed_profile_has_no_effect_until_it_is_approved(desk, keys, tmp_path):
    (file := tmp_path / "a.csv").write_text(TEXT)
    (profile := desk.root / "profiles/acme.toml").parent.mkdir()
    profile.write_text(PROFILE.replace("stamp", "stump"))
    with pytest.raises(gridsettle.GridsettleError, match="there is no setting stump"):
        put_in_force(desk, keys)
    profile.write_text(PROFILE)
    assert desk.workspace.unapproved() == ["profiles/acme.toml"]
    assert kwh_taken(desk, keys, file) is None
    for name in ("acme", str(profile)):
        with pytest.raises(gridsettle.GridsettleError, match="is not approved"):
            gridsettle.ingest(desk.root, file, dry_run=True, profile=name)
    put_in_force(desk, keys)
    profile.write_text(PROFILE.replace('"wh"', '"mwh"'))
    assert kwh_taken(desk, keys, file) == Decimal("0.75")
    gridsettle.verify(desk.root)


def test_the_console_offers_a_role_for_each_column_and_saves_the_profile(desk, keys, tmp_path):
    with console_of(desk.root, acting=True) as client:
        log_in(client, "olga")
        page = send(client, "/act/upload", files={"a.csv": TEXT})
        assert "<b>Guna" not in page.text
        form = Form(page, "/act/upload")
        # The time is plain from the cells. Which figures are the use is not, so it is left blank.
        assert [form.values[f"role:{n}"] for n in range(3)] == ["time=Masa", "", ""]
        assert "reading=2" in form.choices["role:1"]
        page = send(client, "/act/upload", page, unit="wh", **{"role:1": "reading=2"})
        assert "0.75 kWh" in words(page)
        saving = f"{page.url.path}/profile"
        for name in ("../market", str(tmp_path / "elsewhere.toml")):
            assert Form(send(client, saving, page, name=name), saving).at_fault == ["name"]
        assert "no effect until it is proposed" in words(send(client, saving, page, name="acme"))
    put_in_force(desk, keys)
    (file := tmp_path / "b.csv").write_text(TEXT)
    assert kwh_taken(desk, keys, file) == Decimal("0.75")
