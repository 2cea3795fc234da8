"""`demo`: a synthetic market, taken through the whole cycle."""

import os
import secrets
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from gridsettle.errors import GridsettleError
from gridsettle.incidents import disputing
from gridsettle.intake.inbox import QUIET_SECONDS
from gridsettle.ledger.entry import Attempt, acting_as
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.signatures import Signer, signing_as
from gridsettle.ledger.users import ADMIN, APPROVER, OPERATOR, PARTICIPANT
from gridsettle.markets.demos import HOUR, Demonstration, Files, load_demo
from gridsettle.operations import flow_calls
from gridsettle.paths import INBOX
from gridsettle.people.enrolment import add_user
from gridsettle.people.sign_in import sign_in
from gridsettle.settings import SETTINGS_FILE
from gridsettle.system.files import write_whole
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import open_workspace

TO_UPLOAD = "to-upload"
# Without those that are easily taken for one another.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


def _new_passphrase() -> str:
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(4))


class _Desk:
    """What a demo's story acts through: the real commands, with every outcome kept."""

    def __init__(self, root: Path, workspace: Workspace, now: datetime) -> None:
        self.root, self.workspace, self.now = root, workspace, now
        self.outcomes: list[Outcome] = []
        self._keys: dict[str, Signer] = {}

    def add_users(self, participant: str) -> dict[str, str]:
        """The operator is the admin too, since the first user must be one."""
        passphrases = {name: _new_passphrase() for name in (OPERATOR, APPROVER, PARTICIPANT)}
        for name, passphrase in passphrases.items():
            roles = [ADMIN, name] if name == OPERATOR else [name]
            whose = participant if name == PARTICIPANT else None
            with signing_as(self._keys.get(OPERATOR)):
                add_user(self.root, name, roles, whose, passphrase=passphrase)
            self.workspace = open_workspace(self.root)
            self._keys[name] = sign_in(self.workspace, name, passphrase)
        return passphrases

    def add_settings(self, text: str) -> None:
        write_whole(self.root / SETTINGS_FILE, self.workspace.settings_text + text.encode())
        self.workspace = open_workspace(self.root)

    def acting(self, user: str) -> AbstractContextManager[None]:
        return signing_as(self._keys[user])

    def leave(self, files: Files) -> Path:
        for name, frame in files.items():
            write_whole(self.root / TO_UPLOAD / f"{name}.csv", frame.write_csv().encode())
        return self.root / TO_UPLOAD

    def dispute(self, day: date, account: str, charge: str, reason: str) -> None:
        workspace = self.workspace
        if not (run := workspace.journal.latest(day, workspace.timetable.runs[:1])):
            raise GridsettleError(f"The demo has no statement of {day} to dispute.")
        draft = disputing.dispute(workspace, run, account, (), charge, reason, as_of=self.now)
        with self.acting(PARTICIPANT):
            workspace.journal.append(draft, Attempt(as_of=self.now))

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
            replace(outcome, overdue=outcome.overdue and not fails)
            for outcome in outcomes
            if not (fails and outcome.file and outcome.result == "refused")
        ]

    def _incident(self, as_of: datetime, opened: list[Outcome]) -> str:
        if not (incident := opened[0].incident):
            raise GridsettleError(" ".join(opened[0].problems))
        self.outcomes += opened
        if not self._keys:
            with acting_as("demo-supervisor"):
                self.outcomes += flow_calls.approve(self.root, incident, as_of + HOUR)
        return incident

    def rerun(self, as_of: datetime, days: Sequence[date], reason: str) -> str:
        return self._incident(as_of, flow_calls.rerun(self.root, days, reason, as_of=as_of))

    def msp_failure(self, as_of: datetime, day: date, previous_day: date, reason: str) -> str:
        return self._incident(
            as_of, flow_calls.msp_failure(self.root, day, reason, previous_day, as_of=as_of)
        )

    def restored(self, as_of: datetime, day: date, reason: str) -> str:
        return self._incident(as_of, flow_calls.restored(self.root, day, reason, as_of))

    def collapse(self, as_of: datetime, start: str, end: str, reason: str) -> str:
        return self._incident(
            as_of, flow_calls.collapse(self.root, start, end, reason, as_of=as_of)
        )


def demonstrate(
    root: Path, market: str, seed: int, story: str = "usual", now: datetime | None = None
) -> tuple[Demonstration, list[Outcome]]:
    """Play a market's story on the new workspace in `root`. A live one runs up to `now`."""
    workspace = open_workspace(root)
    desk = _Desk(root, workspace, workspace.calendar.clock(now))
    with flow_calls.operating(desk.workspace), acting_as("demo-operator"):
        return load_demo(market, story)(desk, seed), desk.outcomes
