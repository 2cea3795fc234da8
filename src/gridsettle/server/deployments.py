"""Which deployments a workspace has, and what they are called on a server that others use too."""

import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from prefect import get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import RunnerDeployment

from gridsettle.errors import GridsettleError
from gridsettle.paths import PREFECT_HOME
from gridsettle.system.files import sha256, write_whole

Definition = dict[str, Any]
_WORKSPACE_TAG, _MARKET_TAG = "workspace:", "market:"


def definitions_in(file: Path, market: str | None = None) -> list[Definition]:
    """The deployments in a `prefect.yaml`, less any that is tagged for other markets alone."""

    def suits(definition: Definition) -> bool:
        markets = [tag for tag in definition.get("tags") or [] if tag.startswith(_MARKET_TAG)]
        return not market or not markets or f"{_MARKET_TAG}{market}" in markets

    return list(filter(suits, yaml.safe_load(file.read_text("utf-8"))["deployments"]))


def workspace_tag(root: Path) -> str:
    """The tag of a workspace's deployments. It differs between copies, and between machines."""
    path = root / PREFECT_HOME / "id"
    if not path.exists():
        write_whole(path, secrets.token_hex(16).encode())
    return _WORKSPACE_TAG + sha256(path.read_bytes() + os.fsencode(root))[:8]


def belongs_to(deployment: DeploymentResponse, root: Path, tag: str | None = None) -> bool:
    """Whether a deployment is this workspace's. A paused or untagged one at its path is an old one."""
    tags = {name for name in deployment.tags if name.startswith(_WORKSPACE_TAG)}
    place = deployment.parameters.get("workspace")
    return not place or (place == str(root) and (deployment.paused or not tag or tags <= {tag}))


def _registered(definitions: Sequence[Definition], suffix: str = "") -> list[DeploymentResponse]:
    wanted = {(definition["name"] + suffix, definition["entrypoint"]) for definition in definitions}
    named = DeploymentFilter(name=DeploymentFilterName(any_=[name for name, _ in wanted]))
    with get_client(sync_client=True) as client:
        found = client.read_deployments(deployment_filter=named)
    return [
        deployment for deployment in found if (deployment.name, deployment.entrypoint) in wanted
    ]


def name_suffix(definitions: Sequence[Definition], root: Path, tag: str) -> str:
    """What to add to deployments' names: nothing for a server's first workspace, else its own name."""
    words = "".join(c if c.isalnum() else "-" for c in root.name)[:40]
    suffix = f"-{words}-{tag.removeprefix(_WORKSPACE_TAG)}"
    taken = not all(belongs_to(deployment, root, tag) for deployment in _registered(definitions))
    return suffix if taken or _registered(definitions, suffix) else ""


def deployment_of(
    definition: Definition, root: Path, market: str, tag: str, suffix: str
) -> RunnerDeployment:
    schedules = [
        DeploymentScheduleCreate.model_validate(
            {
                "slug": times.get("slug"),
                "active": times.get("active", True),
                "schedule": {key: times[key] for key in times.keys() - {"slug", "active"}},
            }
        )
        for times in definition.get("schedules") or []
    ]
    others = [text for text in definition.get("tags") or [] if not text.startswith(_MARKET_TAG)]
    return RunnerDeployment.from_entrypoint(
        definition["entrypoint"],
        definition["name"] + suffix,
        description=definition.get("description"),
        schedules=schedules,
        tags=[f"{_MARKET_TAG}{market}", tag, *others],
        parameters=(definition.get("parameters") or {}) | {"workspace": str(root)},
    )


def check_workspace() -> dict[str, str]:
    """The build step of `prefect deploy`, which would take an unset variable for an empty path."""
    given = os.environ.get("GRIDSETTLE_WORKSPACE", "")
    # The worker may be on another system, so the folder need not exist here.
    if not given.startswith(("/", "\\\\")) and given[1:3] not in (":\\", ":/"):
        raise GridsettleError(
            "Set GRIDSETTLE_WORKSPACE to the full path at which the worker finds the workspace. "
            "Nothing was deployed."
        )
    file = Path("prefect.yaml")
    for deployment in _registered(definitions_in(file) if file.exists() else []):
        if (place := deployment.parameters.get("workspace")) and Path(place) != Path(given):
            raise GridsettleError(
                f"The deployment {deployment.name} belongs to the workspace {place}. Give this "
                "workspace's deployments other names in prefect.yaml, or delete those of that workspace."
            )
    return {}
