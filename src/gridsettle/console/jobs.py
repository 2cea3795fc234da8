"""Work that a form has started. It goes on in a thread, whatever the browser does."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gridsettle import progress
from gridsettle.errors import describe
from gridsettle.formatting import day_name, first_few
from gridsettle.intake.dry_run import DryRun
from gridsettle.ledger import steps
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.signatures import Signer, signing_as
from gridsettle.operations.file_shape import Shape
from gridsettle.readers.guard import trusting_nothing
from gridsettle.settings import ReadOptions

KEPT = 200
# The steps that a form asks for. Its flow may take others, whether or not the act itself is done.
_ASKED_FOR = (
    *(steps.INGEST, steps.WITHDRAW, steps.PROVISIONALISE, steps.SET_ASIDE, steps.CLOSE),
    *(steps.OPEN_INCIDENT, steps.APPROVE, steps.ENDORSE, steps.REJECT),
)

Work = Callable[[], list[Outcome] | DryRun]


@dataclass(frozen=True)
class Upload:
    """Files that wait, in a folder of their own, for their dry run to be read."""

    folder: Path
    paths: list[Path]
    options: ReadOptions


def refusal_in(outcomes: Sequence[Outcome]) -> str:
    """Why an act did nothing, or blank if it did something."""
    if any(not o.stopped and o.step in _ASKED_FOR for o in outcomes):
        return ""
    lines = [
        f"{day_name(o.trading_date)}: {problem}" if o.trading_date else problem
        for o in outcomes
        for problem in o.problems
    ]
    return "\n".join(first_few(lines, 30))


@dataclass
class Job:
    """`action` names the form that started it, if that has fields, and `typed` is what was in them."""

    title: str
    user: str
    action: str = ""
    typed: Mapping[str, str] = field(default_factory=dict)
    upload: Upload | None = None
    activity: str = "Starting"
    share: float | None = None
    """Of the activity, if that is known."""
    outcomes: list[Outcome] = field(default_factory=list)
    dry_run: DryRun | None = None
    shape: Shape | None = None
    """The columns of an upload's first file, or of the first that is refused."""
    saved: list[str] = field(default_factory=list)
    """What came of saving its profile."""
    error: str = ""
    is_cancelled: bool = False
    finished: threading.Event = field(default_factory=threading.Event)

    @property
    def refusal(self) -> str:
        """Why its form is to be given back, if it is. An ingest answers for each file instead."""
        is_ingest = any(outcome.step == steps.INGEST for outcome in self.outcomes)
        return "" if is_ingest or not self.action else self.error or refusal_in(self.outcomes)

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
