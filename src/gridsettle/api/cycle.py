"""Making a workspace, running its cycle, and seeing where it stands."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any, Literal, overload

import polars as pl

from gridsettle import operations
from gridsettle.api.arguments import keep, paths_of
from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few
from gridsettle.operations.cautions import beyond_the_days, cautions_in, unsettled, warn_caller
from gridsettle.operations.frames import finished, needs_frame, outcome_frame, status_frame
from gridsettle.operations.status import status as workspace_status
from gridsettle.operations.stop import stop as stop_server
from gridsettle.settings import read_options
from gridsettle.workspace.loading import Folder


def init(
    workspace: Folder, *, market: str = "nems", role: str = "operator", journal: str | None = None
) -> None:
    """Make a workspace. `journal` is the URL of an empty PostgreSQL database."""
    from gridsettle.operations.init import create_workspace

    create_workspace(Path(workspace), market, role, journal=journal)


@overload
def ingest(
    workspace: Folder,
    paths: Folder | Iterable[Folder],
    *,
    dry_run: Literal[False] = False,
    **options: Any,
) -> pl.DataFrame: ...


@overload
def ingest(
    workspace: Folder, paths: Folder | Iterable[Folder], *, dry_run: Literal[True], **options: Any
) -> dict[str, pl.DataFrame]: ...


def ingest(
    workspace: Folder,
    paths: Folder | Iterable[Folder],
    *,
    dry_run: bool = False,
    profile: str | None = None,
    save_profile: str | None = None,
    **options: Any,
) -> pl.DataFrame | dict[str, pl.DataFrame]:
    """Take in files or folders. Gives a row for each file.

    A dry run stores nothing. It gives three tables: what would come of the `files`, the `money`
    that they would move, by account, and the `holds` that their days would have. Files of
    payments add a fourth: each participant's `receipts`, before and after.
    """
    from gridsettle.operations.profile_use import choices_in_workspace

    files = paths_of(paths)
    choices = choices_in_workspace(workspace, files, read_options(options), profile, save_profile)
    if dry_run:
        from gridsettle.intake.dry_run import PROBLEMS_LISTED
        from gridsettle.operations.preview import preview

        found = preview(workspace, files, choices.options)
        if problems := [problem for file in found.files for problem in file.problems]:
            ways = [f"To read it so: {file.command}" for file in found.files if file.command]
            raise GridsettleError("\n".join([*first_few(problems, PROBLEMS_LISTED), *ways[:10]]))
        keep(choices)
        warn_caller(unsettled(found.incomplete_days))
        holds = {"trading_date": pl.Date, "problem": pl.String, "is_new": pl.Boolean}
        return {
            "files": pl.DataFrame(map(asdict, found.files), infer_schema_length=None),
            "money": found.money,
            "holds": pl.DataFrame(map(asdict, found.holds), holds),
            **({} if found.receipts is None else {"receipts": found.receipts}),
        }
    outcomes = operations.flow_calls.ingest(workspace, files, choices.options)
    outcome_frame(outcomes)
    keep(choices)
    warn_caller(cautions_in(outcome for outcome in outcomes if not outcome.file))
    return outcome_frame([outcome for outcome in outcomes if outcome.file])


def run(
    workspace: Folder, *, as_of: str | date | None = None, dask: str | None = None
) -> pl.DataFrame:
    """Take in the inbox, then do all that is due. Gives a row for each step and day."""
    return outcome_frame(operations.flow_calls.run(workspace, as_of, dask))


def status(workspace: Folder, *, as_of: str | date | None = None) -> pl.DataFrame:
    """Each trading day's stage, what blocks it, and its next deadline."""
    found = workspace_status(workspace, as_of)
    warn_caller(beyond_the_days(found))
    return status_frame(found)


def needs(workspace: Folder, *, as_of: str | date | None = None) -> pl.DataFrame:
    """A row for each thing that needs a person, with the earliest deadline first."""
    found = workspace_status(workspace, as_of)
    warn_caller(map(str, found.undelivered))
    return needs_frame(found)


def set_aside(
    workspace: Folder, keys: str | Iterable[str], *, reason: str, as_of: str | date | None = None
) -> None:
    """Take items off the list of needs, by their keys. It goes on the record."""
    chosen = [keys] if isinstance(keys, str) else list(keys)
    finished(operations.flow_calls.set_aside(workspace, chosen, reason, as_of))


def stop(workspace: Folder) -> bool:
    """Stop the Prefect server that stays in the background. Gives whether one was running."""
    return stop_server(workspace)
