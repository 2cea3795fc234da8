"""No one approves their own work. RET pays 101.50 for each MWh more, and GEN is paid 98.50."""

import json
import shutil
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.ledger.entry import acting_as
from gridsettle.markets.nems import price_steps
from gridsettle.markets.sem.collapse import declare_collapse
from support import sem
from support.desk import Desk
from support.markets import MONDAY, row, small_market
from support.people import console_of, log_in, open_incident
from support.staff import ADJUSTED, WEEK, Staff, set_at_top

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("two people")]

DAY = WEEK[0]
LATE_TARIFF = [{"valid_from": DAY, "meuc": 2, "emc_fee": "0.3", "pso_fee": "0.2"}]
ABSURD = [row(3, DAY, account="RET", weq_mwh=60_099)]
# A day of 99 MWh at 1.00 more is 4,752.00. With 60,000 MWh more at 102.50, it is 6,154,752.00.
WITH_BOTH = [("RET", "-6154752.00")]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """A workspace whose Monday is final, and a copy of it with users."""
    desk = Desk(folder := tmp_path_factory.mktemp("settled"))
    desk.ingest(**small_market(DAY))
    desk.advance(None)
    return desk.root, Staff(Desk.at(shutil.copytree(desk.root, folder / "staffed")))


@pytest.fixture
def final(settled, tmp_path):
    return Desk.at(shutil.copytree(settled[0], tmp_path / "final"))


@pytest.fixture
def staff(settled, tmp_path):
    return settled[1].copy_to(tmp_path / "staffed")


def resettle(staff, name):
    with staff.acting(name) as desk:
        desk.ingest(tariffs=LATE_TARIFF)
        return desk.resettle(DAY).incident


