"""What came of a step, as flows pass it up and commands report it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from gridsettle.acts import READ_SO, Act, act
from gridsettle.errors import GridsettleError
from gridsettle.ledger.entry import Attempt, Draft, Entry
from gridsettle.ledger.journal import Journal

# A draft does not know its own number, so this stands for withdrawing the file that it takes in.
TAKE_IT_BACK = act("withdraw", "this file")


@dataclass(frozen=True)
class Outcome:
    """`result` is done, unchanged, held, refused or failed. `entry` is its place in the journal."""

    step: str
    result: str
    trading_date: date | None = None
    file: str | None = None
    summary: str = ""
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    overdue: bool = False
    entry: int | None = None
    incident: str | None = None
    pages: tuple[str, ...] = ()
    """Reports and notices that were written, by path in the workspace."""
    remedies: tuple[Act, ...] = ()

    @classmethod
    def of(cls, entry: Entry) -> "Outcome":
        own_file = act("withdraw", entry.file or "", file=entry.seq)
        return cls(
            step=entry.step,
            result=entry.outcome,
            trading_date=entry.trading_date,
            file=entry.file,
            summary=entry.reason,
            problems=tuple(entry.problems),
            warnings=tuple(entry.warnings),
            entry=entry.seq,
            incident=entry.incident,
            pages=tuple(entry.statements) if entry.trading_date is None else (),
            remedies=tuple(own_file if each == TAKE_IT_BACK else each for each in entry.remedies),
        )

    @classmethod
    def as_before(cls, entry: Entry) -> "Outcome":
        """Of a step that need not be tried again."""
        outcome = cls.of(entry)
        if outcome.stopped:
            return outcome
        return replace(outcome, result="unchanged", warnings=(), remedies=())

    @property
    def stopped(self) -> bool:
        return self.result not in ("done", "unchanged")

    @property
    def needs_attention(self) -> bool:
        """A held day is ordinary until its deadline."""
        return self.stopped and (self.result != "held" or self.overdue)


# What a step gives: an entry to commit; an outcome, if the journal already has the answer; or several
# of those, each made once the one before is committed.
StepResult = Draft | Outcome | Iterable[Draft | Outcome]


class StepEnded(Exception):  # noqa: N818 - it is no error: a held day is an ordinary result
    """A step needs none of its remaining parts, because it is held, refused or already done."""

    def __init__(self, result: StepResult) -> None:
        super().__init__(result)
        self.result = result


def commit(journal: Journal, step: StepResult, attempt: Attempt) -> Outcome:
    """Append a step's entries to the journal, up to the first that is held or refused.

    Gives that one's outcome, or the last one's. The tables of one file are summed up together.
    """
    outcomes = []
    for part in [step] if isinstance(step, Draft | Outcome) else step:
        outcomes.append(
            Outcome.of(journal.append(part, attempt)) if isinstance(part, Draft) else part
        )
        if outcomes[-1].stopped:
            break
    last = outcomes[-1]
    if len(outcomes) == 1 or not last.file:
        return last
    taken = [outcome for outcome in outcomes if outcome.result == "done"]
    if last.stopped:
        return replace(
            last, warnings=tuple(f"{outcome.file} was taken in before this." for outcome in taken)
        )
    return replace(
        (taken or outcomes)[-1],
        file=last.file.partition("/")[0],
        summary="; ".join(outcome.summary for outcome in taken) or last.summary,
        warnings=tuple(f"{outcome.file}: {text}" for outcome in taken for text in outcome.warnings),
        remedies=tuple(remedy for outcome in taken for remedy in outcome.remedies),
    )


def _reasons(outcome: Outcome) -> str:
    """The first few, or all of them where they lead up to a command that would take a file."""
    ways = [str(remedy) for remedy in outcome.remedies if remedy.name == READ_SO]
    return "\n".join([*outcome.problems, *ways]) if ways else " ".join(outcome.problems[:3])


class UnfinishedError(GridsettleError):
    """Fails a task or flow run, and carries everything that came of it to the caller."""

    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes
        self.remedies = [each for o in outcomes if o.stopped for each in o.remedies]

    def __str__(self) -> str:
        stopped = [outcome for outcome in self.outcomes if outcome.stopped]
        return " ".join(
            f"{outcome.file or outcome.trading_date or ''} {outcome.step} {outcome.result}: ".lstrip()
            + _reasons(outcome)
            for outcome in stopped[:10]
        )
