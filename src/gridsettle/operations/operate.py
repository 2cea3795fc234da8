"""`ingest` and `run`: calling a flow with a Prefect server behind it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from gridsettle.cycle.outcome import Outcome
from gridsettle.errors import GridsettleError
from gridsettle.readers.folders import data_files
from gridsettle.server.session import prefect_session
from gridsettle.validation import gate
from gridsettle.workspace import PREFECT_HOME, Workspace


@contextmanager
def operating(workspace: Workspace) -> Iterator[None]:
    """The lock comes first, so that two commands never start two servers on one history."""
    with workspace.exclusive(), prefect_session(workspace.root / PREFECT_HOME, gate.warm_up):
        yield


def ingest(workspace: Workspace, paths: list[Path]) -> list[Outcome]:
    """Take in files, and every data file under any folder."""
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise GridsettleError(f"{path} does not exist. Nothing was taken in.")
        found = data_files(path) if path.is_dir() else [path]
        if not found:
            raise GridsettleError(f"{path} holds no data files. Nothing was taken in.")
        files += [file.parent.resolve() / file.name for file in found]
    with operating(workspace):
        from gridsettle.flows.ingest import ingest
        from gridsettle.flows.ordering import outcomes_of

        return outcomes_of(lambda: ingest(workspace.root, list(dict.fromkeys(files))))


def run(workspace: Workspace, as_of: str | date | None) -> list[Outcome]:
    """Take in the inbox, then do all that is due."""
    clock = None if as_of is None else workspace.calendar.clock(as_of).isoformat()
    with operating(workspace):
        from gridsettle.flows.daily import daily
        from gridsettle.flows.ordering import outcomes_of

        return outcomes_of(lambda: daily(workspace.root, clock))
