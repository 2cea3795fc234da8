"""Finding a way to read a refused file, by answering each of the reader's doubts and reading it again."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from gridsettle.errors import BadFileError, Doubt, Fault
from gridsettle.readers.asked_columns import PAID_OUT
from gridsettle.readers.layout import fold
from gridsettle.readers.likeliest.cells import Cells, cells_in
from gridsettle.readers.likeliest.doubts import code_page, question_of
from gridsettle.readers.likeliest.meter_columns import meter_columns
from gridsettle.readers.likeliest.questions import Choice, Question
from gridsettle.readers.likeliest.table_columns import table_columns
from gridsettle.readers.limits import UnknownTableError, refuse
from gridsettle.readers.reader import Reader, Reading
from gridsettle.readers.sheets.containers import Part, parts_of
from gridsettle.settings import ReadOptions

MOST_QUESTIONS, MOST_PARTS = 14, 5
# The other answers are tried, to show what each comes to, until this much has been read.
TRIED_BYTES, MOST_TRIES = 24 * 2**20, 80


class MixedFiguresError(BadFileError):
    """A file that would be read with the flags that were tried, but wrongly."""


@dataclass(frozen=True)
class Step:
    """A question as it came up: the options until then, and the questions that were still to come."""

    question: Question
    before: ReadOptions
    pending: Sequence[Question]


@dataclass(frozen=True)
class Way:
    """Where the first choice at each of some `steps` leads: to `readings`, or to a `refusal` still."""

    options: ReadOptions
    steps: Sequence[Step] = ()
    readings: Sequence[Reading] = ()
    refusal: BadFileError | None = None


def _is_half_read(reading: Reading) -> bool:
    """Whether many readings are gaps, as when a column of use is taken for a running total."""
    columns = (reading.rows[name] for name in ("kwh", "export_kwh") if name in reading.rows)
    return any(4 * column.null_count() > len(column) > 8 for column in columns) and any(
        "running total falls" in note for note in reading.notes
    )


def _afterthought(readings: Sequence[Reading]) -> BadFileError | None:
    """A doubt that drew only a note, as if it had been a refusal."""
    doubted = (refuse(part.name, "", doubt=doubt) for part in readings for doubt in part.doubts)
    return next(doubted, None)


def _without_taken(question: Question, options: ReadOptions) -> Question:
    """Without the choices of a column that an earlier answer has given another role in its table."""

    def named(columns: Sequence[str]) -> set[str]:
        return {text.partition("=")[2] for text in columns if not text.startswith(f"{PAID_OUT}=")}

    taken = named(options.columns)
    return replace(question, choices=[c for c in question.choices if not named(c.columns) & taken])


@dataclass
class Search:
    """With `meters_only`, a file is never taken for another table."""

    reader: Reader
    file: str
    content: bytes
    meters_only: bool
    _tried: dict[ReadOptions, Way] = field(default_factory=dict)
    _cells: dict[object, Cells] = field(default_factory=dict)

    @property
    def is_spent(self) -> bool:
        return len(self._tried) >= min(MOST_TRIES, TRIED_BYTES // (len(self.content) + 1))

    def _try(self, options: ReadOptions) -> Way:
        if options not in self._tried:
            try:
                readings = replace(self.reader, options=options).parts(self.file, self.content)
                if any(map(_is_half_read, readings)):
                    cause = "some of its figures are a running total, and some are not."
                    remedy = "Give each kind in a file of its own."
                    raise MixedFiguresError(self.file, [Fault(None, f"{cause} {remedy}")])
                self._tried[options] = Way(options, readings=readings)
            except BadFileError as error:
                self._tried[options] = Way(options, refusal=error)
        return self._tried[options]

    def _cells_of(self, part: Part, options: ReadOptions) -> tuple[Cells, str | None]:
        grid = replace(self.reader, options=options).grid(part)
        if not any(name.strip() for name in grid.header):
            raise refuse(part.name, "it has no header.")
        if (key := (part.name, grid.header_line, *grid.header)) not in self._cells:
            self._cells[key] = cells_in(part.name, grid)
        return self._cells[key], grid.dialect.get("delimiter")

    def _tables(self, cells: Cells, doubt: Doubt, options: ReadOptions) -> Iterator[list[Question]]:
        """The questions that would make it each thing that it could be, likeliest first."""
        tables = {t.name: t for t in self.reader.formats.market.inputs if not self.meters_only}
        if len(names := doubt.detail.split(" or ")) > 1:
            choices = [Choice(name, (), {"table": name}) for name in names]
            yield [Question("which table it holds", choices, "open")]
            return
        nearest = (
            tables.get(doubt.detail) if doubt.detail not in ("meters", "meter_reads") else None
        )
        named = [t for name, t in tables.items() if fold(name) == fold(self.file.partition(".")[0])]
        for table in (
            [tables[options.table]] if options.table in tables else [nearest] if nearest else named
        ):
            yield table_columns(cells, table, options)
        if options.table or options.columns:
            return
        # A table that has lost a column is not one meter's data.
        if not nearest or ("trading_date" not in cells.sheet.names and nearest.group != "cash"):
            yield meter_columns(cells)
        for table in (t for t in tables.values() if t.group == "cash" and not nearest):
            if questions := table_columns(cells, table, options):
                sure = Question(
                    "what the file is",
                    [Choice("it lists payments received")],
                    "likely",
                    "If not, give --table and its table's name.",
                )
                yield [sure, *questions]

    def _questions(self, error: BadFileError, options: ReadOptions) -> Iterator[list[Question]]:
        """What to ask about a refusal. If there are several lists, each is for another kind of file."""
        if not (doubt := next((fault.doubt for fault in error.faults if fault.doubt), None)):
            return
        parts = parts_of(self.file, self.content)
        # Of a workbook that has no known sheet, any may be the one that holds the data.
        is_any = isinstance(error, UnknownTableError)
        for part in islice((p for p in parts if is_any or p.name == error.file), MOST_PARTS):
            if doubt.topic == "encoding" and isinstance(part.content, bytes):
                yield [code_page(part.content)]
                return
            with suppress(BadFileError):
                cells, delimiter = self._cells_of(part, options)
                if cells.sheet.cells.is_empty():
                    continue
                if doubt.topic == "header":
                    yield from filter(None, self._tables(cells, doubt, options))
                elif question := question_of(doubt, cells, delimiter):
                    yield [question]

    def way(self, options: ReadOptions, pending: Sequence[Question] = (), depth: int = 0) -> Way:
        """Take the first choice of each question, until the file is read or no question is left."""
        if pending:
            first, *rest = pending
            if options.table and not (first := _without_taken(first, options)).choices:
                return self.way(options, rest, depth)
            found = self.way(first.choices[0].added_to(options), rest, depth + 1)
            # An open question stays open, but is better shown with a choice that can be read.
            for choice in first.choices[1:] if first.standing == "open" else ():
                if found.readings or self.is_spent:
                    break
                if (other := self.way(choice.added_to(options), rest, depth + 1)).readings:
                    others = [each for each in first.choices if each is not choice]
                    found, first = other, replace(first, choices=[choice, *others])
            return replace(found, steps=[Step(first, options, rest), *found.steps])
        tried = self._try(options)
        if depth >= MOST_QUESTIONS or not (error := tried.refusal or _afterthought(tried.readings)):
            return tried
        refused = []
        for questions in self._questions(error, options):
            if any(q.choices[0].added_to(options) != options for q in questions):
                if (found := self.way(options, questions, depth)).readings:
                    return found
                refused.append(found)
        return refused[0] if refused and tried.refusal else tried

    def is_hopeless(self, way: Way) -> bool:
        """Whether the whole file is still at fault, or most rows, so that no command would help."""
        lines = {fault.line for fault in way.refusal.faults} if way.refusal else set()
        rows = max((cells.sheet.cells.height for cells in self._cells.values()), default=0)
        return 2 * len(lines) > rows > 3 or (lines == {None} and bool(way.options.table))

    def otherwise(self, step: Step, choice: Choice) -> Way | None:
        """Where another choice leads. None if too much has been read already."""
        return None if self.is_spent else self.way(choice.added_to(step.before), step.pending)
