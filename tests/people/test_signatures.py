import json
import re

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.incidents import decisions, notices
from gridsettle.incidents.control_change import control_change
from gridsettle.ledger.entry import Attempt, Draft, Entry, acting_as
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.signatures import Signer, signing_as
from gridsettle.system.files import sha256
from support.journal import move_journal, postgres_server
from support.markets import MONDAY, TUESDAY, row
from support.people import approve, open_incident

pytestmark = pytest.mark.xdist_group("people")


@pytest.fixture
def incident(desk, keys):
    with signing_as(keys["olga"]):
        name = open_incident(desk)
    desk.write_notices()
    return name


def rewrite(desk, change):
    """As someone who can write to the journal could: change its entries, and chain them again."""
    entries = [json.loads(own["body"]) for own in desk.workspace.journal.stored_rows()]
    change(entries)
    bodies, previous = [], "0" * 64
    for seq, entry in enumerate(entries, start=1):
        entry |= {"seq": seq, "previous": previous}
        bodies.append(json.dumps(entry, sort_keys=True, separators=(",", ":")))
        previous = sha256(bodies[-1].encode())
    for path in (desk.root / "record").glob("journal.sqlite*"):
        path.unlink()
    Journal(desk.root / "record/journal.sqlite", create=True).copy_in(bodies)


def anchor(desk):
    page = (desk.root / "statements" / MONDAY / "final/ALPHA.html").read_text()
    return re.findall("[0-9a-f]{64}", page)[-1]


@pytest.mark.parametrize(
    ("user", "words", "said"),
    [
        ("abe", "the words of olga", "name or the passphrase is wrong"),
        ("eve", "any words at all", "eve is not a user"),
        ("aud", None, "needs the role approver"),
        ("alpha", None, "needs the role approver"),
    ],
)
def test_a_borrowed_name_or_a_wrong_role_approves_nothing(
    desk, incident, cli, be, user, words, said
):
    be(user, words)
    assert said in cli("approve", incident, "-w", desk.root, status=1).stderr
    assert desk.sql(f"select state from incidents where incident = '{incident}'") == [("open",)]


def test_a_removed_user_approves_nothing_even_with_a_key_already_unlocked(desk, incident, keys):
    with signing_as(keys["ada"]):
        gridsettle.remove_user(desk.root, "abe")
    with signing_as(keys["abe"]), pytest.raises(RefusalError, match="abe is not a user"):
        approve(desk, incident)


def test_the_journal_itself_refuses_what_the_commands_would(desk, incident, keys):
    with signing_as(keys["abe"]):
        draft = decisions.approval(desk.workspace, decisions.approvable(desk.workspace, incident))
    for signer, said in (
        (None, "not signed"),
        (keys["olga"], "cannot approve their own"),
        (keys["aud"], "not an approver"),
        (Signer("abe"), "the key is not that of abe"),
    ):
        with signing_as(signer), acting_as("abe"), pytest.raises(RefusalError, match=said):
            desk.commit(draft)
    with signing_as(keys["abe"]), pytest.raises(RefusalError, match="not an operator"):
        desk.ingest(meter_reads=[row(2, meter="DENIM", kwh=1)])


def test_an_unsigned_incident_needs_two_approvers_and_neither_is_its_named_author(desk, keys, cli):
    with acting_as("olga"):
        incident = open_incident(desk)
    assert "needs two approvers" in cli("status", "-w", desk.root).stdout
    with signing_as(keys["olga"]), pytest.raises(RefusalError, match="their own incident"):
        approve(desk, incident)
    with signing_as(keys["abe"]):
        assert approve(desk, incident).step == "endorse"
        with pytest.raises(RefusalError, match="Another approver must"):
            approve(desk, incident)
    assert desk.finalise(TUESDAY).result == "held"
    with signing_as(keys["ana"]):
        assert approve(desk, incident).step == "approve"
    assert desk.finalise(TUESDAY).result == "done"
    desk.commit(notices.write_notices(desk.workspace))
    notice = (desk.root / "notices" / TUESDAY / "finalisation.html").read_text()
    for text in (notice, cli("verify", "-w", desk.root).stdout):
        assert "the service, unsigned, in the name of olga" in text
        assert f"abe, signed with key {keys['abe'].key[:12]}" in text
        assert f"ana, signed with key {keys['ana'].key[:12]}" in text


def test_an_absurd_file_from_the_inbox_needs_two_approvers(desk, keys):
    desk.ingest(meter_reads=[row(2, meter="DENIM", kwh=27_481_000)])
    assert desk.adjust().result == "held"
    with signing_as(keys["abe"]):
        assert approve(desk, "INC-2").step == "endorse"


def test_an_incident_with_no_report_is_not_approved(desk, keys):
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    with signing_as(keys["abe"]), pytest.raises(RefusalError, match="has no report yet"):
        decisions.approvable(desk.workspace, incident)


def test_an_altered_report_is_not_approved(desk, incident, keys):
    report = desk.root / f"incidents/{incident}.html"
    written = report.read_bytes()
    report.write_text("Nothing moves.")
    with signing_as(keys["abe"]):
        with pytest.raises(RefusalError, match="has been altered"):
            approve(desk, incident)
        report.write_bytes(written)
        entry = desk.workspace.journal.entry(approve(desk, incident).entry)
    assert entry.details.report_hash == sha256(written)


