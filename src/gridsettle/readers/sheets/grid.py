"""From a file's bytes to rows of text, each with its line number."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from operator import ne

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.readers import limits
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets import nem12
from gridsettle.readers.sheets.containers import Part
from gridsettle.readers.sheets.csv_rows import Row, cells_of, numbered, plain_cells, rows_of
from gridsettle.readers.sheets.decoding import decode
from gridsettle.validation.table import LINE

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Grid:
    """A header, and the means to read the cells under it.

    `cells` gives one text column for each of the header's, named by position, and `LINE`.
    """

    header: list[str]
    header_line: int
    dialect: dict[str, str]
    cells: Callable[[], tuple[pl.DataFrame, list[Fault]]]
    notes: Sequence[str] = ()
    titles: Sequence[str] = ()
    """The rows above the header."""

    @property
    def is_headless(self) -> bool:
        """Whether the file has no header, so that its columns have only been numbered."""
        return "header" in self.dialect


Score = Callable[[Sequence[str]], int]
IsData = Callable[[Sequence[str]], bool]
_HEADLESS = {"header": "none"}
# A title, such as "Meter,123456", may score this much.
_WEAK = 2


def _most_rows(is_data: IsData | None) -> int:
    """A header that is known by the data below it may come after a longer preamble."""
    return HEADER_SEARCH_ROWS * (4 if is_data else 1)


def _is_better(above_data: Sequence[str], known: int, score: Score) -> bool:
    return known < _WEAK or score(above_data) >= known


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _above_the_data(rows: Sequence[Row], is_data: IsData) -> tuple[Row, bool] | None:
    """The header, by the cells alone, and whether it is made up because the file has none."""
    # The last row of a short file may be its total.
    rows = rows if not rows or is_data(rows[-1][1]) else rows[:-1]
    marks = [is_data(cells) for _, cells in rows]
    # Where each row begins with its kind, a first one of another kind and length is about the file.
    shapes = [(cells[0], len(cells)) for _, cells in rows[:4]]
    is_other = len(shapes) == 4 and len(set(shapes[1:])) == 1 and all(map(ne, *shapes[:2]))
    if is_other and marks[0] and (shapes[0][0] + shapes[1][0]).isalpha():
        return _above_the_data(rows[1:], is_data)
    # A title may have a date and a figure too, but is not followed by rows as wide as itself.
    for first, (line, cells) in enumerate(rows):
        later = [row for _, row in rows[first + 1 : first + 3]]
        if not (marks[first] and all(marks[first : first + 3])) or any(
            abs(_filled(row) - _filled(cells)) > _filled(row) // 2 for row in later
        ):
            continue
        above = [row for row in rows[max(first - 2, 0) : first] if not is_data(row[1])]
        # A second row of headings, such as units, has no more in it than the first.
        if len(above) == 2 and _filled(above[0][1]) >= max(_filled(above[1][1]), _filled(cells)):
            return above[0], False
        if above and (_filled(above[-1][1]) > 1 or len(above[-1][1]) == len(cells) == 2):
            return above[-1], False
        numbers = [f"Column {place + 1}" for place in range(max(map(len, [cells, *later])))]
        return ((line - 1, numbers), True) if later and not any(marks[:first]) else None
    return None


def open_grid(
    part: Part, score: Score, encoding: str | None, is_data: IsData | None = None
) -> Grid:
    """Find a part's header: the early row to which `score` gives most, which is at most 1 a cell.

    Where none scores more than a title might, it is the row above those of which `is_data` is true.
    """
    file, content = part.name, part.content
    if isinstance(content, pl.DataFrame):
        grid = _sheet(file, content, score, is_data)
    elif content.startswith(b"PAR1"):
        grid = _parquet(file, content)
    else:
        grid = _text(file, content, score, encoding, is_data)
    if len(grid.header) > limits.COLUMNS:
        raise limits.too_wide(file, len(grid.header), grid.header_line)
    return grid


def _text(
    file: str, content: bytes, score: Score, given: str | None, is_data: IsData | None
) -> Grid:
    limits.require_short_cells(file, io.BytesIO(content))
    text, encoding, guessed = decode(file, content, given)
    start, faults = text[:400_000], list[Fault]()
    early = {
        delimiter: list(islice(rows_of(start, delimiter, faults), _most_rows(is_data)))
        for delimiter in [delimiter for delimiter in DELIMITERS if delimiter in start] or ","
    }
    dialect = {"format": "csv", "encoding": encoding}
    for delimiter, rows in early.items():
        if nem12.begins(rows):
            whole = list(rows_of(text, delimiter, faults := []))
            return _nem12(file, whole, faults, dialect | {"delimiter": delimiter})
    best: tuple[tuple[int, int, int], str, list[str]] | None = None
    for delimiter, rows in early.items():
        for line, cells in rows[:HEADER_SEARCH_ROWS]:
            # Scoring is slow, so a row that could not win with every cell known is passed over.
            if best is None or (len(cells), -line, len(cells)) > best[0]:
                rank = score(cells), -line, len(cells)
                best = best if best and best[0] >= rank else (rank, delimiter, cells)
    if best is None:
        raise BadFileError(file, faults[:1] or [Fault(None, "the file is empty, or is not CSV.")])
    (known, above, _), delimiter, header = best
    if is_data and known <= _WEAK:
        found = [(d, by) for d, rows in early.items() if (by := _above_the_data(rows, is_data))]
        if found := [way for way in found if _is_better(way[1][0][1], known, score)]:
            # A comma may be a decimal mark, which no other delimiter is.
            delimiter, ((line, header), headless) = min(
                found, key=lambda way: (way[1][1], way[0] == ",", -len(way[1][0][1]))
            )
            above, dialect = -line, dialect | (_HEADLESS if headless else {})
    notes = [f"Read as {encoding}, because it is not UTF-8. If names look wrong, use --encoding."]
    return Grid(
        header,
        -above,
        dialect | {"delimiter": delimiter},
        cache(partial(cells_of, text, delimiter, -above, header)),
        notes * guessed,
        [
            " ".join(cells)
            for line, cells in early[delimiter]
            if line < -above + ("header" in dialect)
        ],
    )


def _nem12(file: str, rows: list[Row], faults: list[Fault], dialect: dict[str, str]) -> Grid:
    cells = cache(partial(nem12.cells_in, file, rows, faults))
    dialect = dialect | {"standard": nem12.NAME}
    return Grid(nem12.HEADER, rows[0][0], dialect, cells, nem12.cut_short(rows))


def _sheet(file: str, cells: pl.DataFrame, score: Score, is_data: IsData | None) -> Grid:
    _require_short(file, body := numbered(cells))
    early = [[cell or "" for cell in row] for row in cells.head(_most_rows(is_data)).rows()]
    dialect = {"format": "excel"}
    body = body.filter(pl.any_horizontal(pl.exclude(LINE).str.strip_chars() != ""))
    if nem12.begins([row for row in enumerate(early, start=1) if any(row[1])]):
        rows = [(line, cells) for *cells, line in body.fill_null("").rows()]
        return _nem12(file, rows, [], dialect)
    scored = range(min(len(early), HEADER_SEARCH_ROWS))
    place = max(scored, key=lambda n: (score(early[n]), any(early[n]), -n))
    header, filled = early[place], [row for row in enumerate(early, start=1) if any(row[1])]
    found = _above_the_data(filled, is_data) if is_data and score(header) <= _WEAK else None
    if found and _is_better(found[0][1], score(header), score):
        (line, header), headless = found
        place, dialect = line - 1, dialect | (_HEADLESS if headless else {})
    body, titles = (
        body.filter(pl.col(LINE) > place + 1),
        [" ".join(row) for row in early[: max(place, 0)]],
    )
    return Grid(header, place + 1, dialect, lambda: (body, []), titles=titles)


def _require_short(file: str, cells: pl.DataFrame) -> None:
    for column in cells.drop(LINE).get_columns():
        if len(lines := cells[LINE].filter(column.str.len_bytes() > 4 * limits.CELL_CHARACTERS)):
            raise refuse(file, limits.TOO_LONG, lines[0])


def block_cells(
    block: bytes, first: int, lines: int, grid: Grid
) -> tuple[pl.DataFrame, list[Fault]]:
    """The cells of some whole lines of a file, the first of which has a given number."""
    delimiter = grid.dialect["delimiter"]
    plain = plain_cells(block, lines, delimiter, grid.header, first)
    if plain is not None:
        return plain, []
    try:
        text, faults = block.decode(), []
    except UnicodeDecodeError as error:
        line = first + block.count(b"\n", 0, error.start)
        cause = "the text is not UTF-8. Name its code page with --encoding."
        text, faults = "", [Fault(line, cause)]
    cells, more = cells_of(text, delimiter, 0, grid.header)
    faults += [Fault((fault.line or 1) + first - 1, fault.cause) for fault in more]
    return cells.with_columns(pl.col(LINE) + first - 1), faults


def not_flat(file: str, error: Exception) -> BadFileError:
    return refuse(file, f"this is not a flat Parquet table: {str(error).splitlines()[0]}")


def _parquet(file: str, content: bytes) -> Grid:
    """A Parquet file as text, so that it meets the same checks. Its rows count from 1."""
    try:
        frame = pl.read_parquet(io.BytesIO(content))
        cells = numbered(frame)
    except (pl.exceptions.PolarsError, OSError) as error:
        raise not_flat(file, error) from None
    _require_short(file, cells)
    return Grid(frame.columns, 0, {"format": "parquet"}, lambda: (cells, []))
