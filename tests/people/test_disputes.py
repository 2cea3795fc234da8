"""DELTA draws 27.481 MWh in each period, at 100.00."""

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.incidents.disputing import dispute
from gridsettle.ledger.signatures import signing_as
from support.desk import Desk
from support.forms import Form, send, words
from support.markets import MONDAY, TUESDAY, row, small_market
from support.people import approve, console_of, log_in, open_incident

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]


def raise_one(client, run, files=None, **values):
    page = client.get(f"/entries/{run}/explain?account=DELTA&period=3&charge=LESD")
    return send(client, f"/entries/{run}/dispute", page, files, **{"reason": "Misread"} | values)


def answer(client, seq, verdict):
    path = f"/disputes/{seq}/answer"
    return send(client, path, client.get("/disputes"), answer="We tested it.", verdict=verdict)


def test_an_upheld_dispute_stays_until_its_correction_is_published_and_links_to_it(desk, keys):
    journal = desk.workspace.journal
    run = journal.find(f"preliminary:{MONDAY}").seq
    with console_of(desk.root, acting=True) as client:
        log_in(client, "delta")
        photo = {"../<meter>.html": b"<script>1</script>"}
        page = raise_one(client, run, photo, period="3-4", claimed="-5000")
        assert "SGD -5,496.20, and is claimed to be -5,000.00" in words(page)
        [raised] = journal.done(["dispute"])
        kept = client.get(f"/disputes/{raised.seq}/attachment")
        assert kept.content == b"<script>1</script>"
        assert kept.headers["content-disposition"].startswith("attachment")
        assert "still open" in words(raise_one(client, run, period="4-5"))
        line = f"/entries/{run}/explain?account=DELTA&charge=LESD&period="
        assert ["Disputed:" in words(client.get(f"{line}{n}")) for n in (2, 4)] == [False, True]
        log_in(client, "coral")
        assert client.get(f"/disputes/{raised.seq}/attachment").status_code == 404

        log_in(client, "olga")
        assert f"/entries/{raised.seq}" in client.get(f"/journal?day={MONDAY}").text
        assert f"/entries/{raised.seq}" not in client.get(f"/journal?day={TUESDAY}").text
        assert "LESD of DELTA in periods 3" in words(client.get(f"/entries/{raised.seq}"))
        answer(client, raised.seq, "upheld")

        def kinds():
            return [need["kind"] for need in client.get("/api/v1/needs").json()["rows"]]

        assert ("dispute" in kinds(), "upheld" in kinds()) == (False, True)
        with signing_as(keys["olga"]):
            desk.ingest(meter_reads=[row(9, meter="DENIM", kwh=27_400)])
            desk.advance(desk.now)
            assert "upheld" in kinds()
            # It claimed to owe less, so a correction that makes it owe more is not the one.
            desk.ingest(meter_reads=[row(4, meter="DENIM", kwh=27_500)])
            desk.advance(desk.now)
            assert "upheld" in kinds()
            desk.ingest(meter_reads=[row(3, meter="DENIM", kwh=27_000)])
            desk.advance(desk.now)
        assert "upheld" not in kinds()
        log_in(client, "delta")
        assert "An answer has come: LESD of DELTA" in words(client.get("/", follow_redirects=True))
        assert "It was settled by an adjustment" in words(client.get("/disputes"))
    gridsettle.verify(desk.root)


def test_a_final_statement_is_disputed_only_for_what_changed_and_a_rejection_ends_it(desk, keys):
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    with signing_as(keys["abe"]):
        approve(desk, incident)
    desk.finalise(TUESDAY)
    desk.publish(day=TUESDAY)
    desk.ingest(meter_reads=[row(3, TUESDAY, meter="DENIM", kwh=30_000)])
    desk.publish("final", TUESDAY)
    final = desk.workspace.journal.find(f"final:{TUESDAY}").seq
    with console_of(desk.root, acting=True) as client:
        log_in(client, "delta")
        refused = raise_one(client, final, period="3-4")
        assert "only for what changed, and that did not in period 4" in words(refused)
        assert Form(refused, f"/entries/{final}/dispute").values["reason"].strip() == "Misread"
        large = {"scan.pdf": bytes(5_000_001)}
        assert "larger than 5 MB" in words(raise_one(client, final, large))
        assert "SGD -3,000.00" in words(raise_one(client, final, period=""))
        log_in(client, "olga")
        answer(client, desk.workspace.journal.done(["dispute"])[0].seq, "rejected")
        assert "disputes LESD" not in words(client.get("/"))
        assert client.get("/api/v1/disputes").json()["rows"][0]["state"] == "rejected"


def test_the_last_day_is_twenty_business_days_after_the_statement(tmp_path):
    """It is issued on 13 July 2021. 20 July and 9 August are holidays."""
    (desk := Desk(tmp_path)).ingest(**small_market())
    desk.advance("2021-07-13")
    clock = desk.workspace.calendar.clock
    line = (
        desk.workspace,
        desk.workspace.journal.done(["preliminary"])[0],
        "RET",
        [1],
        "LESD",
        "No",
    )
    assert str(dispute(*line, as_of=clock("2021-08-12T23:00")).details.answer_by) == "2021-08-26"
    with pytest.raises(RefusalError, match="last day to dispute this statement was 12 Aug 2021"):
        dispute(*line, as_of=clock("2021-08-13"))


def test_a_dispute_that_is_corrected_before_its_answer_is_never_listed_as_uncorrected(desk, keys):
    run = desk.workspace.journal.find(f"preliminary:{MONDAY}").seq
    with console_of(desk.root, acting=True) as client:
        log_in(client, "delta")
        raise_one(client, run)
        with signing_as(keys["olga"]):
            desk.ingest(meter_reads=[row(3, meter="DENIM", kwh=27_000)])
            desk.adjust()
        log_in(client, "olga")
        answer(client, desk.workspace.journal.done(["dispute"])[0].seq, "upheld")
        assert client.get("/api/v1/disputes").json()["rows"][0]["state"] == "settled"
    gridsettle.verify(desk.root)
