"""A workspace of release 0.1.0 that rests on the rules which have since been corrected.

Facility H has a row that came back. On Monday an approved rerun dispatched X while it was cut off, a
contract had a share of 50, and a rule of the workspace's own multiplied a quotient. A correction to
Monday waits to be posted. Tuesday's rerun is open, and so is an assessment that gives grade A to a
unit that moved against its signal.
"""

import shutil

import pytest

import gridsettle
from gridsettle.incidents import notices
from gridsettle.settlement import statements
from support.desk import Desk
from support.files import ROOT
from support.islanding import rerun
from support.markets import MONDAY, TUESDAY
from support.new_holidays import with_holidays


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(ROOT / "tests/released/uncorrected-1.zip", tmp_path / "workspace")
    return Desk.at(tmp_path / "workspace")


@pytest.mark.long
def test_what_was_published_replays_explains_and_is_written_again_as_it_was(old):
    gridsettle.verify(old.root, replay=True)
    # 50 × 99 MWh at 100.00; and a third of 0.015 as it then came out.
    assert gridsettle.explain(old.root, "RET", MONDAY, 1, "BESC")["value"] == 495_000
    assert gridsettle.explain(old.root, "RET", MONDAY, 1, "LEVY")["value"] == 0
    [(gst,)] = old.sql("select gst from invoices where participant = 'Ret Co'")
    assert gridsettle.explain(old.root, "RET", MONDAY, 1, "GST")["value"] == gst

    folders = [old.root / name for name in ("statements", "incidents", "notices")]
    before = {path: path.read_bytes() for own in folders for path in own.rglob("*.*")}
    for folder in folders:
        shutil.rmtree(folder)
    old.commit(notices.write_notices(old.workspace))
    with with_holidays("2021-07-26"):
        for run in ("preliminary", "final"):
            old.step(statements.write_statements, MONDAY, run)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.long
def test_open_incidents_are_approved_and_later_steps_follow_the_corrected_rules(old):
    scheduled = f"select energy_mw from schedules where facility = 'X' and period = 30 and trading_date = '{TUESDAY}'"
    assert [old.approve(name).result for name in ("INC-2", "INC-3")] == ["done", "done"]
    assert old.sql(scheduled) == [(50,)]
    with pytest.raises(gridsettle.GridsettleError, match=r'cannot be cleared(?s:.*)"H"'):
        rerun(old, [TUESDAY], periods=[30])

    old.ingest(
        facilities=[{"facility": "H", "account": "GEN", "kind": "GRF", "valid_from": "2021-06-02"}]
    )
    # Its base run is the release's rerun, which must still be reproduced.
    old.approve(rerun(old, [TUESDAY], periods=[30]).incident)
    assert old.sql(scheduled) == [(0,)]
    old.finalise(TUESDAY)
    old.publish(day=TUESDAY)
    assert old.sql("select distinct posted_on::text from adjustments") == [(TUESDAY,)]
    gridsettle.verify(old.root, replay=True)
