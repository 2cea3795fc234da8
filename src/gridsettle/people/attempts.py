"""Slowing wrong passphrases, and journalling them without flooding the record."""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass

from filelock import FileLock, Timeout
from sqlalchemy.exc import OperationalError

from gridsettle.errors import SignInError
from gridsettle.formatting import count
from gridsettle.ledger.details import FailedSignIn, User
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.ledger.steps import SIGN_IN
from gridsettle.paths import KEYS
from gridsettle.system.files import write_whole
from gridsettle.system.sharing import make_folder, writing_for_group
from gridsettle.workspace.light import LightWorkspace

FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 0.25, 8
JOURNAL_EVERY_SECONDS = 15 * 60


class BusyError(SignInError):
    """Another try for the same name is being made to wait."""


@dataclass
class Tally:
    """The wrong passphrases for one name."""

    in_a_row: int = 0
    last_at: float = 0
    unjournalled: int = 0
    journalled_at: float = 0

    @property
    def wait_seconds(self) -> float:
        if not self.in_a_row:
            return 0
        wait = min(FIRST_WAIT_SECONDS * 2.0 ** min(self.in_a_row - 1, 10), LONGEST_WAIT_SECONDS)
        return min(max(self.last_at + wait - time.time(), 0), wait)

    def note(self, *, right: bool) -> None:
        self.in_a_row = 0 if right else self.in_a_row + 1
        if not right:
            self.last_at, self.unjournalled = time.time(), self.unjournalled + 1


def _journal(workspace: LightWorkspace, user: User | None, where: str, tally: Tally) -> None:
    """Journal wrong tries now and then. An unknown name is left out, as it may be a passphrase."""
    if not tally.unjournalled or abs(time.time() - tally.journalled_at) < JOURNAL_EVERY_SECONDS:
        return
    whose = user.name if user else "names that are no user's"
    problem = f"{count(tally.unjournalled, 'wrong passphrase')} for {whose}, the last {where}."
    details = FailedSignIn.model_validate({"for": user and user.name, "tries": tally.unjournalled})
    draft = Draft(step=SIGN_IN, outcome="refused", problems=[problem], details=details)
    with suppress(OperationalError):
        workspace.journal.append(draft, Attempt(as_of=workspace.calendar.clock()))
        tally.unjournalled, tally.journalled_at = 0, time.time()


@contextmanager
def one_try(workspace: LightWorkspace, user: User | None, where: str) -> Iterator[Tally]:
    """Count one try at a passphrase. A name's tries go in turn, and wait longer after each wrong one."""
    path = workspace.root / KEYS / "tries" / f"{user.name.casefold() if user else '_'}.json"
    with writing_for_group(workspace.root), ExitStack() as stack:
        tally = Tally()
        try:
            make_folder(path.parent)
            stack.enter_context(FileLock(f"{path}.lock", timeout=2))
        except Timeout:
            raise BusyError("There have been too many tries. Wait a moment.") from None
        except OSError:
            # A copy that cannot be written to keeps no count, so every try waits.
            time.sleep(1)
        with suppress(OSError, ValueError, TypeError):
            tally = Tally(**json.loads(path.read_bytes()))
        before = asdict(tally)
        time.sleep(tally.wait_seconds)
        yield tally
        _journal(workspace, user, where, tally)
        if asdict(tally) != before:
            with suppress(OSError):
                write_whole(path, json.dumps(asdict(tally)).encode(), durable=False)
