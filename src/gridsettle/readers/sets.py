"""A publisher's archive of many like files, such as one for each account, taken as one table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import polars as pl

from gridsettle.formatting import count, first_few
from gridsettle.ledger.details import place_of
from gridsettle.readers.layout import Layout
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets.containers import Part
from gridsettle.validation.table import LINE


@dataclass
class FileSet:
    """The members of an archive that are named as a layout's are, and the `others`."""

    layout: Layout
    members: list[Part] = field(default_factory=list)
    others: list[Part] = field(default_factory=list)

    def joined(self, frames: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, dict[str, int]]:
        """All the members' rows, with their lines numbered on, and the lines before each member."""
        starts, parts, before = {}, [], 0
        for member, rows in zip(self.members, frames, strict=True):
            starts[member.name] = before
            parts.append(rows.with_columns(pl.col(LINE) + before))
            before += rows.select(pl.max(LINE)).item() or 1
        table, rows = self.layout.table, pl.concat(parts, how="diagonal")
        rows = rows.select(*(name for name in table.dtypes if name in rows.columns), LINE)
        rows = rows.unique(pl.exclude(LINE), keep="first", maintain_order=True)
        if (twice := rows.filter(pl.len().over(table.key) > 1).sort(*table.key, LINE)).height:
            (first, line), (second, again) = (place_of(starts, n) for n in twice[LINE][:2])
            raise refuse(second, f"it disagrees with line {line} of {first}.", again)
        return rows.sort(table.key), starts


def set_in(file: str, parts: Sequence[Part], layouts: Sequence[Layout]) -> FileSet | None:
    """A member with nothing in it is among the others."""
    for layout in (layout for layout in layouts if layout.members):
        found = FileSet(layout)
        for part in parts:
            name, pattern = part.name.rpartition("/")[2].lower(), str(layout.members).lower()
            is_blank = isinstance(part.content, bytes) and not part.content.strip()
            is_member = part.name != file and fnmatchcase(name, pattern) and not is_blank
            (found.members if is_member else found.others).append(part)
        if found.members:
            return found
    return None


def passed_over(names: Sequence[str]) -> list[str]:
    listed = ", ".join(first_few([name.rpartition("/")[2] for name in names], 20))
    return [f"Left out {count(len(names), 'file')} with no known table: {listed}"] * bool(names)
