"""What a refusal goes on to say: the likeliest reading, what only the user can choose, and the flags."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from gridsettle.errors import BadFileError
from gridsettle.formatting import count, first_few, quoted
from gridsettle.readers.likeliest.questions import Choice, Flag, flags_of, typed
from gridsettle.readers.likeliest.search import MixedFiguresError, Search, Step, Way
from gridsettle.readers.limits import UnknownTableError
from gridsettle.readers.reader import Reader, Reading
from gridsettle.readers.recognition import BY_HEADING
from gridsettle.readers.summary import extent_of
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import LINE

ROWS_SHOWN, PROBLEMS_KEPT = 3, 3
CHOICE = "CHOICE"


@dataclass(frozen=True)
class Proposal:
    """`flags` end in a word such as CHOICE for each question that is open. `options` leave those out."""

    lines: list[str]
    flags: list[str]
    options: ReadOptions
    part: str
    """The file, or the sheet or member of it, that is shown."""

    def after(self, error: BadFileError) -> list[str]:
        """The lines, below the first of a refusal's own."""
        problems = [problem.removesuffix(f" {BY_HEADING}") for problem in error.problems]
        return [*first_few(problems, PROBLEMS_KEPT), *self.lines]

    @property
    def arguments(self) -> str:
        """The same as `flags`, as they would be written in Python."""
        left_out = {"unit_is_default", *["unit"] * self.options.unit_is_default}
        given = self.options.model_dump(mode="json", exclude_defaults=True, exclude=left_out)
        words = [word for word in self.flags if re.fullmatch(rf"{CHOICE}\d*", word)]
        return ", ".join([*(f"{name}={value!r}" for name, value in given.items()), *words])


def _rows(reading: Reading) -> Iterator[str]:
    """The first rows, as they would be understood."""
    rows = reading.rows.sort(LINE, maintain_order=True).head(ROWS_SHOWN)
    rows = rows.select(LINE, *(c.name for c in rows.drop(LINE) if c.count()))
    table = [["line", *rows.columns[1:]]]
    table += [["" if cell is None else quoted(cell)[1:-1] for cell in row] for row in rows.rows()]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def _reading(way: Way, is_open: bool) -> list[str]:
    how = "With the first choice below" if is_open else "The likeliest reading"
    if way.refusal:
        said = (
            f"{how} has faults that no flag mends:"
            if not is_open
            else f"{how}, it has these faults:"
        )
        return [said, *(f"  {problem}" for problem in first_few(way.refusal.problems, 5))]
    first, *others = way.readings
    more = f", and {count(len(others), 'more part')}" * bool(others)
    rows = f"{count(first.rows.height, 'row')} of {first.table.name}{more}"
    notes = first_few([f"  {note}" for note in first.notes], 3)
    return [
        f"{how}{', it has' if is_open else ' is'} {rows}. {first.understood}",
        *_rows(first),
        *notes,
    ]


def _extent(way: Way | None) -> list[str]:
    return extent_of(way.readings[0].rows) if way and way.readings else []


def _outcome(way: Way | None, differing: list[int], known: set[str]) -> str:
    """What tells one choice from the others, and what else it takes for granted."""
    if way is None:
        return ""
    extent = [part for n, part in enumerate(_extent(way)) if n in differing]
    assumed = [
        f" It assumes {question.about}: {question.choices[0].means}."
        for question in (step.question for step in way.steps)
        if question.standing != "shown" and question.about not in known
    ]
    said = (
        ", but the file then has faults."
        if way.refusal
        else f": {', '.join(extent)}."
        if extent
        else "."
    )
    return said + "".join(assumed)


