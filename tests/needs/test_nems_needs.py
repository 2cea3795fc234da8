"""RET withdraws 99 MWh a period, which is 4,752 a day. GEN is paid 98.50 for each further MWh."""

import json
from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.acts import act
from gridsettle.console.jobs import refusal_in
from gridsettle.flows.decide import approve, reject
from gridsettle.flows.estimate import estimate
from gridsettle.incidents.control_change import control_change
from gridsettle.operations.status import status
from gridsettle.schedule.need import for_reading
from support.islanding import provisional, rerun
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market
from support.needs import act_of, call, decide_on, do, hold, needs, send, states
from support.staff import Staff, set_at_top

LATE, ADJUSTMENT = f"late-change:{MONDAY}", f"held:{MONDAY}:adjust"
ABSURD = [row(3, facility="UNIT", ieq_mwh=1100)]


@pytest.fixture
def final(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    return desk


def tariff(desk, meuc):
    return send(desk, tariffs=[{"valid_from": "2021-01-01", "meuc": meuc}])


def test_a_held_correction_names_its_row_and_money_and_goes_with_its_file(final):
    send(final, withdrawals=[row(9, account="RET", weq_mwh=98)])
    absurd = send(final, injections=ABSURD)
    final.advance(final.now)
    [need] = needs(final).values()
    assert (
        need.cause[1] == "injections.csv, line 2, gives ieq_mwh 1,100 for facility UNIT, period 3."
    )
    assert "withdrawals.csv, line" not in str(need)
    assert need.money == 98500 + Decimal("101.50")
    assert [each.command for each in need.acts] == [
        f"gridsettle withdraw {absurd} --reason TEXT",
        "gridsettle approve INC-1",
        "gridsettle reject INC-1 --reason TEXT",
    ]

    do(final, need.acts[0])
    assert (needs(final), states(final)) == ({}, {"INC-1": "lapsed"})
    assert final.sql("select sum(amount) from adjustments where account = 'RET'") == [
        (Decimal("101.50"),)
    ]
    gridsettle.verify(final.root, replay=True)


@pytest.mark.long
def test_a_held_correction_and_a_late_tariff_are_two_items_each_with_its_own_money(final):
    send(final, injections=ABSURD)
    final.advance(final.now)
    tariff(final, 3)
    final.advance(final.now)
    assert {key: need.money for key, need in needs(final).items()} == {
        "incident:INC-2": 98500,
        LATE: 2 * 4752,
    }

    decide_on(final, "INC-2", "reject")
    assert set(needs(final)) == {ADJUSTMENT, LATE}
    assert "INC-2 was rejected" in needs(final)[ADJUSTMENT].cause[-1]
    assert needs(final)[ADJUSTMENT].acts[0].title == "Withdraw injections.csv"
    do(final, act("resettle", days=MONDAY))
    assert {key: need.money for key, need in needs(final).items()} == {"incident:INC-3": 98500}


def test_an_outdated_incident_lapses_on_the_record_and_can_still_be_rejected(final):
    tariff(final, 2)
    do(final, act_of(needs(final)[LATE], "resettle"))
    tariff(final, 4)
    assert {key: need.money for key, need in needs(final).items()} == {LATE: 3 * 4752}
    [(why,)] = final.sql("select body ->> 'reason' from journal where step = 'lapse'")
    assert why.startswith("The inputs have changed since INC-1 was opened: tariffs")
    assert (
        "can no longer be approved"
        in call(final, approve, "INC-1", approved_by="second")[0].problems[0]
    )
    assert call(final, reject, "INC-1", "As the manual used to say")[0].result == "done"


@pytest.mark.long
def test_asking_again_gives_the_incident_that_is_open(desk):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-31")
    file = tariff(desk, 2)
    asked = [MONDAY, MONDAY, f"{MONDAY}..{TUESDAY}", TUESDAY]
    found = [do(desk, act("resettle", days=days), by=f"user {n}") for n, days in enumerate(asked)]
    assert [each.incident for each in found] == ["INC-1", "INC-1", "INC-2", "INC-2"]
    assert [need.money for need in needs(desk).values()] == [4752, 4752]
    decide_on(desk, "INC-1")
    decide_on(desk, "INC-2")
    assert [do(desk, act("withdraw", file=file)).incident for _ in range(2)] == ["INC-3", "INC-3"]


def test_a_withdrawal_that_lapses_is_not_dropped_in_silence(final):
    file = send(final, withdrawals=[row(9, account="RET", weq_mwh=98)])
    final.advance(final.now)
    do(final, act("withdraw", file=file))
    send(final, withdrawals=[row(10, account="RET", weq_mwh=98)])
    final.advance(final.now)
    [need] = needs(final).values()
    assert (need.title, need.acts[0].values) == (
        "A proposed withdrawal has lapsed",
        {"file": str(file)},
    )
    do(final, need.acts[0])
    assert list(needs(final)) == ["incident:INC-2"]


def test_a_correction_after_the_cut_off_is_listed_with_its_money_until_it_is_withdrawn(final):
    final.now = "2023-01-10"
    file = send(final, injections=[row(3, facility="UNIT", ieq_mwh=101)])
    assert list(needs(final)) == [f"waiting:{MONDAY}"]
    final.advance(final.now)
    assert {key: need.money for key, need in needs(final).items()} == {LATE: Decimal("98.50")}
    do(final, act("withdraw", file=file))
    final.advance(final.now)
    assert needs(final) == {}


def test_small_changes_are_shown_apart_until_together_they_pass_the_threshold(desk):
    """A cent more on MEUC is 47.52 a day."""
    set_at_top(desk, "resettle_above = 50")
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-31")
    send(
        desk, tariffs=[{"valid_from": TUESDAY, "meuc": "1.01", "emc_fee": "0.3", "pso_fee": "0.2"}]
    )
    found = status(desk.root)
    assert (found.needs, [need.money for need in found.set_aside]) == ([], [Decimal("47.52")])
    tariff(desk, "1.01")
    [both] = for_reading(needs(desk).values())
    assert (both.money, both.acts[0].values) == (Decimal("95.04"), {"days": f"{MONDAY}..{TUESDAY}"})


def test_an_item_is_set_aside_on_the_record_and_comes_back_when_its_money_changes(final):
    tariff(final, 2)
    (final.root / "inbox/notes.csv").write_text("not,a\ntable,at all\n")
    final.advance(final.now)
    refused = next(key for key in needs(final) if key.startswith("refused:"))
    do(final, act("set-aside", keys=f"{LATE} {refused}"), by="ada")
    final.advance(final.now)
    found = status(final.root)
    assert (found.needs, found.refused) == ([], [])
    assert found.set_aside[0].cause[0].startswith("Set aside by ada on ")
    [(body,)] = final.sql("select body from journal where step = 'set-aside'")
    assert [item["money"] for item in json.loads(body)["details"]["items"]] == ["4752.00", None]
    assert "already set aside" in do(final, act("set-aside", keys=LATE)).problems[0]
    tariff(final, 3)
    assert list(needs(final)) == [LATE]


def test_a_held_day_cannot_be_set_aside(desk):
    desk.ingest(**{name: rows for name, rows in small_market().items() if name != "injections"})
    desk.advance("2021-07-13")
    refusal = do(desk, act("set-aside", keys=f"held:{MONDAY}"))
    assert ("cannot be set aside" in refusal.problems[0], refusal.remedies[0].name) == (
        True,
        "upload",
    )
    assert "There is no item" in do(desk, act("set-aside", keys="held:never")).problems[0]


def test_a_hold_by_hand_is_apart_from_flagged_prices_and_from_an_incident(desk):
    provisional(desk, {MONDAY: range(23, 49), TUESDAY: range(23, 49), WEDNESDAY: range(40, 49)})
    desk.now = "2021-07-08T13:00"
    hold(desk, WEDNESDAY, "3-4", "A trader rang")
    shown = [
        (need.cause[0][:12], act_of(need, "confirm").values)
        for need in for_reading(needs(desk).values())
    ]
    assert shown == [
        ("The price ch", {"days": f"{MONDAY}..{TUESDAY}"}),
        ("The price ch", {"days": WEDNESDAY, "periods": "40-48"}),
        ("Held by hand", {"days": WEDNESDAY, "periods": "3-4"}),
    ]
    do(desk, act("confirm", days=WEDNESDAY, periods="3-4"))
    assert {f"provisional:{WEDNESDAY}", "incident:INC-1"} < set(needs(desk))
    assert len(needs(desk)) == 4


def test_prices_that_are_confirmed_before_their_check_are_no_longer_provisional(desk):
    desk.ingest(**small_market())
    desk.now = "2021-07-06T09:00"
    hold(desk, MONDAY, "3")
    [need] = needs(desk).values()
    decide_on(desk, do(desk, act_of(need, "confirm")).incident)
    [day] = status(desk.root, desk.now).days
    assert (needs(desk), day.stage, day.price_status) == ({}, "open", None)


@pytest.mark.parametrize("ending", ["rejected", "lapsed"])
def test_prices_do_not_wait_for_an_incident_that_has_ended(desk, ending):
    """But a rerun that only lapses leaves its periods held, since no one has said that they are right."""
    desk.ingest(**small_market())
    desk.now = "2021-07-06T09:00"
    rerun(desk, files=desk.files(market_prices=[row(1, usep=101)]))
    desk.advance("2021-07-06T13:00")
    if ending == "rejected":
        decide_on(desk, "INC-1", "reject")
    else:
        send(desk, facilities=[{"facility": "UNIT", "account": "GEN", "kind": "GSF"}])
    assert "INC-1" not in str(needs(desk)) + str(status(desk.root, desk.now).days[0].blockers)
    desk.advance(desk.now)
    left = [act_of(need, "confirm").command for need in needs(desk).values()]
    assert left == [f"gridsettle confirm {MONDAY} --reason TEXT"] * (ending == "lapsed")


def test_an_open_incident_does_not_hide_what_held_the_day_before(desk):
    market = small_market()
    desk.ingest(**market)
    desk.advance("2021-07-13")
    desk.ingest(injections=[row(3, facility="UNIT", ieq_mwh=None)])
    desk.advance("2021-07-19")
    withdrawals = desk.sql("select seq from journal where file = 'withdrawals.csv'")[0][0]
    do(desk, act("withdraw", file=withdrawals))
    desk.advance("2021-07-19T18:00")
    assert set(needs(desk)) == {f"held:{MONDAY}", "incident:INC-1"}


def test_status_gives_the_list_in_words_as_json_and_as_a_frame(final, cli):
    tariff(final, 2)
    words = cli("status", "-w", final.root).output
    assert "A late change is not settled: 5 Jul 2021 (SGD 4,752.00)" in words
    assert f"Set aside: gridsettle set-aside {LATE} --reason TEXT" in words
    [item] = json.loads(cli("status", "-w", final.root, "--json").stdout)["needs"]
    assert (item["key"], item["kind"], item["days"], item["money"]) == (
        LATE,
        "late-change",
        [MONDAY],
        "4752.00",
    )
    assert item["acts"][0]["command"] == f"gridsettle resettle {MONDAY} --reason TEXT"
    assert gridsettle.needs(final.root).select("key", "money").rows() == [(LATE, 4752)]


@pytest.mark.long
def test_setting_a_change_aside_does_not_hide_another_of_the_same_size(final):
    """MEUC goes from 1 to 2, which is settled, and then to 3 and to 1. Each is 4,752.00."""
    set_it_aside = act("set-aside", keys=LATE)
    tariff(final, 2)
    do(final, set_it_aside)
    decide_on(final, do(final, act("resettle", days=MONDAY)).incident)
    for meuc in (3, "1.0"):
        tariff(final, meuc)
        assert needs(final)[LATE].money == 4752
        do(final, set_it_aside)
        assert needs(final) == {}


@pytest.mark.long
def test_a_rejected_correction_keeps_its_money_and_is_listed_once_while_it_is_resettled(final):
    send(final, injections=ABSURD)
    final.advance(final.now)
    decide_on(final, "INC-1", "reject")
    assert needs(final)[ADJUSTMENT].money == 98500
    do(final, act_of(needs(final)[ADJUSTMENT], "resettle"))
    assert {key: need.money for key, need in needs(final).items()} == {"incident:INC-2": 98500}
    decide_on(final, "INC-2")
    assert needs(final) == {}


@pytest.mark.long
def test_a_lapsed_resettlement_is_listed_though_its_day_was_once_reviewed(final):
    tariff(final, 2)
    decide_on(final, do(final, act("resettle", days=MONDAY)).incident)
    send(final, withdrawals=[row(1, account="RET", weq_mwh=98)])
    final.advance(final.now)
    do(final, act("resettle", days=MONDAY))
    send(final, withdrawals=[row(1, account="RET", weq_mwh=97)])
    final.advance(final.now)
    [need] = needs(final).values()
    assert (states(final)["INC-2"], need.kind) == ("lapsed", "lapsed")
    assert need.acts[0].command == f"gridsettle resettle {MONDAY} --reason TEXT"


@pytest.mark.long
def test_an_open_proposal_does_not_hide_settings_that_are_changed_after_it(desk):
    staff = Staff(desk)
    set_at_top(desk, "resettle_above = 1")
    with staff.acting("cole"):
        desk.commit(control_change(desk.workspace, "Small changes"))
    assert list(needs(desk)) == ["incident:INC-1"]
    desk.set("resettle_above = 1\n", "resettle_above = 2\n")
    assert list(needs(desk)) == ["incident:INC-1", "settings"]


@pytest.mark.long
def test_a_form_is_refused_whatever_its_flow_did_in_passing(final):
    outcomes = call(final, estimate, [date.fromisoformat(MONDAY)], "In case", "first")
    assert [each.result for each in outcomes] == ["unchanged", "refused"]
    assert refusal_in(outcomes) == "\n".join(outcomes[1].problems) != ""


@pytest.mark.long
def test_a_run_that_waits_for_authorisation_lapses_when_another_has_posted_its_adjustments(final):
    """Monday's correction pays RET 101.50, and HEUC takes its 100.00 of energy back, but for 0.01."""
    set_at_top(final, 'authorise = ["preliminary"]')
    send(final, withdrawals=[row(1, account="RET", weq_mwh=98)])
    final.advance(final.now)
    more = small_market(TUESDAY, WEDNESDAY)
    send(final, **{name: rows for name, rows in more.items() if "period" in rows[0]})
    final.advance(final.now)
    assert [need.money for need in needs(final).values()] == [482328 - Decimal("1.51")] * 2
    decide_on(final, "INC-1")
    assert states(final) == {"INC-1": "approved", "INC-2": "lapsed"}
    final.advance(final.now)
    assert {key: need.money for key, need in needs(final).items()} == {"incident:INC-3": 482328}


@pytest.mark.long
def test_no_withdrawal_is_offered_for_a_retailer_that_has_sent_nothing(desk):
    only_monday = {"withdrawals": every_period([MONDAY], account="RET", weq_mwh=99)}
    desk.ingest(**small_market(MONDAY, TUESDAY) | only_monday)
    desk.advance("2021-07-16")
    assert [each.name for each in needs(desk)[f"held:{TUESDAY}"].acts] == ["estimate", "upload"]


@pytest.mark.long
def test_a_reruns_file_that_needs_an_option_is_told_what_to_do_without_one(desk):
    desk.ingest(**small_market())
    desk.now = "2021-07-06T09:00"
    hold(desk, MONDAY, "3")
    files = desk.files(market_prices=[row(3, "05/07/2021", usep=90)])
    with pytest.raises(
        gridsettle.GridsettleError, match=r"(?s)line 2.*takes no such option.*2021-07-05"
    ):
        rerun(desk, files=files)
