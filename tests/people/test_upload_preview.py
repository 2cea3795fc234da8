"""The console's preview of an upload, and the Ingest that follows it."""

import pytest

from gridsettle.console.actions import READING
from gridsettle.settings import ReadOptions
from support.forms import Form, send, words
from support.markets import MONDAY, row
from support.people import console_of, log_in

pytestmark = pytest.mark.xdist_group("people")

HEADER = "trading_date,period,meter,kwh\n"
READ = "select kwh from meter_reads where meter = 'DENIM' and period = 2 order by trading_date"


@pytest.fixture
def client(desk):
    with console_of(desk.root, acting=True) as client:
        log_in(client, "olga")
        yield client


def upload(client, text, **options):
    return send(client, "/act/upload", files={"reads.csv": text}, **options)


def press(client, preview, button):
    path = preview.url.path
    return send(client, f"{path}/cancel", preview, to=f"{path}/{button}")


def test_the_form_has_every_reading_option():
    assert {field.name for field in READING} == ReadOptions.model_fields.keys() - {
        "unit_is_default"
    }


def test_a_file_is_read_again_with_the_option_that_its_refusal_asks_for(client):
    hours = "".join(f"{MONDAY} {hour:02}:00,{54_000 + hour % 2}\n" for hour in range(24))
    page = upload(client, f"start,kWh\n{hours}", meter_id="DENIM")
    assert "--split-hours" in words(page).partition("Read the same files")[0]
    assert "/ingest" not in page.text
    said = words(send(client, "/act/upload", page, split_hours="true"))
    assert "Table meter_reads. Read use from" in said
    assert "kWh every 60 minutes" in said
    assert "Ingest" in said
    assert "no longer wait here" in words(client.get(page.url))


def test_a_bad_option_gives_the_form_back_with_the_file_kept(client):
    page = upload(client, f"{HEADER}{MONDAY},2,DENIM,27482\n", timezone="Mars")
    assert Form(page, "/act/upload").at_fault == ["timezone"]
    assert 'It cannot be "Mars"' in words(page)
    assert (
        "reads.csv" in words(send(client, "/act/upload", page, timezone="")).partition("Table")[0]
    )


def test_a_header_alone_and_a_mistyped_meter_are_not_plainly_taken_in(client):
    page = upload(client, HEADER)
    assert "change nothing" in words(page)
    assert "/ingest" not in page.text
    said = words(upload(client, f"{HEADER}{MONDAY},2,DENIN,27482\n"))
    assert "go in, but hold 1 day" in said
    assert "DENIN" in said.partition("days would be held")[2]


@pytest.mark.long
def test_every_bad_line_is_in_the_preview_and_on_the_jobs_page(client, server):
    bad = HEADER + "".join(f"{MONDAY},{period},DENIM,much\n" for period in range(1, 19))
    files = {"bad.csv": bad, "good.csv": f"{HEADER}{MONDAY},2,DENIM,27482\n"}
    preview = send(client, "/act/upload", files=files)
    assert words(preview).count("is not a number") == 18
    said = words(press(client, preview, "ingest"))
    assert said.count("is not a number") == 18
    assert "1 step of 2 did not go through" in said


@pytest.mark.long
def test_a_preview_is_checked_again_if_the_record_has_moved_on(desk, client, server):
    first = upload(client, f"{HEADER}{MONDAY},2,DENIM,28481\n")
    desk.ingest(meter_reads=[row(2, meter="DENIM", kwh=26_481)])
    second = press(client, first, "ingest")
    assert "The files were not taken in" in words(second)
    assert desk.sql(READ)[0] == (26_481,)
    # A change that has no bearing on the files does not stop them.
    desk.ingest(market_prices=[row(1, "2021-07-07", usep=100)])
    assert "Finished." in words(press(client, second, "ingest"))
    assert desk.sql(READ)[0] == (28_481,)
    for page in (first, second):
        back = words(client.get(page.url))
        assert "You have pressed Ingest" in back
        assert "Nothing has been stored" not in back
    assert not list((desk.root / "inbox").rglob("*.csv"))
