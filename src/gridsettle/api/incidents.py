"""Proposing a change, and deciding it."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal, overload

import polars as pl

from gridsettle import operations
from gridsettle.errors import GridsettleError
from gridsettle.operations.cautions import unsettled, warn_caller
from gridsettle.operations.frames import finished, incident_id, outcome_frame
from gridsettle.schedule.calendar import Days
from gridsettle.settings import PricingRun
from gridsettle.workspace.loading import Folder


def provisionalise(
    workspace: Folder,
    day: str | date,
    *,
    reason: str,
    periods: str | None = None,
    as_of: str | date | None = None,
) -> pl.DataFrame:
    """Hold prices that are not yet final. `periods` is such as "23-48"."""
    return outcome_frame(
        operations.flow_calls.provisionalise(workspace, day, reason, periods, as_of)
    )


def rerun(
    workspace: Folder,
    days: Days,
    *,
    reason: str,
    periods: str | None = None,
    alternate_buses: Mapping[str, str] | None = None,
    corrections: Iterable[Folder] = (),
    as_of: str | date | None = None,
) -> str:
    """Open an incident that revises prices. Gives its id."""
    files = map(Path, corrections)
    return incident_id(
        operations.flow_calls.rerun(workspace, days, reason, periods, alternate_buses, files, as_of)
    )


def confirm(
    workspace: Folder,
    days: Days,
    *,
    reason: str,
    periods: str | None = None,
    as_of: str | date | None = None,
) -> str:
    """Open an incident that keeps provisional prices as they are. Gives its id."""
    return incident_id(operations.flow_calls.confirm(workspace, days, reason, periods, as_of))


def administer(
    workspace: Folder,
    what: str,
    *,
    reason: str,
    as_of: str | date | None = None,
    run: PricingRun | None = None,
    system_operator: str | None = None,
    **details: Any,
) -> str:
    """Open an incident: "msp-failure", "restored" or "collapse". Gives its id.

    `details` are the command's own: day, previous_day, option, start, end and price.
    In the SEM, a failure's `run` is by default whichever are lacking and can be due.
    A collapse's `system_operator` is the one that declared it.
    """
    calls = operations.flow_calls
    if run is not None and what != "msp-failure":
        raise GridsettleError("run is only for msp-failure.")
    if system_operator is not None and what != "collapse":
        raise GridsettleError("system_operator is only for collapse.")
    if what == "msp-failure":
        return incident_id(
            calls.msp_failure(workspace, reason=reason, as_of=as_of, run=run, **details)
        )
    if what == "restored":
        return incident_id(calls.restored(workspace, reason=reason, as_of=as_of, **details))
    if what == "collapse":
        details |= {"system_operator": system_operator}
        return incident_id(calls.collapse(workspace, reason=reason, as_of=as_of, **details))
    raise GridsettleError(f"{what!r} is not msp-failure, restored or collapse.")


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
    from gridsettle.operations.estimate_preview import preview_estimates

    if not dry_run:
        return incident_id(operations.flow_calls.estimate(workspace, days, reason, as_of))
    found = preview_estimates(workspace, days, as_of)
    warn_caller([*found.warnings, *unsettled(found.incomplete_days)])
    return {"estimates": found.estimates, "gaps": found.gaps, "money": found.money}


def withdraw(
    workspace: Folder, file: Folder | int, *, reason: str, as_of: str | date | None = None
) -> str | None:
    """Take back a file, by its name, its path or its journal entry.

    If a published figure rests on it, this opens an incident and gives its id.
    """
    return finished(operations.flow_calls.withdraw(workspace, str(file), reason, as_of))


def resettle(workspace: Folder, days: Days, *, reason: str, as_of: str | date | None = None) -> str:
    """Open an incident that settles final days again on today's data and rules. Gives its id."""
    return incident_id(operations.flow_calls.resettle(workspace, days, reason, as_of))


def propose(workspace: Folder, *, reason: str, as_of: str | date | None = None) -> str:
    """Open an incident that puts changed settings, suites, rules or profiles in force. Gives its id."""
    return incident_id(operations.flow_calls.propose(workspace, reason, as_of))


def approve(workspace: Folder, incident: str, *, as_of: str | date | None = None) -> pl.DataFrame:
    """Publish what an incident proposed. The acting user is `GRIDSETTLE_USER`, else the login."""
    return outcome_frame(operations.flow_calls.approve(workspace, incident, as_of))


def reject(
    workspace: Folder, incident: str, *, reason: str, as_of: str | date | None = None
) -> pl.DataFrame:
    """Close an incident, changing nothing."""
    return outcome_frame(operations.flow_calls.reject(workspace, incident, reason, as_of))
