"""The workspace's own Prefect server forgets old flow runs, if it is set to."""

import sqlite3
from contextlib import closing

import pytest

import gridsettle
from gridsettle.server.history_limit import history_days
from support.markets import small_market
from support.people import passphrase
from support.processes import eventually

KEEP = ("# Such as: keep_history_days = 400", "keep_history_days = 30")


def test_with_users_the_setting_waits_for_its_approval(desk):
    assert history_days(desk.root) is None
    desk.set(*KEEP)
    assert history_days(desk.root) == 30
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    desk.set("keep_history_days = 30", "keep_history_days = 1")
    assert history_days(desk.root) == 30


@pytest.mark.long
def test_old_runs_go_with_their_subflows_tasks_logs_and_artifacts(desk, no_other_server):
    def ids():
        with closing(sqlite3.connect(desk.root / ".prefect/prefect.db", timeout=60)) as history:
            tables = ("flow_run", "task_run", "log", "artifact")
            return [{own for (own,) in history.execute(f"select id from {t}")} for t in tables]

    desk.ingest(**small_market())
    gridsettle.run(desk.root, as_of="2021-07-06T13:00")
    gridsettle.stop(desk.root)
    old = ids()
    assert all(old)
    assert len(old[0]) > 1
    with closing(sqlite3.connect(desk.root / ".prefect/prefect.db")) as history, history:
        history.execute("update flow_run set end_time = datetime(end_time, '-31 days')")
    desk.set(*KEEP)
    gridsettle.run(desk.root, as_of="2021-07-06T14:00")
    eventually(lambda: not any(now & then for now, then in zip(ids(), old, strict=True)), 60)
    assert ids()[0]
    gridsettle.verify(desk.root)
