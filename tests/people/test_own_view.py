"""What a participant finds behind its own statement."""

import re

import pytest

import gridsettle
from support.forms import words
from support.markets import MONDAY, TUESDAY, row
from support.people import console_of, log_in

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]


def test_a_tree_gives_a_readings_history_and_a_contracts_terms_in_plain_notation(settled):
    settled.now = "2021-09-01T10:30"
    settled.ingest(meter_reads=[row(1, TUESDAY, meter="CRIMSON", kwh=70_000)])
    settled.publish("final", TUESDAY)
    final = settled.workspace.journal.find(f"final:{TUESDAY}").seq
    with console_of(settled.root) as client:
        log_in(client, "coral")

        def tree(charge, period=1):
            return words(
                client.get(
                    f"/entries/{final}/explain?account=CORAL&period={period}&charge={charge}"
                )
            )

        assert re.search(
            r"CRIMSON = 70000\S* · came 1 Sep 2021 10:30 · corrected from 71333", tree("LESD")
        )
        assert "corrected" not in tree("LESD", 2)
        contract = tree("BESC")
        assert ("baq_mwh CORAL = 1.00" in contract, "bif CORAL = 0.40" in contract) == (True, True)
        assert "38.719" not in contract
        log_in(client, "aud")
        assert "round(1.00 + (0.00 × 70.00) + (0.40 × 38.719), 3)" in tree("BESC")
        for (charge,) in settled.sql("select distinct charge from charges where account = 'CORAL'"):
            assert not re.findall(r"coalesce|CASE WHEN|greatest\(|\.\d{11}", tree(charge)), charge


def test_files_have_their_own_names_a_month_has_whole_hashes_and_no_line_is_not_zero(settled):
    runs = [settled.workspace.journal.find(f"{run}:{MONDAY}") for run in ("preliminary", "final")]
    with console_of(settled.root) as client:
        log_in(client, "delta")
        links = re.findall(r'href="([^"]+DELTA\.csv)"', client.get(f"/days/{MONDAY}").text)
        assert {
            client.get(link).headers["content-disposition"].split('"')[1] for link in links
        } == {f"DELTA-{MONDAY}-{run.step}.csv" for run in runs}
        hashes = re.findall(
            r"\b[0-9a-f]{64}\b", client.get("/statement?account=DELTA&month=2021-07").text
        )
        assert runs[1].hash in hashes
        gridsettle.verify(settled.root, anchor=runs[1].hash)
        for asked in ("charge=NOPE", "period=49", "charge=GESC&period=1", "charge=LESD&period=0"):
            page = client.get(f"/entries/{runs[0].seq}/explain?account=DELTA&{asked}")
            assert (page.status_code, "has no" in words(page)) == (404, True), asked
