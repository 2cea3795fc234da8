"""How much a file may hold. Each limit is far above real use, and is tested before the work is done."""

from typing import BinaryIO

from gridsettle.errors import BadFileError, Doubt, Fault

FILE_BYTES = 2 * 2**30
"""For a file that is read whole. A plain file of meter reads is streamed, and has no limit."""
UNPACKED_BYTES = 2 * 2**30
PACKING_RATIO, PACKED_FREELY = 200, 64 * 2**20
PARTS = 1_000
COLUMNS = 1_000
CELL_CHARACTERS = 10_000
TOO_LONG = f"a cell is longer than the limit of {CELL_CHARACTERS:,} characters."
CELLS_FREELY, SPARSENESS = 4_000_000, 20
"""Past that many cells in a file's sheets, one in this many must hold something."""
VALUE_BYTES = 8
"""What a value counts for, besides its text, where a format stores repeats only once."""
READING_SECONDS, READING_SECONDS_A_MIB = 10, 30
READING_BYTES, READING_BYTES_A_BYTE = 2**30, 400
"""What a file is given in the process that reads it, and how that grows with its size."""
ORDINARY_BYTES, ORDINARY_ROW_BYTES = 8 * 2**20, 2_000
"""Within these, a known table in plain text is read without a process of its own."""

# More bytes than the longest cell can take in any encoding, and than any real row.
_CELL_BYTES, _ROW_BYTES = 2**16, 16 * 2**20


class UnknownTableError(BadFileError):
    """A part that holds nothing that can be used, such as a workbook's notes or summary."""


def refuse(
    file: str, cause: str, line: int | None = None, doubt: Doubt | None = None
) -> BadFileError:
    return BadFileError(file, [Fault(line, cause, doubt=doubt)])


def in_mib(size: int) -> str:
    return f"{size / 2**20:,.0f} MiB"


def most_unpacked(size: int) -> int:
    return max(PACKED_FREELY, PACKING_RATIO * size)


def too_large(file: str, size: int, most: int) -> BadFileError:
    return refuse(
        file,
        f"it unpacks to {in_mib(size)}, and the limit for a file of its size is {in_mib(most)}. "
        "Look for a long text or a row that is repeated, or send it in parts.",
    )


def too_wide(file: str, columns: int, line: int | None = None) -> BadFileError:
    return refuse(file, f"it has {columns:,} columns, and the limit is {COLUMNS:,}.", line)


def require_few_parts(file: str, parts: int) -> None:
    if parts > PARTS:
        raise refuse(file, f"it holds {parts:,} files, and the limit is {PARTS:,}.")


def require_short_cells(file: str, text: BinaryIO) -> None:
    """Refuse a huge cell or row from its first bytes, before any is decoded or parsed."""
    line, row_bytes, in_quotes, before = 1, 0, False, b"\n"
    opened, quotes = line, 0
    while len(piece := text.read(_CELL_BYTES)) == _CELL_BYTES:
        quote, breaks = piece.rfind(b'"'), piece.count(b"\n") or piece.count(b"\r")
        if in_quotes and quote < 0:
            raise refuse(file, f"{TOO_LONG} Is its closing quote missing?", opened)
        if not breaks and not any(delimiter in piece for delimiter in b",;\t|"):
            raise refuse(file, TOO_LONG, line)
        if (row_bytes := 0 if breaks else row_bytes + _CELL_BYTES) > _ROW_BYTES:
            raise refuse(file, f"the row is longer than the limit of {in_mib(_ROW_BYTES)}.", line)
        if quote >= 0:
            # It opens a cell if it stands first in one, and those before it are in pairs.
            quotes += piece.count(b'"')
            in_quotes = quotes % 2 == 1 and (before + piece)[quote] in b",;\t|\r\n"
            opened = line + piece.count(b"\n", 0, quote)
        line, before = line + breaks, piece[-1:]
