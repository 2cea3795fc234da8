"""Marking as Crashed the runs of a process that was killed, which would show as Running for ever."""

import time
from collections.abc import Collection, Mapping
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.states import Crashed

from gridsettle.installed import market_names
from gridsettle.server.tuning import RECORDING_SECONDS

_OPEN = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
# The caller of a function may have flow runs of its own on the server, which have no such tag.
_OF_COMMANDS: dict[str, object] = {
    "deployment_id": {"is_null_": True},
    "tags": {"any_": [f"market:{name}" for name in market_names()]},
}
_CAUSE = "Its process or its server was stopped. The journal shows what was finished."


def _open_flow_runs(client: SyncPrefectClient, **criteria: object) -> list[FlowRun]:
    wanted, runs = FlowRunFilter.model_validate(_OPEN | criteria), list[FlowRun]()
    while page := client.read_flow_runs(flow_run_filter=wanted, offset=len(runs)):
        runs += page
    return runs


def _close(client: SyncPrefectClient, runs: list[FlowRun], tasks: Mapping[str, object]) -> None:
    """Mark flow runs as Crashed, and the open tasks of the flow runs that `tasks` picks out."""
    if runs:
        # The dead process's last reports may still be in the server's queue.
        time.sleep(1.5 * RECORDING_SECONDS)
    within, wanted = FlowRunFilter.model_validate(tasks), TaskRunFilter.model_validate(_OPEN)
    for task in client.read_task_runs(flow_run_filter=within, task_run_filter=wanted):
        client.set_task_run_state(task.id, Crashed(message=_CAUSE), force=True)
    for run in runs:
        client.set_flow_run_state(run.id, Crashed(message=_CAUSE), force=True)


def _among(runs: list[FlowRun]) -> dict[str, object]:
    return {"id": {"any_": [run.id for run in runs]}}


def close_those_of_commands(among_others: Path | None = None) -> None:
    """Close the runs that commands left open. Call it as the only writer, when none can be alive.

    `among_others` is the workspace, if the server has other people's runs too.
    """
    with get_client(sync_client=True) as client:
        runs = [
            run
            for run in _open_flow_runs(client, **_OF_COMMANDS)
            if among_others is None or run.parameters.get("workspace") == str(among_others)
        ]
        _close(client, runs, _among(runs) if among_others else _OF_COMMANDS)


def close_those_of_deployments(deployments: Collection[UUID]) -> None:
    """Close the open runs of deployments, and their subflows. Call it before their runner starts."""
    with get_client(sync_client=True) as client:
        runs, found = list[FlowRun](), _open_flow_runs(client, deployment_id={"any_": deployments})
        while found:
            runs += found
            found = _open_flow_runs(client, parent_flow_run_id={"any_": [run.id for run in found]})
        _close(client, runs, _among(runs))
