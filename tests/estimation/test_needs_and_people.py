"""Who is told of missing metering, who may approve its estimates, and who may see them."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from support import sem
from support.desk import Desk
from support.estimates import (
    DAY,
    DUE,
    FINAL,
    PRELIMINARY,
    at_deadline,
    lacking_a_meter,
    metered_market,
    reads,
    stage,
    start_on,
)
from support.markets import every_period
from support.needs import act_of, decide_on, do, needs, send, states
from support.pages import crawl, text_of
from support.people import console_of, log_in, passphrase
from support.staff import Staff, set_at_top

pytestmark = pytest.mark.long

HELD, ESTIMATED = f"held:{DAY}", f"estimated:{DAY}"


def money_of(desk):
    return {key: need.money for key, need in needs(desk).items()}


def test_a_day_is_listed_from_when_its_metering_was_due_until_it_has_all_come(desk):
    lacking_a_meter(desk)
    desk.advance("2021-07-19T16:59")
    assert needs(desk) == {}
    desk.now = DUE
    assert money_of(desk) == {HELD: 3840}
    assert "48 values of meter SMALL: 38.400 MWh, worth SGD 3,840.00" in needs(desk)[HELD].cause[0]
    estimate = act_of(needs(desk)[HELD], "estimate")
    incident = do(desk, estimate).incident
    assert do(desk, estimate).incident == incident
    assert money_of(desk) == {f"incident:{incident}": 3840}
    decide_on(desk, incident)
    assert money_of(desk) == {ESTIMATED: 3840}
    desk.advance(FINAL)
    assert (stage(desk), money_of(desk)) == ("final", {ESTIMATED: 3840})
    # Readings that equal their estimates move no money, and still end the item.
    send(desk, meter_reads=reads(DAY, kwh=800, periods=range(1, 37)))
    assert money_of(desk)[ESTIMATED] == 960
    send(desk, meter_reads=reads(DAY, kwh=800))
    desk.advance(FINAL)
    assert needs(desk) == {}


def test_a_day_on_estimates_leaves_the_list_at_the_cut_off(desk):
    lacking_a_meter(desk)
    desk.set("# adjustment_business_days = 250", "adjustment_business_days = 12")
    at_deadline(desk)
    desk.advance("2021-07-29")
    assert list(needs(desk)) == [ESTIMATED]
    desk.now = "2021-07-30T00:00"
    assert needs(desk) == {}


def test_the_item_says_why_a_run_did_not_estimate_and_offers_only_what_can_be_done(desk):
    files = lacking_a_meter(desk, history=[9])
    at_deadline(desk, most_share=0)
    desk.advance(PRELIMINARY)
    assert "above most_share" in needs(desk)[HELD].cause[-1]
    incident = do(desk, act_of(needs(desk)[HELD], "estimate")).incident
    desk.withdraw(files[9])
    desk.advance(PRELIMINARY)
    assert states(desk) == {incident: "lapsed"}
    [held] = needs(desk).values()
    assert "No method gives an estimate for meter SMALL in periods 1-48." in held.cause
    assert (held.money, [act.name for act in held.acts]) == (None, ["upload"])


def test_a_final_day_whose_source_is_withdrawn_is_offered_a_new_estimate(desk):
    files = lacking_a_meter(desk)
    at_deadline(desk)
    desk.advance(FINAL)
    decide_on(desk, desk.withdraw(files[9]).incident)
    decide_on(desk, do(desk, act_of(needs(desk)[ESTIMATED], "estimate")).incident)
    [left] = needs(desk).values()
    assert (left.money, [act.name for act in left.acts]) == (3360, ["upload"])


def test_a_sem_day_is_listed_until_its_metering_comes_though_no_run_is_due(tmp_path):
    desk, day = Desk(tmp_path, market="sem"), "2011-02-08"
    start_on(desk, day)
    desk.ingest(units=sem.UNITS, **sem.schedule(day), **sem.metering("2011-02-07"))
    at_deadline(desk, most_share=1)
    desk.advance("2011-02-12T16:59")
    assert needs(desk) == {}
    desk.advance("2011-02-12T17:00")
    # 80 MWh at each SMP from 81.00 to 128.00.
    worth = Decimal(80 * sum(range(81, 129)))
    assert money_of(desk) == {f"held:{day}": worth}
    desk.advance("2011-02-15")
    assert (stage(desk), money_of(desk)) == ("initial", {f"estimated:{day}": worth})
    send(desk, **sem.metering(day))
    assert needs(desk) == {}


def test_whoever_sent_a_source_day_has_a_hand_in_the_estimate(desk):
    start_on(desk, DAY)
    desk.ingest(**metered_market())
    staff = Staff(desk)
    staff.send("cole", meter_reads=reads("2021-07-09"))
    with staff.acting("solo"):
        incident = desk.estimate(DAY).incident
    with pytest.raises(RefusalError, match="cannot approve their own"):
        staff.approve("solo", incident)
    assert staff.approve("cole", incident).step == "endorse"
    assert desk.sql("from estimates") == []
    assert staff.approve("abe", incident).step == "approve"
    assert desk.sql("select count(*) from estimates") == [(48,)]
    gridsettle.verify(desk.root)


def test_a_participant_sees_its_own_estimates_and_no_reading_of_a_meters_last_holder(desk):
    lacking_a_meter(desk, history=[])
    desk.ingest(
        accounts=[{"account": "SHOP", "participant": "Shop Co", "role": "retailer"}],
        meters=[
            {"meter": "SMALL", "account": "SHOP", "valid_from": DAY},
            {"meter": "TILL", "account": "SHOP", "valid_from": None},
        ],
        meter_reads=[
            r
            for day, kwh in (("08", "711.137"), ("09", "822.249"))
            for r in reads(f"2021-07-{day}", kwh=kwh)
        ],
    )
    for day, kwh in (("08", "33.371"), ("09", "44.483")):
        desk.ingest(meter_reads=every_period([f"2021-07-{day}"], meter="TILL", kwh=kwh))
    staff = Staff(desk)
    with staff.acting("solo"):
        for name, participant in (("shop", "Shop Co"), ("ret", "Ret Co")):
            gridsettle.add_user(
                desk.root,
                name,
                roles="participant",
                participant=participant,
                passphrase=passphrase(name),
            )
        incident = desk.estimate(DAY).incident
    staff.run(PRELIMINARY)
    staff.approve("abe", incident)
    seen = {}
    for name in ("shop", "ret"):
        with console_of(desk.root) as client:
            log_in(client, name)
            pages = crawl(client, f"/days/{DAY}").values()
            assert {page.status_code for page in pages} == {200}
            seen[name] = " ".join(text_of(page.content) for page in pages)
    for text in (
        "766.693",
        "38.927",
        "estimated by like_days from 8 Jul 2021, 9 Jul 2021",
        "33.371",
    ):
        assert text in seen["shop"]
    assert not any(text in seen["shop"] for text in ("711.137", "822.249", "Ret Co"))
    assert not any(text in seen["ret"] for text in ("766.693", "38.927", "TILL"))


def test_a_run_that_estimates_by_itself_is_authorised_by_someone_who_sent_no_source_day(desk):
    start_on(desk, DAY)
    at_deadline(desk)
    set_at_top(desk, 'authorise = ["preliminary"]')
    desk.ingest(**metered_market())
    staff = Staff(desk)
    staff.send("cole", meter_reads=reads("2021-07-09"))
    staff.run(PRELIMINARY)
    with pytest.raises(RefusalError, match="cole sent the files"):
        staff.approve("cole", "INC-1")
    staff.approve("abe", "INC-1")
    assert stage(desk) == "preliminary"
