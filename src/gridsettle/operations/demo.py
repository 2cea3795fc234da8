"""`demo`: a synthetic market, taken through the whole cycle."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from gridsettle.errors import GridsettleError
from gridsettle.intake.inbox import QUIET_SECONDS
from gridsettle.ledger.entry import acting_as
from gridsettle.ledger.outcome import Outcome
from gridsettle.markets.demos import HOUR, Demonstration, Files, load_demo
from gridsettle.operations import flow_calls
from gridsettle.paths import INBOX
from gridsettle.system.files import write_whole
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import open_workspace


class _Desk:
    """What a demo's story acts through: the real commands, with every outcome kept."""

    def __init__(self, root: Path, workspace: Workspace) -> None:
        self.root, self.workspace = root, workspace
        self.outcomes: list[Outcome] = []

    def when(self, step: str, day: date) -> datetime:
        workspace = self.workspace
        return workspace.timetable.milestone(
            step, day, workspace.calendar, workspace.settings
        ).opens

    def _deliver(self, files: Files) -> list[Path]:
        paths = [self.workspace.root / INBOX / f"{name}.csv" for name in files]
        for path, frame in zip(paths, files.values(), strict=True):
            write_whole(path, frame.write_csv().encode())
            # It is whole, so the run need not wait to see whether more of it comes.
            os.utime(path, (time.time() - QUIET_SECONDS,) * 2)
        return paths

    def ingest(self, as_of: datetime, files: Files) -> None:
        self.outcomes += flow_calls.ingest(self.root, self._deliver(files), as_of=as_of)

    def run(self, as_of: datetime, files: Files | None = None, *, fails: bool = False) -> None:
        self._deliver(files or {})
        outcomes = flow_calls.run(self.root, as_of)
        self.outcomes += [
            replace(outcome, overdue=outcome.overdue and not fails) for outcome in outcomes
        ]

    def _approved(self, as_of: datetime, opened: list[Outcome]) -> str:
        if not (incident := opened[0].incident):
            raise GridsettleError(" ".join(opened[0].problems))
        with acting_as("demo-supervisor"):
            self.outcomes += [*opened, *flow_calls.approve(self.root, incident, as_of + HOUR)]
        return incident

    def rerun(self, as_of: datetime, days: Sequence[date], reason: str) -> str:
        return self._approved(as_of, flow_calls.rerun(self.root, days, reason, as_of=as_of))

    def msp_failure(self, as_of: datetime, day: date, previous_day: date, reason: str) -> str:
        return self._approved(
            as_of, flow_calls.msp_failure(self.root, day, reason, previous_day, as_of=as_of)
        )

    def restored(self, as_of: datetime, day: date, reason: str) -> str:
        return self._approved(as_of, flow_calls.restored(self.root, day, reason, as_of))

    def collapse(self, as_of: datetime, start: str, end: str, reason: str) -> str:
        return self._approved(
            as_of, flow_calls.collapse(self.root, start, end, reason, as_of=as_of)
        )


def demonstrate(
    root: Path, market: str, seed: int, story: str = "usual"
) -> tuple[Demonstration, list[Outcome]]:
    """Play a market's story on the new workspace in `root`."""
    desk = _Desk(root, open_workspace(root))
    with flow_calls.operating(desk.workspace), acting_as("demo-operator"):
        return load_demo(market, story)(desk, seed), desk.outcomes
