"""Work that a form has started. It goes on in a thread, whatever the browser does."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gridsettle import progress
from gridsettle.errors import describe
from gridsettle.intake.dry_run import DryRun
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.signatures import Signer, signing_as
from gridsettle.readers.guard import trusting_nothing
from gridsettle.settings import ReadOptions

KEPT = 200

Work = Callable[[], list[Outcome] | DryRun]


@dataclass(frozen=True)
class Upload:
    """Files that wait, in a folder of their own, for their dry run to be read."""

    folder: Path
    paths: list[Path]
    options: ReadOptions


@dataclass
class Job:
    title: str
    user: str
    upload: Upload | None = None
    activity: str = "Starting"
    share: float | None = None
    """Of the activity, if that is known."""
    outcomes: list[Outcome] = field(default_factory=list)
    dry_run: DryRun | None = None
    error: str = ""
    is_cancelled: bool = False
    finished: threading.Event = field(default_factory=threading.Event)

    def _note(self, activity: str, done: int, total: int | None) -> None:
        self.activity, self.share = activity, done / total if total else None

    def do(self, signer: Signer, work: Work) -> None:
        try:
            with signing_as(signer), progress.listening(self._note), trusting_nothing():
                result = work()
            if isinstance(result, DryRun):
                self.dry_run = result
            else:
                self.outcomes = result
        except Exception as error:
            self.error = describe(error)
        finally:
            self.finished.set()


class Jobs:
    """The recent jobs, by the ticket of their form, so that a form sent twice starts one job."""

    def __init__(self) -> None:
        self.by_ticket: dict[str, Job] = {}
        self._starting = threading.Lock()

    def start(self, ticket: str, signer: Signer, prepare: Callable[[], tuple[Job, Work]]) -> None:
        with self._starting:
            if ticket in self.by_ticket:
                return
            job, work = prepare()
            finished = [old for old, kept in self.by_ticket.items() if kept.finished.is_set()]
            for old in finished[:-KEPT]:
                del self.by_ticket[old]
            self.by_ticket[ticket] = job
        threading.Thread(target=job.do, args=(signer, work), daemon=True).start()
