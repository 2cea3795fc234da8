"""The likeliest reading of a statement that does not say enough. It is only ever shown, never used.

Each way of reading the file is tried against our own figures, and the one that agrees best is kept.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import polars as pl

from gridsettle.billing.reconciling.comparison import Comparison, compare
from gridsettle.billing.reconciling.label_matching import MOST_LABELS, match_account, match_labels
from gridsettle.billing.reconciling.labels import labelled
from gridsettle.billing.reconciling.own_side import OwnSide, WhoseError
from gridsettle.errors import BadFileError, GridsettleError
from gridsettle.readers.reader import Reader
from gridsettle.readers.statements.choices import UNUSED, StatementChoices
from gridsettle.readers.statements.columns import Sheet
from gridsettle.readers.statements.lines import statement_lines_in
from gridsettle.readers.statements.possible_columns import possible_columns
from gridsettle.settings import ReadOptions

ROWS_SHOWN = 6
# A large file is tried in fewer ways.
_MOST_TRIES, _LEAST_TRIES, _ROWS_TRIED = 40, 4, 400_000
_EITHER_WAY: dict[str, list[dict[str, object]]] = {
    "dates": [{"day_first": True}, {"day_first": False}],
    "decimal": [{"decimal": "point"}, {"decimal": "comma"}],
}
# The options that a file was read with, its lines, and the notes.
_Read = tuple[ReadOptions, pl.DataFrame, list[str]]


@dataclass(frozen=True)
class Likeliest:
    """A reading, with all that would have to be said for it, and what it would come to."""

    options: ReadOptions
    choices: StatementChoices
    reasons: dict[str, str]
    """Why each label is taken as it is."""
    open_labels: list[str]
    """Those that only the user can explain. They are left out of the comparison."""
    open_accounts: list[str]
    """If only the user can say whose it is, the accounts that it could be."""
    rows: pl.DataFrame
    """A few lines as they would be understood, with the sender's own label as `said`."""
    comparison: Comparison
    notes: list[str]
    has_rival: bool = False
    """The dates or decimals fit as well if they are read another way, or from another column."""

    @property
    def is_perfect(self) -> bool:
        return not (self.comparison.differing.height or self.open_labels)

    @property
    def score(self) -> tuple[int, ...]:
        found, signs = self.comparison, sum(text[0] == "-" for text in self.choices.labels.values())
        matched = len(self.reasons) - len(self.open_labels)
        fit = found.agreeing, -found.rows.height, matched
        return *fit, -signs, not self.choices.flip_signs


def either_way(error: GridsettleError) -> list[dict[str, object]]:
    """The two ways to read a file that was refused for its dates or decimals. Else there are none."""
    faults = error.faults if isinstance(error, BadFileError) else []
    topics = [fault.doubt.topic for fault in faults if fault.doubt]
    return next((ways for topic, ways in _EITHER_WAY.items() if topic in topics), [])


def _readings(file: str, sheets: Sequence[Sheet], reader: Reader, own: OwnSide) -> Iterator[_Read]:
    try:
        yield reader.options, *statement_lines_in(file, sheets, reader, own.names)
    except BadFileError as error:
        if not (ways := either_way(error)):
            raise
        found, errors = list[_Read](), []
        for way in ways:
            try:
                other = replace(reader, options=reader.options.model_copy(update=way))
                found += _readings(file, sheets, other, own)
            except BadFileError as fault:
                errors.append(fault)
        if not found:
            raise errors[0] from None
        yield from found


def likeliest_for(
    own: OwnSide,
    choices: StatementChoices,
    options: ReadOptions,
    lines: pl.DataFrame,
    notes: list[str],
) -> Likeliest:
    """The likeliest account, labels and sign for lines that have been read."""
    open_accounts: list[str] = []
    try:
        sides = own.beside(lines, choices.account)
    except WhoseError as error:
        fitting = match_account(lines, error.ours, own.names)
        if not (accounts := fitting or error.ours["account"].unique().sort().to_list()):
            raise
        open_accounts = accounts if len(fitting) != 1 else []
        choices = choices.model_copy(update={"account": accounts[0]})
        sides = own.beside(lines, choices.account)
    choices, reasons, open_labels = match_labels(sides, choices)
    labels = {**choices.labels, **dict.fromkeys(open_labels, UNUSED)}
    tried = choices.model_copy(update={"labels": labels})
    if (found := compare(sides, tried)).is_opposed:
        flipped = {"flip_signs": not choices.flip_signs}
        choices, tried = choices.model_copy(update=flipped), tried.model_copy(update=flipped)
        found = compare(sides, tried)
    few = sides.theirs.unique("charge", keep="first", maintain_order=True).head(ROWS_SHOWN)
    rows = labelled(few.with_columns(said="charge"), tried, sides.names)
    asked = open_labels[:MOST_LABELS]
    return Likeliest(options, choices, reasons, asked, open_accounts, rows, found, notes)


def _days(reading: Likeliest) -> list[object]:
    return reading.rows["trading_date"].to_list()


def likeliest(
    file: str, sheets: Sequence[Sheet], reader: Reader, own: OwnSide, choices: StatementChoices
) -> Likeliest | None:
    """The best of the ways to read a file. None if there is no way; an error if each has a fault."""
    sheet, options = max(sheets, key=lambda sheet: sheet.cells.height), reader.options
    tries = min(_MOST_TRIES, max(_LEAST_TRIES, _ROWS_TRIED // sheet.cells.height))
    best: Likeliest | None = None
    errors = []
    for flags in islice(possible_columns(sheet, options, own.names, own.accounts), tries):
        tried = options.model_copy(update={"column": (*options.columns, *flags)})
        found = []
        try:
            readings = list(_readings(file, sheets, replace(reader, options=tried), own))
        except GridsettleError as error:
            errors.append(error)
            continue
        for reading in readings:
            try:
                found.append(likeliest_for(own, choices, *reading))
            except GridsettleError as error:
                errors.append(error)
        found.sort(key=lambda each: each.score, reverse=True)
        if found and (best is None or found[0].score > best.score):
            best = replace(found[0], has_rival=any(f.score == found[0].score for f in found[1:]))
        elif found and best and found[0].score == best.score and _days(found[0]) != _days(best):
            best = replace(best, has_rival=True)
        if best and best.is_perfect and not best.choices.flip_signs:
            break
    if best is None and errors:
        raise errors[0]
    return best
