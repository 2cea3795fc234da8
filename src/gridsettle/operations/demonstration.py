"""`demo`: a synthetic market, taken through the whole cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from importlib import import_module
from pathlib import Path

import polars as pl

from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.outcome import Outcome
from gridsettle.errors import GridsettleError
from gridsettle.files import write_whole
from gridsettle.ledger.entry import acting_as
from gridsettle.operations import operate
from gridsettle.operations.create import create_workspace
from gridsettle.workspace import INBOX, Workspace

HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Demonstration:
    """`story` says what was done. `pages` and `commands` are what to try next, and why."""

    story: str
    outcomes: list[Outcome]
    pages: dict[Path, str]
    commands: list[list[str]]


class Stage:
    """The desk at which a demonstration is played. It keeps every outcome."""

    def __init__(self, root: Path, workspace: Workspace) -> None:
        self.root, self.workspace = root, workspace
        self.outcomes: list[Outcome] = []

    def when(self, step: str, day: date) -> datetime:
        workspace = self.workspace
        return (
            cycle_of(workspace).milestone(step, day, workspace.calendar, workspace.settings).opens
        )

    def deliver(self, files: Mapping[str, pl.DataFrame]) -> list[Path]:
        paths = [self.workspace.root / INBOX / f"{name}.csv" for name in files]
        for path, frame in zip(paths, files.values(), strict=True):
            write_whole(path, frame.write_csv().encode())
        return paths

    def ingest(self, as_of: datetime, files: Mapping[str, pl.DataFrame]) -> None:
        self.outcomes += operate.call_flow(
            self.workspace, "ingest.ingest", as_of, paths=self.deliver(files)
        )

    def run(self, as_of: datetime, files: Mapping[str, pl.DataFrame] | None = None) -> None:
        self.deliver(files or {})
        self.outcomes += operate.run(self.workspace, as_of)

    def incident(self, flow: str, as_of: datetime, **parameters: object) -> str:
        """Open one, and have a second user approve it an hour later."""
        opened = operate.propose(self.workspace, flow, as_of, **parameters)
        if not (incident := opened[0].incident):
            raise GridsettleError(" ".join(opened[0].problems))
        with acting_as("demo-supervisor"):
            self.outcomes += [*opened, *operate.approve(self.workspace, incident, as_of + HOUR)]
        return incident


def demonstrate(root: Path, market: str, seed: int) -> Demonstration:
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise GridsettleError(f"{root} is not empty. Name a new folder: gridsettle demo DIR.")
    workspace = create_workspace(root, market, "operator", synthetic=True)
    play = import_module(f"gridsettle.operations.demo_{market}").play
    with operate.operating(workspace), acting_as("demo-operator"):
        shown: Demonstration = play(Stage(root, workspace), seed)
    return shown
