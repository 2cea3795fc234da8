"""The `estimate` command as a function."""

from datetime import date
from typing import Literal, overload

import polars as pl

from gridsettle import operations
from gridsettle.operations.cautions import unsettled, warn_caller
from gridsettle.operations.estimate_preview import preview_estimates
from gridsettle.operations.frames import incident_id
from gridsettle.schedule.calendar import Days
from gridsettle.workspace.loading import Folder


@overload
def estimate(
    workspace: Folder,
    days: Days,
    *,
    reason: str,
    dry_run: Literal[False] = False,
    as_of: str | date | None = None,
) -> str: ...


@overload
def estimate(
    workspace: Folder,
    days: Days,
    *,
    reason: str = "",
    dry_run: Literal[True],
    as_of: str | date | None = None,
) -> dict[str, pl.DataFrame]: ...


def estimate(
    workspace: Folder,
    days: Days,
    *,
    reason: str = "",
    dry_run: bool = False,
    as_of: str | date | None = None,
) -> str | dict[str, pl.DataFrame]:
    """Open an incident that lets estimates stand for some days' missing metering. Gives its id.

    A dry run stores nothing. It gives three tables: the `estimates`, the `gaps` that no method fills,
    and the `money` by account.
    """
    if not dry_run:
        return incident_id(operations.flow_calls.estimate(workspace, days, reason, as_of))
    found = preview_estimates(workspace, days, as_of)
    warn_caller([*found.warnings, *unsettled(found.incomplete_days)])
    return {"estimates": found.estimates, "gaps": found.gaps, "money": found.money}
