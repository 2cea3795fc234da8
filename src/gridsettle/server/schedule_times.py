"""When a workspace's daily deployment last ran, and when it next will."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import httpx
from prefect import get_client, settings
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort


@dataclass(frozen=True)
class ScheduleTimes:
    last: datetime | None
    last_state: str | None
    next: datetime | None


def schedule_times(tag: str, url: str, secret: str | None) -> ScheduleTimes | None:
    """Ask the server for the times of the deployments with a tag. None if it does not answer."""
    updates: dict[Any, Any] = {settings.PREFECT_API_AUTH_STRING: secret} if secret else {}
    updates |= {settings.PREFECT_API_URL: url, settings.PREFECT_CLIENT_MAX_RETRIES: 0}
    updates |= {settings.PREFECT_API_REQUEST_TIMEOUT: 2}
    which: dict[str, Any] = {
        "flow_filter": FlowFilter.model_validate({"name": {"any_": ["daily"]}}),
        "deployment_filter": DeploymentFilter.model_validate({"tags": {"all_": [tag]}}),
        "limit": 1,
    }
    started = FlowRunFilter.model_validate({"start_time": {"is_null_": False}})
    waiting = FlowRunFilter.model_validate({"state": {"type": {"any_": ["SCHEDULED"]}}})
    try:
        with settings.temporary_settings(updates), get_client(sync_client=True) as client:
            last = client.read_flow_runs(
                **which, flow_run_filter=started, sort=FlowRunSort.START_TIME_DESC
            )
            coming = client.read_flow_runs(
                **which, flow_run_filter=waiting, sort=FlowRunSort.EXPECTED_START_TIME_ASC
            )
    except (httpx.HTTPError, RuntimeError):
        return None
    return ScheduleTimes(
        last[0].start_time if last else None,
        last[0].state_name if last else None,
        coming[0].expected_start_time if coming else None,
    )
