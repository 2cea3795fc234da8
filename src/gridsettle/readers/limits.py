"""How much a file may hold. Each limit is far above real use, and is tested before the work is done."""

from gridsettle.errors import BadFileError, Fault

FILE_BYTES = 2 * 2**30
"""For a file that is read whole. A plain file of meter reads is streamed, and has no limit."""
UNPACKED_BYTES = 2 * 2**30
PACKING_RATIO, PACKED_FREELY = 200, 64 * 2**20
PARTS = 1_000
COLUMNS = 1_000
CELL_CHARACTERS = 10_000


class UnknownTableError(BadFileError):
    """A part that holds nothing that can be used, such as a workbook's notes or summary."""


def refuse(file: str, cause: str, line: int | None = None) -> BadFileError:
    return BadFileError(file, [Fault(line, cause)])


def in_mib(size: int) -> str:
    return f"{size / 2**20:,.0f} MiB"
