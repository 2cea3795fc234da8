"""The server that stays between commands."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from prefect.events import emit_event

import gridsettle
from gridsettle.operations.flow_calls import operating
from gridsettle.server import background, state_files
from support.desk import Desk
from support.files import write_rows
from support.history import api_at, states
from support.islanding import provisional, rerun
from support.markets import small_market
from support.processes import COMMAND, environment, eventually, processes_in

pytestmark = pytest.mark.usefixtures("no_other_server")

KILLED_IN_A_TASK = """
import os, sys, time
from pathlib import Path
from prefect import flow, tags, task
from gridsettle.system.locks import only_writer
from gridsettle.server.session import prefect_session

@task(task_run_name="doomed task")
def work():
    print("working", flush=True)
    time.sleep(600)

@flow(flow_run_name="doomed flow")
def doomed():
    work()

with only_writer(root := Path(sys.argv[1])), prefect_session(root / ".prefect"), tags("market:nems"):
    doomed()
"""


def notice(root):
    return state_files.notice_in(root / ".prefect")


def starting(root):
    """The process of a server that has only just begun, which costs little."""
    (home := root / ".prefect").mkdir(exist_ok=True)
    background.note_use(home, 600)
    process = background.start(root, home)
    eventually(lambda: (found := notice(root)) and found.pid == process.pid, 30)
    return process


@pytest.mark.long
def test_one_server_serves_each_command_closes_a_killed_ones_runs_and_idles_out(desk, cli):
    # This returns only if the server holds neither of the command's pipes.
    first = subprocess.run(
        [*COMMAND, "run"], cwd=desk.root, env=environment(), capture_output=True, timeout=200
    )
    assert first.returncode == 0, first.stderr
    [server] = processes_in(desk.root)
    assert not Path(server.cwd()).is_relative_to(desk.root)
    address = json.loads(cli("status", "-w", desk.root, "--json").stdout)["server"]
    assert address in cli("status", "-w", desk.root).stdout
    api = api_at(address, (desk.root / ".prefect/secret").read_text())
    assert "<html" in api.get(f"{address}/v2/").text
    assert api.post("/flows/filter", auth=None).status_code == 401

    assert "Starting" not in cli("run", "-w", desk.root).stderr
    assert [run["state_type"] for run in api.post("/flow_runs/filter").json()] == ["COMPLETED"] * 2

    script = [sys.executable, "-c", KILLED_IN_A_TASK, desk.root]
    with subprocess.Popen(script, env=environment(), stdout=subprocess.PIPE) as command:
        try:
            assert command.stdout.readline() == b"working\n"
            eventually(lambda: states(api, "task_runs").get("doomed task") == "RUNNING", 30)
        finally:
            command.kill()
    eventually(lambda: states(api, "flow_runs")["doomed flow"] == "CRASHED", 30)
    assert states(api, "task_runs")["doomed task"] == "CRASHED"

    desk.set("# idle_minutes = 30", "idle_minutes = 0.005")
    with operating(desk.workspace):
        time.sleep(1)
        assert processes_in(desk.root) == [server]
    eventually(lambda: not processes_in(desk.root) and not notice(desk.root), 15)
    assert json.loads(cli("status", "-w", desk.root, "--json").stdout)["server"] is None


@pytest.mark.long
def test_a_killed_server_is_replaced_and_one_with_no_idle_time_ends_with_its_command(desk, server):
    (killed := starting(desk.root)).kill()
    killed.wait()
    # As if it had been killed while it was making its database.
    (desk.root / ".prefect/making-database").touch()
    (desk.root / ".prefect/prefect.db").write_bytes(b"half")
    assert (desk.root / ".prefect/server.json").exists()
    assert state_files.own_server_address(desk.root) is None

    desk.set("# idle_minutes = 30", "idle_minutes = 0")
    accounts = write_rows(desk.root.parent / "accounts.csv", small_market()["accounts"])
    # The caller's earlier work has left Prefect's queue of events bound to another server.
    emit_event(event="earlier.work", resource={"prefect.resource.id": "caller"})
    gridsettle.ingest(desk.root, accounts)
    eventually(lambda: not processes_in(desk.root), 2)
    with closing(sqlite3.connect(desk.root / ".prefect/prefect.db")) as history:
        ends = history.execute("select state_type from task_run").fetchall()
    assert ends
    assert {end for (end,) in ends} == {"COMPLETED"}
    assert list(state_files.user_cache().glob("prefect-*/empty.db"))


def test_stop_ends_the_server_and_says_whether_there_was_one(desk, cli):
    server = starting(desk.root)
    assert json.loads(cli("stop", "-w", desk.root, "--json").stdout) == {
        "ok": True,
        "stopped": True,
    }
    assert server.wait(5) == 0
    assert gridsettle.stop(desk.root) is False
    assert "is not a workspace" in cli("stop", "-w", desk.root.parent, status=1).stderr


def test_a_server_of_another_version_is_replaced(desk):
    old = starting(desk.root)
    replace(notice(desk.root), version="gridsettle 0.0.1, Prefect 3.0.0").post()
    new = starting(desk.root)
    assert old.wait(5) == 0
    assert [process.pid for process in processes_in(desk.root)] == [new.pid]


@pytest.mark.parametrize("fate", ["deleted", "moved", "restored"])
def test_a_server_goes_with_its_workspace_and_a_copy_never_uses_it(desk, tmp_path, fate):
    server = starting(desk.root)
    copy = shutil.copytree(desk.root, tmp_path / "copy")
    assert state_files.own_server_address(desk.root)
    assert state_files.own_server_address(copy) is None
    assert gridsettle.stop(copy) is False
    if fate == "deleted":
        shutil.rmtree(desk.root)
    else:
        moved = desk.root.rename(tmp_path / "moved")
        assert state_files.own_server_address(moved) is None
    if fate == "restored":
        copy.rename(desk.root)
    assert server.wait(10) == 0
    assert desk.root.exists() == (fate == "restored")


def test_a_machine_keeps_its_own_history_while_another_has_the_workspaces(desk):
    starting(desk.root)
    assert state_files.history_home(desk.root) == desk.root / ".prefect"
    replace(notice(desk.root), machine=f"not-{socket.gethostname()}").post()
    assert state_files.history_home(desk.root).is_relative_to(os.environ["GRIDSETTLE_HOME"])
    assert state_files.own_server_address(desk.root) is None


@pytest.mark.skipif(not psutil.POSIX or os.geteuid(), reason="only root can act as a second login")
@pytest.mark.long
def test_a_second_login_in_the_group_approves_and_stops_the_server():
    second, group = 61001, 61000
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch)).chmod(0o755)
        for name, mode in (("workspace", 0o2770), ("home", 0o700)):
            (folder / name).mkdir()
            os.chown(folder / name, second if name == "home" else 0, group)
            (folder / name).chmod(mode)
        home = str(folder / "home")
        theirs = environment(HOME=home, PREFECT_HOME=home, GRIDSETTLE_HOME=home, USER="second")

        def as_second(*command):
            how = {"user": second, "group": second, "extra_groups": [group], "umask": 0o077}
            env = theirs | {"LOGNAME": "second"}
            return subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, **how)

        def works(python):
            with suppress(OSError):
                return as_second(python, "-m", "gridsettle", "--version").returncode == 0

        # Ours may be in root's home. The system's then does, with our libraries.
        theirs["PYTHONPATH"] = os.pathsep.join(
            p for p in sys.path if not p.startswith(sys.base_prefix)
        )
        pythons = (sys.executable, f"/usr/bin/python3.{sys.version_info.minor}")
        if not (python := next(filter(works, pythons), None)):
            pytest.skip("other logins cannot run this checkout")
        desk = Desk(folder)
        provisional(desk)
        rerun(desk)
        with operating(desk.workspace):
            pass
        for command in (["approve", "INC-1"], ["stop"]):
            done = as_second(python, "-m", "gridsettle", *command, "-w", desk.root)
            assert done.returncode == 0, done.stderr
        assert "has stopped" in done.stdout
        assert desk.sql("select state from incidents") == [("approved",)]
        modes = {path: path.stat().st_mode for path in desk.root.rglob("*")}
        assert [path for path, mode in modes.items() if mode & 0o060 != 0o060] == []
        assert not modes[desk.root / ".prefect/secret"] & 0o007
