"""Refusing guesses at a passphrase that come too fast, and journalling them without flooding the record.

No try ever waits, so no one can hold up another. A name that is no user's is counted as any other is.
"""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from math import ceil

from filelock import FileLock, Timeout
from sqlalchemy.exc import OperationalError

from gridsettle.errors import SignInError
from gridsettle.formatting import count
from gridsettle.ledger.details import FailedSignIn, User
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.ledger.steps import SIGN_IN
from gridsettle.paths import KEYS
from gridsettle.system.files import sha256, write_whole
from gridsettle.system.sharing import make_folder, writing_for_group
from gridsettle.workspace.light import LightWorkspace

# How many wrong tries in a row cost no wait: of a name from one client, of a client, and of a name.
FREE_TRIES = {"both": 3, "client": 20, "name": 10}
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 1, 60
FORGOTTEN_AFTER_SECONDS = 3600
JOURNAL_EVERY_SECONDS = 15 * 60
MOST_KEPT = 2000


class BusyError(SignInError):
    """A try that came too soon after wrong ones. Its passphrase was not looked at."""

    def __init__(self, seconds: float) -> None:
        self.seconds = ceil(seconds)
        super().__init__(
            f"There have been too many wrong tries. Wait {count(self.seconds, 'second')}."
        )


@dataclass
class _Tallies:
    """`wrong` has each counter's tries in a row, and the time of the last.

    `trusted` are the names that have signed in from each client. `unjournalled` is by user, and has
    the wrong tries that the journal lacks, and when it was last told.
    """

    wrong: dict[str, tuple[int, float]] = field(default_factory=dict)
    trusted: dict[str, float] = field(default_factory=dict)
    unjournalled: dict[str, tuple[int, float]] = field(default_factory=dict)

    def in_a_row(self, counter: str) -> int:
        tries, last = self.wrong.get(counter, (0, 0))
        return tries if abs(time.time() - last) < FORGOTTEN_AFTER_SECONDS else 0

    def wait(self, counter: str) -> float:
        if (over := self.in_a_row(counter) - FREE_TRIES[counter.partition(" ")[0]]) < 0:
            return 0
        wait = min(FIRST_WAIT_SECONDS * 2.0 ** min(over, 10), LONGEST_WAIT_SECONDS)
        return min(self.wrong[counter][1] + wait - time.time(), wait)


@contextmanager
def _tallies(workspace: LightWorkspace) -> Iterator[_Tallies]:
    """They are locked only while they are read and changed, and never while a key is unlocked."""
    path, tallies = workspace.root / KEYS / "tries" / "tallies.json", _Tallies()
    with writing_for_group(workspace.root), ExitStack() as stack:
        try:
            make_folder(path.parent)
            stack.enter_context(FileLock(f"{path}.lock", timeout=10, poll_interval=0.005))
        except Timeout:
            raise BusyError(1) from None
        except OSError:
            # A copy that cannot be written to keeps no count, so every try waits.
            time.sleep(0.5)
        with suppress(OSError, ValueError, TypeError):
            tallies = _Tallies(**json.loads(path.read_bytes()))
        yield tallies
        newest = {
            name: dict(list(kept.items())[-MOST_KEPT:]) for name, kept in asdict(tallies).items()
        }
        with suppress(OSError):
            write_whole(path, json.dumps(newest).encode(), durable=False)


def _counters(name: str, client: str) -> tuple[str, str, str]:
    """A name is kept only as a few digits of its hash, since it may be a passphrase typed by mistake."""
    digits = sha256(name.casefold().encode(errors="replace"))[:5]
    return f"both {digits} {client}", f"client {client}", f"name {digits}"


def begin_try(workspace: LightWorkspace, name: str, client: str) -> None:
    """Refuse a try that is early. Any other counts as wrong until it is known not to be.

    Other people's guesses do not hold up a name at a client from which it has signed in before.
    """
    both, *others = _counters(name, client)
    with _tallies(workspace) as tallies:
        judged = [both] if both in tallies.trusted else [both, *others]
        if (wait := max(map(tallies.wait, judged))) > 0:
            raise BusyError(wait)
        for counter in (both, *others):
            tries = tallies.in_a_row(counter) + 1
            tallies.wrong.pop(counter, None)
            tallies.wrong[counter] = (tries, time.time())


def end_try(
    workspace: LightWorkspace, name: str, user: User | None, client: str, where: str, *, right: bool
) -> None:
    both, *others = _counters(name, client)
    with _tallies(workspace) as tallies:
        if right:
            tallies.wrong.pop(both, None)
            tallies.trusted.pop(both, None)
            tallies.trusted[both] = time.time()
            for counter in others:
                tries, last = tallies.wrong.get(counter, (1, 0))
                tallies.wrong[counter] = (tries - 1, last)
        whose = user.name.casefold() if user else ""
        tries, told_at = tallies.unjournalled.get(whose, (0, 0))
        tries += not right
        if tries and abs(time.time() - told_at) >= JOURNAL_EVERY_SECONDS:
            with suppress(OperationalError):
                _journal(workspace, user, where, tries)
                tries, told_at = 0, time.time()
        tallies.unjournalled[whose] = (tries, told_at)


def _journal(workspace: LightWorkspace, user: User | None, where: str, tries: int) -> None:
    """An unknown name is left out, as it may be a passphrase."""
    whose = user.name if user else "names that are no user's"
    problem = f"{count(tries, 'wrong passphrase')} for {whose}, the last {where}."
    details = FailedSignIn.model_validate({"for": user and user.name, "tries": tries})
    draft = Draft(step=SIGN_IN, outcome="refused", problems=[problem], details=details)
    workspace.journal.append(draft, Attempt(as_of=workspace.calendar.clock()))
