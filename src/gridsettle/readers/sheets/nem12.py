"""NEM12, the Australian format for interval meter data, as a row for each reading.

nemreader knows the records. It passes over what it cannot read, so each line is first tested here.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import count, quoted
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets.csv_rows import Row
from gridsettle.validation.table import LINE

NAME = "NEM12"
HEADER = ["NMI", "Suffix", "Interval start", "Interval length", "Value", "UOM", "Quality"]

# A day's readings are followed by a quality, a reason, its description and two times.
_AFTER_READINGS = 5
_QUALITY = re.compile(r"[AEFNSV]\d*")
_LENGTH = re.compile(r"0{0,9}(1|5|10|15|30|60)(\.0*)?")


def begins(rows: Sequence[Row]) -> bool:
    """Whether rows start a NEM12 file. Some portals leave out the record that names the format."""
    starts = [[cell.strip().upper() for cell in cells[:2]] for _, cells in rows[:5]]
    named = any(start in (["100", NAME], ["100", "NEM13"]) for start in starts)
    return named or [start[0] for start in starts[:2]] == ["200", "300"]


def cut_short(rows: Sequence[Row]) -> list[str]:
    """A warning for each place where the data stops with no end record. Files may have been joined."""
    kinds = [(line, cells[0].strip()) for line, cells in rows if "".join(cells).strip()]
    return [
        f"There is no end record (900) after line {line}, so the file may have been cut short. "
        "Any later days, channels or meters are missing from it."
        for (line, kind), (_, following) in pairwise([*kinds, (0, "100")])
        if following == "100" and kind in ("200", "300", "400", "500")
    ]


def _trouble(cells: list[str], readings: int | None, before: str) -> str | None:
    """What is wrong with a record. `readings` is how many the last 200 record gives a day."""
    kind = cells[0]
    if kind == "100" and cells[1:2] == ["NEM13"]:
        return "this is NEM13, whose reads are weeks apart. Ask for NEM12, which has intervals"
    if kind not in ("100", "200", "300", "400", "500", "900"):
        return f"{quoted(kind)} is not a kind of NEM12 record"
    if kind == "200" and not (len(cells) > 8 and _LENGTH.fullmatch(cells[8])):
        return "the 200 record does not give the length of its intervals in its ninth place"
    if kind == "400" and before not in ("300", "400"):
        return "the 400 record follows no day of readings"
    if kind != "300":
        return None
    if readings is None:
        return "no sound 200 record comes before this day of readings"
    found = next((n for n, cell in enumerate(cells[2:]) if _QUALITY.fullmatch(cell)), None)
    if found is None:
        return "the day's readings are not followed by a quality flag. Is the file cut short?"
    if cells[1].startswith("99991231"):
        return f"{quoted(cells[1])} is not a day of readings"
    if found != readings:
        return f"the day has {count(found, 'reading')}, but its 200 record calls for {readings}"
    return None


def cells_in(file: str, rows: list[Row], faults: list[Fault]) -> tuple[pl.DataFrame, list[Fault]]:
    """Cells under `HEADER`. Each has the line of its day's record."""
    from nemreader import NEMFile

    rows = rows[next(n for n, (_, row) in enumerate(rows) if row[0].strip() in ("100", "200")) :]
    days = defaultdict[tuple[str, str], list[tuple[int, str]]](list)
    records, lines, channel, readings, before = [["100", NAME, "", "", ""]], [0], ("", ""), None, ""
    for line, given in rows:
        cells = [cell.strip() for cell in given]
        if cause := _trouble(cells, readings, before):
            if line == rows[-1][0] and not cause.endswith("?"):
                cause += ". Is the file cut short?"
            faults = [*faults, Fault(line, cause if cause.endswith("?") else f"{cause}.")]
            if cells[0] in ("100", "200"):
                break
        elif cells[0] == "200":
            minutes = int(cells[8].partition(".")[0])
            channel, readings = (cells[1], cells[4]), 1440 // minutes
            cells = [*cells[:8], str(minutes)]
        elif cells[0] == "300" and readings:
            days[channel] += [(line, text) for text in cells[2 : 2 + readings]]
            # A spreadsheet turns the times of update, which are not needed, into 2.02403E+13.
            cells = cells[: 3 + readings]
        if (before := cells[0]) in ("200", "300", "400"):
            records.append(cells + [""] * _AFTER_READINGS)
            lines.append(line)
    if faults:
        raise BadFileError(file, faults)
    csv.writer(text := io.StringIO()).writerows([*records, ["900"]])
    try:
        parsed = NEMFile(file).parse_nem_file(io.StringIO(text.getvalue())).readings
    except ValueError as error:
        number = re.search(r"\d+", str(error))
        cause = "the record has a date or a range of intervals that does not exist."
        raise refuse(file, cause, lines[int(number[0])] if number else None) from None
    # Each value is kept as it was written, because the library gives floats.
    found = [
        (
            nmi,
            suffix,
            reading.t_start.isoformat(),
            str((reading.t_end - reading.t_start).seconds // 60),
            value,
            reading.uom or "V" * suffix.startswith("V"),
            "substituted"
            if str(reading.quality_method).startswith("F")
            else reading.quality_method,
            line,
        )
        for (nmi, suffix), texts in days.items()
        for reading, (line, value) in zip(parsed[nmi][suffix], texts, strict=True)
    ]
    schema = dict.fromkeys(map(str, range(len(HEADER))), pl.String()) | {LINE: pl.Int64()}
    return pl.DataFrame(found, schema, orient="row").sort(LINE, maintain_order=True), []