def test_as_of_does_not_reopen_a_cut_off_and_the_day_page_shows_the_real_time(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    staff = Staff(desk)
    staff.drop_in_the_inbox(withdrawals=[row(3, account="RET", weq_mwh=100)])
    said = " ".join(text for outcome in staff.run("2021-08-02") for text in outcome.warnings)
    assert "came after the cut-off" in said
    assert desk.sql(ADJUSTED) == []
    with console_of(desk.root) as client:
        log_in(client, "abe")
        page = client.get(f"/days/{MONDAY}").text
    today = datetime.now(UTC).astimezone(ZoneInfo("Asia/Singapore"))
    assert f"<small>{today.day} {today:%b %Y}" in page
    assert "run as of 31 Jul 2021" in page
    assert "<small>31 Jul 2021" not in page


def test_a_colleagues_resettlement_does_not_let_a_sender_approve_their_own_file(staff):
    staff.send("solo", withdrawals=ABSURD)
    staff.run()
    incident = resettle(staff, "cole")
    with pytest.raises(RefusalError, match="their own incident"):
        staff.approve("cole", incident)
    first = staff.approve("solo", incident)
    assert (first.step, first.summary) == (
        "endorse",
        "Someone other than solo must approve withdrawals.csv.",
    )
    with pytest.raises(RefusalError, match="already"):
        staff.approve("solo", incident)
    staff.run()
    assert staff.desk.sql(ADJUSTED) == []
    report = (staff.desk.root / f"incidents/{incident}.html").read_text()
    assert 'withdrawals.csv</td><td class="prose">solo, signed' in report

    # Two people can still decide it between them.
    assert staff.approve("cole", incident).step == "approve"
    assert staff.desk.sql(ADJUSTED) == WITH_BOTH
    gridsettle.verify(staff.desk.root, replay=True)


def test_a_third_person_approves_for_every_hand_at_once(staff):
    staff.send("solo", withdrawals=ABSURD)
    assert staff.approve("abe", resettle(staff, "cole")).step == "approve"
    assert staff.desk.sql(ADJUSTED) == WITH_BOTH


def test_without_users_the_same_rule_goes_by_the_names_given(final):
    desk = final
    with acting_as("sender"):
        desk.ingest(withdrawals=ABSURD)
    with acting_as("colleague"):
        desk.ingest(tariffs=LATE_TARIFF)
        incident = desk.resettle(DAY).incident
    assert desk.approve(incident, "Sender").step == "endorse"
    assert desk.sql(ADJUSTED) == []
    assert desk.approve(incident, "colleague").step == "approve"
    assert desk.sql(ADJUSTED) == WITH_BOTH


def test_without_users_the_login_that_sent_the_prices_still_approves_a_colleagues_incident(desk):
    with acting_as("desk"):
        desk.ingest(**small_market(DAY))
    with acting_as("duty"):
        desk.step(price_steps.provisionalise, DAY, [1], "It looks odd")
        incident = open_incident(desk, DAY)
    assert desk.approve(incident, "desk").step == "approve"


def test_the_authors_signature_is_one_of_the_two_that_a_file_from_the_inbox_needs(staff):
    staff.drop_in_the_inbox(withdrawals=ABSURD)
    staff.run()
    assert staff.approve("solo", "INC-1").step == "endorse"
    assert staff.approve("abe", resettle(staff, "cole")).step == "approve"


def test_a_withdrawal_that_brings_back_a_file_needs_someone_other_than_its_sender(staff):
    staff.send("solo", withdrawals=ABSURD)
    staff.send("cole", withdrawals=[row(3, DAY, account="RET", weq_mwh=100)])
    right = staff.desk.workspace.journal.last_seq()
    staff.run()
    with staff.acting("cole") as desk:
        incident = desk.withdraw(right).incident
    assert staff.approve("solo", incident).step == "endorse"


def test_flagged_or_held_prices_are_not_kept_by_their_senders_approval_alone(desk):
    staff = Staff(desk)
    staff.send("solo", **small_market(DAY))
    with staff.acting("cole"):
        desk.step(price_steps.provisionalise, DAY, [1], "It looks odd")
        incident = open_incident(desk, DAY)
    assert staff.approve("solo", incident).step == "endorse"


@pytest.mark.parametrize("kind", ["restored", "collapse"])
def test_in_the_sem_the_sender_of_real_prices_or_offers_has_a_hand(tmp_path, kind):
    (desk := Desk(tmp_path, market="sem")).ingest(units=sem.UNITS)
    staff, day = Staff(desk), "2010-10-27"
    staff.send("cole", **sem.schedule(day))
    staff.send("solo", **sem.metering(day))
    desk.check_schedule(day)
    staff.send("solo", system_prices=[row(1, day, run_type="EP2", smp=999)])
    with staff.acting("cole"):
        if kind == "restored":
            incident = sem.restore(desk, day).incident
        else:
            times = (f"{day}T10:10", f"{day}T11:10")
            incident = desk.commit(declare_collapse(desk.workspace, *times, "Dark")).incident
    assert staff.approve("solo", incident).step == "endorse"
    assert staff.approve("cole", incident).step == "approve"


@pytest.mark.parametrize("theirs", ["tariffs", "withdrawals", "the inbox", "a correction"])
def test_no_one_signs_off_a_run_that_rests_on_their_own_files(final, theirs):
    desk = final
    set_at_top(desk, 'authorise = ["preliminary"]')
    staff, day = Staff(desk), WEEK[1]
    tables = small_market(day) | {"tariffs": [LATE_TARIFF[0] | {"valid_from": day}]}
    if theirs == "the inbox":
        staff.drop_in_the_inbox(withdrawals=tables.pop("withdrawals"))
    elif theirs == "a correction":
        staff.send("solo", withdrawals=[row(3, DAY, account="RET", weq_mwh=100)])
    else:
        staff.send("solo", **{theirs: tables.pop(theirs)})
    staff.send(
        "cole",
        **{
            name: rows
            for name, rows in tables.items()
            if "valid_from" in rows[0] or "period" in rows[0]
        },
    )
    staff.run()
    assert staff.approve("solo", "INC-1").step == "endorse"
    staff.run()
    assert not desk.workspace.journal.latest(date.fromisoformat(day), ["preliminary"])
    assert staff.approve("cole", "INC-1").step == "approve"
    assert desk.workspace.journal.latest(date.fromisoformat(day), ["preliminary"])
    gridsettle.verify(desk.root)


def test_a_replaced_key_approves_nothing_of_the_admins_own(staff, cli):
    incident = resettle(staff, "solo")
    assert "also counts as the work of solo" in staff.replace_key("solo", "abe")
    with pytest.raises(RefusalError, match="The key of abe was set by solo, not yet endorsed"):
        staff.approve("abe", incident)
    # Neither a new passphrase, nor the other approver's key, nor their removal, gets round it.
    with staff.acting("abe"):
        gridsettle.change_passphrase(staff.desk.root, passphrase="another one")
    staff.sign_in("abe", "another one")
    staff.replace_key("solo", "cole")
    for name in ("solo", "abe", "cole"):
        with staff.acting(name), pytest.raises(RefusalError, match="may hold the keys of both"):
            gridsettle.endorse_key(staff.desk.root, "abe")
    with staff.acting("solo"):
        for name in ("abe", "cole"):
            gridsettle.remove_user(staff.desk.root, name)
        with pytest.warns(UserWarning, match="Until the new key is endorsed"):
            gridsettle.add_user(staff.desk.root, "abe", roles="approver", passphrase="back again")
    staff.sign_in("abe", "back again")
    with pytest.raises(RefusalError, match="set by solo"):
        staff.approve("abe", incident)
    assert staff.desk.sql(ADJUSTED) == []
    for command in (["verify"], ["user", "list"]):
        assert "The key of abe was set by solo" in cli(*command, "-w", staff.desk.root).output
    for function in (gridsettle.verify, gridsettle.users):
        with pytest.warns(UserWarning, match="The key of abe was set by solo"):
            function(staff.desk.root)


def test_a_key_that_is_set_with_a_replaced_key_is_the_first_admins_too(staff):
    incident = resettle(staff, "solo")
    staff.replace_key("solo", "abe", ["admin", "approver"])
    staff.replace_key("abe", "cole")
    with pytest.raises(RefusalError, match="set by abe or solo, not yet endorsed"):
        staff.approve("cole", incident)


def test_an_admin_cannot_open_in_anothers_name_and_approve_in_their_own(staff):
    staff.replace_key("solo", "cole", ["operator"])
    incident = resettle(staff, "cole")
    with pytest.raises(RefusalError, match="Someone other than cole or solo"):
        staff.approve("solo", incident)


def test_an_approval_with_a_replaced_key_waits_for_a_second_person(staff):
    incident = resettle(staff, "cole")
    staff.replace_key("solo", "abe")
    first = staff.approve("abe", incident)
    assert first.step == "endorse"
    assert "abe's key, set by solo, not yet endorsed" in first.summary
    with pytest.raises(RefusalError):
        staff.approve("solo", incident)
    assert staff.approve("cole", incident).step == "approve"
    [notice] = (staff.desk.root / "notices" / DAY).glob("resettle-*.html")
    assert "(set by solo, not yet endorsed)" in notice.read_text()
    gridsettle.verify(staff.desk.root)


def test_an_endorsed_key_is_its_users_own_again(staff, cli, be):
    root = staff.desk.root
    staff.replace_key("solo", "abe")
    be("cole")
    assert "must first change it" in cli("user", "endorse", "abe", "-w", root, status=1).stderr
    with staff.acting("abe"):
        gridsettle.change_passphrase(root, passphrase="abe's own words")
    staff.sign_in("abe", "abe's own words")
    assert "as the key of abe" in cli("user", "endorse", "abe", "-w", root).stdout
    assert "does not wait" in cli("user", "endorse", "abe", "-w", root, status=1).stderr
    assert staff.approve("abe", resettle(staff, "solo")).step == "approve"
    assert staff.desk.sql(ADJUSTED) == [("RET", "-4752.00")]
    found = json.loads(cli("verify", "--json", "-w", root).stdout)
    assert found["notes"] == []
    assert found["acts"][-1]["by_whom"].endswith("(set by solo, and endorsed by cole)")


def test_a_sole_approver_who_loses_a_key_is_not_locked_out(final, cli):
    desk = final
    staff = Staff(desk, {"solo": ["admin", "operator"], "abe": ["approver"]})
    assert "no second person" in staff.replace_key("solo", "abe")
    outcome = staff.approve("abe", resettle(staff, "solo"))
    assert outcome.step == "approve"
    for said in (outcome.warnings[0], cli("verify", "-w", desk.root).output):
        assert "The key of abe was set by solo, with no second person" in " ".join(said.split())


def test_the_sender_of_an_earlier_slice_cannot_start_the_count_again(final):
    desk = final
    set_at_top(desk, "approve_adjustments_above = 150")
    staff = Staff(desk)
    for period, name in enumerate(("solo", "cole"), start=1):
        staff.send(name, withdrawals=[row(period, DAY, account="RET", weq_mwh=100)])
        staff.run()
    assert staff.approve("solo", "INC-1").step == "endorse"
    assert desk.sql(ADJUSTED) == [("RET", "-101.50")]
