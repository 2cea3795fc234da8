"""With users, no one pays money out on their own word."""

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.flows import decide
from support.money import balances, figures, nems_day, paid_on, receipt
from support.needs import call, needs, states
from support.staff import Staff

IN_PART = [receipt("a", "2021-07-26", "A", 600), receipt("b", "2021-07-26", "B", 110)]
BANK = "select bank_account from participants"


@pytest.fixture
def staff(desk):
    return Staff(desk)


def bank(account):
    return [{"participant": "G1", "bank_account": account}]


def test_a_payment_run_waits_for_someone_who_did_not_send_its_receipts(staff, desk):
    staff.send("solo", payments=IN_PART)
    staff.run("2021-07-27")
    assert (desk.sql("from payouts"), (desk.root / "finance/payments").exists()) == ([], False)
    assert {key: need.money for key, need in needs(desk).items()} == {
        "incident:INC-1": 700,
        "default:B": 300,
    }
    assert f"{needs(desk)['incident:INC-1'].deadline:%F %R}" == "2021-07-27 23:59"
    assert "490.00" in (desk.root / "incidents/INC-1.html").read_text()
    with pytest.raises(RefusalError, match="solo sent the files"):
        staff.approve("solo", "INC-1")
    staff.approve("cole", "INC-1")
    assert paid_on(desk, "2021-07-27") == {"G1": "490.00", "G2": "210.00"}
    assert (desk.root / "finance/payments/run-2021-07-27/payment_list.csv").exists()
    gridsettle.verify(desk.root, replay=True)


def test_a_run_that_waits_gives_way_to_new_receipts_and_to_the_next_day(staff, desk):
    staff.drop_in_the_inbox(payments=IN_PART)
    for now in ("2021-07-27T12:00", "2021-07-27T18:00", "2021-07-28"):
        staff.run(now)
    staff.send("solo", payments=[receipt("b2", "2021-07-26", "B", 300)])
    staff.run("2021-07-28")
    assert states(desk) == {"INC-1": "superseded", "INC-2": "lapsed", "INC-3": "open"}
    assert [staff.approve(name, "INC-3").step for name in ("cole", "abe")] == ["endorse", "approve"]
    assert paid_on(desk, "2021-07-28") == {"G1": "700.00", "G2": "300.00"}


def test_bank_details_change_only_with_a_second_user_who_then_does_not_make_the_sender_clean(
    staff, desk
):
    staff.send("solo", participants=bank("ONE"))
    staff.run("2021-07-22")
    assert desk.sql(BANK) == []
    with pytest.raises(RefusalError):
        staff.approve("solo", "INC-1")
    staff.approve("cole", "INC-1")
    staff.send("solo", participants=[{"participant": "G1", "address": "1 Quay"}])
    assert desk.sql("select bank_account, address from participants") == [("ONE", "1 Quay")]

    staff.send("cole", payments=IN_PART)
    staff.run("2021-07-27")
    assert needs(desk)["incident:INC-2"].cause[-1].count("Someone other than") == 2
    staff.approve("abe", "INC-2")
    assert ",ONE," in (desk.root / "finance/payments/run-2021-07-27/payment_list.csv").read_text()


def test_neither_a_withdrawal_nor_a_dated_row_gets_round_that(staff, desk):
    for account, incident in (("ONE", "INC-1"), ("TWO", "INC-2")):
        staff.send("solo", participants=bank(account))
        staff.run("2021-07-22")
        staff.approve("cole", incident)
    [(file,)] = desk.sql("select max(seq) from journal where file = 'participants.csv'")
    with staff.acting("solo"):
        assert desk.withdraw(file).incident == "INC-3"
    assert desk.sql(BANK) == [("TWO",)]
    staff.approve("cole", "INC-3")
    assert desk.sql(BANK) == [("ONE",)]

    later = [bank("THREE")[0] | {"valid_from": "2021-07-23"}]
    for incident in ("INC-4", "INC-5"):
        staff.send("solo", participants=later)
        staff.run("2021-07-22")
        with staff.acting("abe"):
            assert (
                call(desk, decide.reject, incident, "They did not ask for it")[0].result == "done"
            )
    assert desk.sql(BANK) == [("ONE",)]
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_what_is_invoiced_while_a_run_waits_is_not_overwritten_by_its_approval(desk):
    """B pays 110.00 a day late, for 0.02 of interest. 6 July is invoiced for as much as the 5th."""
    staff = Staff(desk)
    staff.send("solo", payments=[IN_PART[0], receipt("b", "2021-07-27", "B", 110)])
    staff.run("2021-07-27T12:00")
    staff.send("solo", **nems_day("2021-07-06"))
    staff.run("2021-07-27T18:00")
    staff.approve("cole", "INC-1")
    assert figures(
        desk, "select participant, sum(outstanding) from issued_invoices group by all"
    ) == {
        "A": "-600.00",
        "B": "-710.02",
        "G1": "910.00",
        "G2": "390.00",
    }
    assert balances(desk) == {
        "bank": "10.00",
        "receivable": "1310.02",
        "payable": "-1300.00",
        "operator:meuc": "-20.00",
        "operator:interest": "-0.02",
    }
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_a_default_stays_listed_when_its_run_lapses_or_is_rejected(staff, desk):
    staff.send("solo", payments=IN_PART)
    staff.run("2021-07-30")
    staff.send("solo", payments=[receipt("c", "2021-07-31", "A", 1)])
    staff.run("2021-07-31")
    assert (states(desk), needs(desk)["default:B"].money) == ({"INC-1": "lapsed"}, 300)
    staff.run("2021-08-02")
    with staff.acting("abe"):
        call(desk, decide.reject, "INC-2", "The bank has not confirmed it")
    assert needs(desk)["default:B"].money == 300


@pytest.mark.long
def test_a_default_that_only_a_rejected_run_found_goes_with_the_wrong_file(staff, desk):
    staff.send("solo", payments=[*IN_PART, receipt("b2", "2021-07-26", "B", 300)])
    staff.run("2021-07-27")
    staff.approve("cole", "INC-1")
    staff.send("solo", payments=[receipt("wrong", "2021-07-28", "B", -410)])
    staff.run("2021-07-28")
    with staff.acting("abe"):
        call(desk, decide.reject, "INC-2", "Nothing was returned")
    [(file,)] = desk.sql("select max(seq) from journal where file = 'payments.csv'")
    with staff.acting("solo"):
        desk.withdraw(file)
    staff.run("2021-07-28")
    assert (needs(desk), states(desk)) == ({}, {"INC-1": "approved", "INC-2": "rejected"})
    gridsettle.verify(desk.root, replay=True)
