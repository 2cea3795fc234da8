"""What every command that runs a flow shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle.cli.options import cluster
from gridsettle.cli.output import command, showing_progress

if TYPE_CHECKING:
    from gridsettle.cycle.outcome import Outcome
    from gridsettle.workspace import Workspace


@dataclass
class Work:
    workspace: "Workspace"
    outcomes: "list[Outcome]" = field(default_factory=list)

    def propose(self, flow: str, as_of: str | None, **parameters: object) -> None:
        from gridsettle.operations import operate

        self.outcomes = operate.propose(self.workspace, flow, as_of, **parameters)


@contextmanager
def spreading(dask: bool, scheduler: str | None) -> Iterator[None]:
    """Show progress, and spread work over Dask if that was asked for."""
    from gridsettle.server.cluster import on_dask

    with showing_progress(), on_dask(cluster(dask, scheduler)):
        yield


@contextmanager
def operation(root: Path, as_json: bool, debug: bool) -> Iterator[Work]:
    """Open the workspace, show progress, then report the outcomes that the command has set."""
    with command(as_json, debug):
        from gridsettle.cli.views import report
        from gridsettle.workspace import Workspace

        work = Work(Workspace(root))
        with showing_progress():
            yield work
        report(work.outcomes, root, as_json)
