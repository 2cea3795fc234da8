"""The functions in a caller's own program, each in a new process with no server configured."""

import subprocess
import sys

import pytest

from support.markets import small_market
from support.processes import environment

pytestmark = pytest.mark.usefixtures("no_other_server")


def output_of(script, *arguments, **variables):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(
        command, env=environment(**variables), capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


NOTEBOOK = """
import asyncio, gc, logging, os, sqlite3, sys, warnings
import gridsettle

logging.basicConfig(filename=sys.argv[1] + ".log", filemode="w", level=logging.INFO)

def surroundings():
    root, variables = logging.getLogger(), {k: v for k, v in os.environ.items() if "proxy" in k.lower()}
    return [*root.handlers], root.level, warnings.showwarning, logging.raiseExceptions, gc.get_threshold(), variables

async def cell():
    before = surroundings()
    gridsettle.run(sys.argv[1], as_of="2021-07-08")
    print(surroundings() == before)

    import great_expectations as gx
    theirs = gx.get_context(mode="ephemeral")
    gridsettle.run(sys.argv[1], as_of="2021-07-31")
    suite = gx.ExpectationSuite(name="theirs")
    theirs.suites.add(suite).add_expectation(gx.expectations.ExpectColumnToExist(column="a"))
    print(gx.data_context.data_context.context_factory.project_manager.get_current_project() is theirs)

    history = sqlite3.connect(sys.argv[1] + "/.prefect/prefect.db")
    recorded = {key for (key,) in history.execute("select id from task_run where state_type = 'COMPLETED'")}
    print({*gridsettle.query(sys.argv[1], "select task_run_id from journal")["task_run_id"].drop_nulls()} <= recorded)

asyncio.run(cell())
logging.info("The caller's own line")
"""


@pytest.mark.long
def test_a_call_in_a_notebook_waits_for_its_history_and_leaves_all_as_it_was(desk):
    desk.ingest(**small_market())
    said, errors = output_of(NOTEBOOK, desk.root)
    assert (said, errors) == (["True"] * 3, "")
    assert desk.root.with_suffix(".log").read_text().endswith("The caller's own line\n")


THEIR_FLOW = """
import sys
from pathlib import Path
from prefect import flow, get_client, runtime
import gridsettle

@flow
def theirs(workspace: str):
    try:
        gridsettle.approve(workspace, gridsettle.resettle(workspace, "2021-07-05", reason="Too soon"))
    except gridsettle.GridsettleError:
        print("refused")
    print(*set(gridsettle.ingest(workspace, Path(sys.argv[2]))["result"]))
    print(gridsettle.run(workspace, as_of="2021-07-31")["step"][-1])
    with get_client(sync_client=True) as client:
        print(client.read_flow_run(runtime.flow_run.id).state_name)

print(theirs(sys.argv[1], return_state=True).name)
"""
AS_EXPECTED = ["refused", "done", "final-statements", "Running", "Completed"]


@pytest.mark.long
def test_calls_work_within_a_callers_flow_that_has_no_server(desk, tmp_path):
    folder = desk.files(**small_market())[0].parent
    patient = {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180"}
    assert (
        output_of(THEIR_FLOW, desk.root, folder, PREFECT_HOME=str(tmp_path), **patient)[0]
        == AS_EXPECTED
    )


@pytest.mark.long
def test_a_call_that_fails_does_not_crash_the_callers_run_on_the_same_server(server, desk):
    folder = desk.files(**small_market())[0].parent
    shared = {"PREFECT_API_URL": server.api_url, "PREFECT_API_AUTH_STRING": server.auth_string}
    assert output_of(THEIR_FLOW, desk.root, folder, **shared)[0] == AS_EXPECTED
