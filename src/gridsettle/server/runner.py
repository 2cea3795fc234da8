"""Registers a `prefect.yaml`'s deployments for one workspace, and runs them until it is stopped.

It is started as a process of its own: runner WORKSPACE MARKET FILE HEARTBEAT SERVER, where SERVER
is "own" or "shared". It touches HEARTBEAT whenever it finds its deployments in place on the server.
"""

import asyncio
import os
import sys
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client, settings
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner

from gridsettle.server import abandoned_runs, deployments
from gridsettle.system.urls import without_password

POLL_SECONDS = 3
_ONE_TRY: dict[Any, Any] = {
    settings.PREFECT_CLIENT_MAX_RETRIES: 0,
    settings.PREFECT_API_REQUEST_TIMEOUT: 10,
}


def _is_outage(error: httpx.HTTPError) -> bool:
    return not isinstance(error, httpx.HTTPStatusError) or error.response.is_server_error


async def _wait_for_server() -> None:
    said = False
    while True:
        try:
            with settings.temporary_settings(_ONE_TRY):
                async with get_client() as client:
                    await client.read_flows(limit=1)
            return
        except httpx.HTTPError as error:
            if not _is_outage(error):
                sys.exit(
                    f"The Prefect server refuses the runner: {str(error).partition(' for ')[0]}."
                )
        if not said:
            url = without_password(settings.PREFECT_API_URL.value())
            print(f"The Prefect server at {url} does not answer. Waiting for it.", flush=True)
        said = True
        await asyncio.sleep(1)


async def _keep_watch(runner: Runner, deployment: UUID, tag: str, heartbeat: Path) -> None:
    """Touch the heartbeat while the deployment is ours. If it is not, exit so as to be restarted."""
    # Until it has started, a runner that is stopped does not pause its deployments.
    while not runner.started:
        await asyncio.sleep(0.05)
    with settings.temporary_settings(_ONE_TRY):
        async with get_client() as client:
            while True:
                try:
                    if tag not in (await client.read_deployment(deployment)).tags:
                        break
                    heartbeat.touch()
                except ObjectNotFound:
                    break
                except (httpx.HTTPError, OSError):
                    pass
                await asyncio.sleep(POLL_SECONDS)
    print("The server no longer has this workspace's deployments.", flush=True)
    # An orderly end would pause deployments that are now another's.
    os._exit(1)


async def _serve(root: Path, market: str, file: Path, heartbeat: Path, server: str) -> None:
    definitions, tag = deployments.definitions_in(file, market), deployments.workspace_tag(root)
    if not definitions:
        sys.exit(f"{file} has no deployment for this market.")
    await _wait_for_server()
    suffix = deployments.name_suffix(definitions, root, tag) if server == "shared" else ""
    runner = Runner("gridsettle", query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=2)
    registered = []
    for definition in definitions:
        deployment = deployments.deployment_of(definition, root, market, tag, suffix)
        registered.append(await runner.aadd_deployment(deployment))
        if deployment.schedules:
            # A run does all that is due, so one now makes up for any that were missed.
            async with get_client() as client:
                await client.create_flow_run_from_deployment(registered[-1], name="catch-up")
    abandoned_runs.close_those_of_deployments(registered)
    watch = asyncio.create_task(_keep_watch(runner, registered[0], tag, heartbeat))
    try:
        await runner.start()
    finally:
        watch.cancel()


if __name__ == "__main__":
    _root, _market, _file, _heartbeat, _server = sys.argv[1:]
    asyncio.run(_serve(Path(_root), _market, Path(_file), Path(_heartbeat), _server))