@pytest.mark.parametrize("how", ["moved", "unsigned", "as the service", "own key", "own user"])
def test_a_forged_approval_is_named_though_the_chain_is_rewritten(desk, incident, cli, how):
    opened, forger = desk.workspace.journal.find(f"open-incident:{incident}"), Signer("abe")

    def signed(entry, entries):
        last = json.dumps(entries[-1], sort_keys=True, separators=(",", ":"))
        entry |= {"seq": len(entries) + 1, "previous": sha256(last.encode()), "signature": None}
        return json.loads(forger.sign(Entry.model_validate(entry)).body())

    def forge(entries):
        real = next(own for own in entries if own["step"] == "approve")
        about = {"incident": incident, "opened": opened.seq, "opened_hash": opened.hash}
        forged = real | {"details": about, "once": f"decide:{incident}"}
        if how == "own user":
            first = next(own for own in entries if own["step"] == "add-user")
            user = first["details"]["user"] | {"key": forger.key, "name": "abe"}
            added = {"details": {"user": user | {"roles": ["admin", "approver"]}}}
            entries.append(signed(first | added | {"actor": real["actor"]}, entries))
        if how.startswith("own"):
            forged = signed(forged, entries)
        elif how != "moved":
            del forged["signature"]
        if how == "as the service":
            forged["actor"] = real["actor"] | {"user": "service", "asserted": ""}
        entries += [forged, next(own for own in entries if own["step"] == "notices")]

    rewrite(desk, forge)
    said = cli("verify", "--anchor", anchor(desk), "-w", desk.root, status=1).stderr
    assert f"approve {incident}, is not authorised" in said
    assert "No entry has the hash" not in said


def test_a_change_to_what_was_proposed_breaks_its_approval(desk, cli):
    def change(entries):
        next(own for own in entries if own["step"] == "open-incident")["reason"] = "Another"

    rewrite(desk, change)
    assert "approve INC-1, is not authorised" in cli("verify", "-w", desk.root, status=1).stderr


def test_signatures_hold_on_postgresql(desk, incident, keys):
    with postgres_server() as new_database:
        move_journal(desk, new_database())
        with signing_as(keys["abe"]):
            assert approve(desk, incident).result == "done"
        gridsettle.verify(desk.root, anchor=anchor(desk))
        desk.workspace.journal.engine.dispose()


LEVY = """-- rule: LEVY, a levy
-- kind: charge
-- source: ours; a test
-- formula: LEVY = 1.00 a period
-- against: operator:levy
select trading_date, period, account, cents(-1) as amount from weq
"""


@pytest.mark.long
def test_settings_suites_and_rules_change_only_once_a_second_user_approves(
    desk, incident, keys, cli
):
    desk.set('# issuer = ""', 'issuer = "New Name"')
    (desk.root / "rules/levy.sql").write_bytes(LEVY.replace("\n", "\r\n").encode())
    suite = desk.root / "expectations/prices.json"
    strict = suite.read_text().replace('{"$PARAMETER": "price_cap"}', "50", 1)
    suite.write_text(strict)
    said = " ".join(cli("status", "-w", desk.root).stdout.split())
    assert "not approved: expectations/prices.json, market.toml, rules/levy.sql" in said
    with signing_as(keys["abe"]):
        approve(desk, incident)
    desk.finalise(TUESDAY)
    assert "New Name" not in (desk.publish(day=TUESDAY) / "CORAL.html").read_text()
    assert desk.sql("select count(*) from charges where charge = 'LEVY'") == [(0,)]

    suite.write_text(strict.replace('"max_value": 50', '"max_value": 4000'))
    with signing_as(keys["olga"]):
        change = desk.commit(control_change(desk.workspace, "A levy")).incident
    desk.commit(notices.write_notices(desk.workspace))
    assert "+issuer = &#34;New Name" in (desk.root / f"incidents/{change}.html").read_text()
    # What is approved is what was shown, whatever the folder holds by then.
    desk.set("New Name", "Slipped In")
    with signing_as(keys["abe"]):
        approve(desk, change)
    assert "New Name" in (desk.publish("final", TUESDAY) / "CORAL.html").read_text()
    assert desk.sql("select sum(amount) from charges where account = 'operator:levy'") == [(96,)]
    assert desk.workspace.unapproved() == ["market.toml"]
    gridsettle.verify(desk.root, replay=True)


def test_broken_settings_neither_stop_the_market_nor_can_be_proposed(desk, cli):
    (desk.root / "market.toml").write_text("market = ")
    assert "not approved: market.toml" in cli("status", "-w", desk.root).stdout
    with pytest.raises(gridsettle.GridsettleError, match="not valid TOML"):
        control_change(desk.workspace, "A slip")


def test_verify_names_a_step_under_settings_that_no_one_approved(desk, cli):
    workspace = desk.workspace
    own = {"market.toml": workspace.store.put_file(b'market = "nems"')}
    workspace.journal.append(
        Draft(step="notices", settings=own), Attempt(as_of="2021-08-31T00:00Z")
    )
    assert "market.toml that was not approved" in cli("verify", "-w", desk.root, status=1).stderr


def test_whoever_signed_for_a_days_files_cannot_authorise_its_run(desk, incident, keys):
    desk.set("synthetic = true", 'synthetic = true\nauthorise = ["preliminary"]')
    with signing_as(keys["olga"]):
        change = desk.commit(control_change(desk.workspace, "A second pair of eyes")).incident
        desk.ingest(meter_reads=[row(2, TUESDAY, meter="DENIM", kwh=27_482)])
    with signing_as(keys["abe"]):
        approve(desk, incident)
        approve(desk, change)
    desk.finalise(TUESDAY)
    assert desk.settle(day=TUESDAY).result == "held"
    with signing_as(keys["olga"]):
        assert approve(desk, "INC-4").step == "endorse"
    assert desk.settle(day=TUESDAY).result == "held"
    with signing_as(keys["abe"]):
        approve(desk, "INC-4")
    assert desk.settle(day=TUESDAY).result == "done"