@dataclass(frozen=True)
class _Asked:
    """A question for the user. Each choice has all the flags that it needs, and where it leads."""

    step: Step
    choices: Sequence[tuple[Choice, list[Flag], Way | None]]

    @property
    def is_open(self) -> bool:
        return self.step.question.standing == "open"

    @property
    def at_stake(self) -> list[Flag]:
        """The flags of the first choice that some other choice does without."""
        (choice, first, _), *others = self.choices
        own = set(flags_of(choice.added_to(self.step.before))) - set(flags_of(self.step.before))
        return [
            f for f in first if (f in own and not others) or any(f not in o for _, o, _ in others)
        ]

    def lines(self, word: str, left: set[Flag]) -> Iterator[str]:
        """`word` stands for the choice in the command, if it is open. That has none of `left`."""
        question, (choice, first, main) = self.step.question, self.choices[0]
        at_stake, asks = self.at_stake, f"Only you can say {question.about}."
        taker = "The first choice above" if at_stake and left >= set(at_stake) else "The command"
        if len(self.choices) == 1 and not self.is_open:
            yield f"{asks} {taker} takes it that {choice.means}. {question.otherwise}".strip()
            return
        how = (
            f"Put one of these in place of {word}"
            if self.is_open
            else f"{taker} has the first of these"
        )
        yield f"{asks} {how}:"
        extents = [extent for _, _, way in self.choices if (extent := _extent(way))]
        differing = [
            n
            for n, parts in enumerate(zip(*extents, strict=False))
            if len({*parts}) > 1 or len(extents) == 1
        ]
        known = {step.question.about for step in main.steps} if main else set()
        for choice, flags, way in self.choices:
            own = typed([flag for flag in flags if flag in at_stake or flag not in first])
            yield f"  {own or '(no flag)'}  # {choice.means}{_outcome(way, differing, known) or '.'}"
        if question.otherwise:
            yield f"  {question.otherwise}"


def _asked(search: Search, way: Way, step: Step) -> _Asked:
    first, *others = step.question.choices
    flags = flags_of(way.options)
    choices: list[tuple[Choice, list[Flag], Way | None]] = [(first, flags, way)]
    own = set(flags_of(first.added_to(step.before))) - set(flags_of(step.before))
    for choice in others:
        if not (other := search.otherwise(step, choice)):
            changed = [*(f for f in flags if f not in own), *flags_of(choice.added_to(step.before))]
            choices.append((choice, list(dict.fromkeys(changed)), None))
        # A choice that fails may be the true one, of a file that has a fault. So it is still listed.
        elif other.readings or step.question.standing == "open" or way.refusal:
            choices.append((choice, flags_of(other.options), other))
    return _Asked(step, choices)


def propose(
    reader: Reader, file: str, content: bytes, *, meters_only: bool = False
) -> Proposal | None:
    """The likeliest way to read a file that is refused. None if no flag would help."""
    search = Search(reader, file, content, meters_only)
    way = search.way(reader.options)
    if not way.steps or isinstance(way.refusal, UnknownTableError):
        return None
    if isinstance(way.refusal, MixedFiguresError):
        lines = [f"{problem} No flag reads both rightly." for problem in way.refusal.problems]
        return Proposal(lines, [], reader.options, file)
    if way.refusal and search.is_hopeless(way):
        return Proposal(_reading(way, is_open=False), [], reader.options, file)
    asked = [_asked(search, way, step) for step in way.steps if step.question.standing != "shown"]
    undecided = [each for each in asked if each.is_open]
    words = [CHOICE + str(n + 1) * (len(undecided) > 1) for n in range(len(undecided))]
    lines = _reading(way, bool(undecided))
    left = {flag for each in undecided for flag in each.at_stake}
    for each, word in zip(undecided, words, strict=True):
        lines += each.lines(word, left)
    lines += [line for each in asked if not each.is_open for line in each.lines("", left)]
    flags = [word for flag in flags_of(way.options) if flag not in left for word in flag]
    options = reader.options
    for step in way.steps:
        added = step.question.choices[0].added_to(options)
        if step.question.standing != "open" and left.isdisjoint(
            set(flags_of(added)) - set(flags_of(options))
        ):
            options = added
    return Proposal(
        lines, flags + words, options, way.refusal.file if way.refusal else way.readings[0].name
    )


def _proposed(reader: Reader, meters_only: bool, file: str, content: bytes) -> Proposal | None:
    return propose(reader, file, content, meters_only=meters_only)


def proposal_for(
    reader: Reader, file: str, content: bytes, error: BadFileError, *, meters_only: bool = False
) -> Proposal | None:
    """As `propose`, under the reader's guard. A search that fails leaves the refusal as it was."""
    if any(fault.doubt for fault in error.faults):
        with suppress(BadFileError):
            return reader.guarded(file, content, partial(_proposed, reader, meters_only))
    return None


def read_or_propose(
    reader: Reader, file: str, content: bytes, *, meters_only: bool = False
) -> list[Reading]:
    """As `Reader.file`. A refusal also has the likeliest reading, and the `flags` that would take it."""
    try:
        return reader.file(file, content)
    except BadFileError as error:
        if proposal := proposal_for(reader, file, content, error, meters_only=meters_only):
            error.problems = proposal.after(error)
            error.flags, error.arguments = proposal.flags, proposal.arguments
        raise
