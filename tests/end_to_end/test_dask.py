import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from datetime import date

import pytest
from distributed import Client

from gridsettle.server.access import listen
from support.desk import Desk
from support.markets import TUESDAY, WEDNESDAY, every_period, row, small_market

THURSDAY = "2021-07-08"


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, on loopback."""
    with listen(0) as probe:
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *quiet]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *quiet]] * 2
    with ExitStack() as stack:
        started = [
            stack.enter_context(subprocess.Popen(own, cwd=tmp_path, stderr=subprocess.DEVNULL))
            for own in commands
        ]
        for process in started:
            stack.callback(process.kill)
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield address, client, started[1]


def story(root):
    fields = {
        "step",
        "trading_date",
        "outcome",
        "inputs",
        "outputs",
        "problems",
        "warnings",
        "validation",
        "details",
    }
    return [entry.model_dump(include=fields) for entry in Desk.at(root).workspace.journal.entries()]


@pytest.mark.long
def test_a_backfill_a_replay_and_a_study_come_out_the_same_though_a_worker_is_killed(
    server, cluster, desk, cli, tmp_path
):
    address, client, worker = cluster
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    # Monday's adjustment waits to be posted, Tuesday is held, and Thursday's load is far from the week's.
    market = small_market(TUESDAY, WEDNESDAY, THURSDAY)
    market["withdrawals"] = [row(1, account="RET", weq_mwh=98), *market["withdrawals"][1:96]]
    market["withdrawals"] += every_period([THURSDAY], account="RET", weq_mwh=60)
    desk.ingest(**{name: rows for name, rows in market.items() if "period" in rows[0]})
    alone = shutil.copytree(desk.root, tmp_path / "alone")
    cli("run", "--as-of", "2021-07-31", "-w", alone, status=1)

    def kill_when_busy():
        while not all(client.processing().values()):
            time.sleep(0.01)
        worker.kill()

    threading.Thread(target=kill_when_busy, daemon=True).start()
    done = cli("run", "--as-of", "2021-07-31", "--scheduler", address, "-w", desk.root, status=1)
    assert worker.poll() is not None
    assert "within 30% of the same period" in done.stderr
    assert story(desk.root) == story(alone)
    assert desk.sql("select distinct posted_on from adjustments") == [(date(2021, 7, 7),)]

    for command in (
        ["verify", "--replay"],
        ["study", "rules", "--set", "rules.wcq_from=2030-01-01"],
    ):
        assert (
            cli(*command, "-w", desk.root, "--scheduler", address).stdout
            == cli(*command, "-w", desk.root).stdout
        )
