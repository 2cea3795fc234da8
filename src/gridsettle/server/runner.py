"""Registers a `prefect.yaml`'s deployments for one workspace, and runs them until it is stopped.

It is started as a process of its own: runner WORKSPACE FILE READY.
"""

import asyncio
import sys
from pathlib import Path

import yaml
from prefect import get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

POLL_SECONDS = 3


async def _serve(workspace: str, definitions: Path, ready: Path) -> None:
    runner = Runner("gridsettle", query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=2)
    for own in yaml.safe_load(definitions.read_text("utf-8"))["deployments"]:
        schedules = [
            DeploymentScheduleCreate(
                slug=times.pop("slug", None), active=times.pop("active", True), schedule=times
            )
            for times in own.get("schedules") or []
        ]
        deployment = await runner.aadd_deployment(
            RunnerDeployment.from_entrypoint(
                own["entrypoint"],
                own["name"],
                description=own.get("description"),
                schedules=schedules,
                parameters=(own.get("parameters") or {}) | {"workspace": workspace},
            )
        )
        if schedules:
            # A run does all that is due, so one now makes up for any that were missed.
            async with get_client() as client:
                await client.create_flow_run_from_deployment(deployment, name="catch-up")
    ready.touch()
    await runner.start()


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])))
