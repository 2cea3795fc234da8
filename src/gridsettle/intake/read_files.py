"""A file on its way into the record, and what the journal says of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from gridsettle.acts import FILE, act, read_so
from gridsettle.edition import Edition
from gridsettle.errors import BadFileError, DamagedFileError
from gridsettle.formatting import count, day_span, first_few
from gridsettle.intake.gap_filling import fill_as_before
from gridsettle.intake.large_files import Change
from gridsettle.ledger.damage import named_by
from gridsettle.ledger.details import FileTaken, FileTried, Filling
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.retractions import turned_down
from gridsettle.ledger.steps import INGEST
from gridsettle.profiles import NO_PROFILE, Profile
from gridsettle.readers.large.streaming import Streamed
from gridsettle.readers.reader import Reader, Reading
from gridsettle.settings import ReadOptions, read_options
from gridsettle.validation.estimates import FILLED_READINGS
from gridsettle.validation.table import Table
from gridsettle.workspace.full import Workspace

ACCEPTED = "accepted"


def reader_of(workspace: Workspace, entry: Entry) -> Reader:
    """The reader that gives again what an entry took from its file."""
    options = read_options(FileTaken.of(entry).options)
    formats = workspace.formats
    alone = FileTaken.of(entry).filling is None
    return Reader(
        formats, options, ranges=False, edition=entry.edition, trust="record", alone=alone
    )


def as_it_came(workspace: Workspace, entry: Entry) -> list[Reading]:
    """The part of a stored file that an entry took in. There is one, unless the file was altered."""
    [(file, digest)] = entry.sources.items()
    readings = reader_of(workspace, entry).file(file, workspace.store.file(digest))
    return [reading for reading in readings if reading.name == entry.file]


def as_taken(workspace: Workspace, entry: Entry) -> dict[str, pl.DataFrame]:
    """The rows that an entry took from its file, with any gaps filled as they were, by table."""
    filling, tables = FileTaken.of(entry).filling, {}
    for reading in as_it_came(workspace, entry)[:1]:
        if filled := filling and fill_as_before(workspace, reading, entry, filling):
            reading, tables[FILLED_READINGS.name] = filled.reading, filled.estimates
        tables[reading.table.name] = reading.rows
    return tables


@dataclass
class ReadFile:
    """A file that has been read, and is not yet on the record."""

    workspace: Workspace
    name: str
    options: ReadOptions
    profile: Profile | None = None
    digest: str | None = None
    content: bytes = b""
    readings: list[Reading] = field(default_factory=list)
    streamed: Streamed | None = None
    layers: dict[date, Change] = field(default_factory=dict)
    """Of a streamed file, which is too large to hold: what it changes on each day."""

    @property
    def days(self) -> list[date]:
        dated = (
            reading.rows for reading in self.readings if "trading_date" in reading.rows.columns
        )
        return sorted(
            {*self.layers, *(day for rows in dated for day in rows["trading_date"].unique())}
        )

    def _once(self, table: Table, part: str) -> tuple[str, Entry | None]:
        """The key that stops a part being taken twice, and its entry. A retracted file may come again."""
        journal = self.workspace.journal
        how = self.options.model_dump_json(exclude_defaults=True, exclude={"unit_is_default"})
        key = f"{INGEST}:{table.name}:{self.digest}{part.removeprefix(self.name)}:{how}"
        while (earlier := journal.find(key)) and earlier.seq in turned_down(journal):
            key += ":again"
        return key, earlier

    def earlier_entry(self, table: Table, part: str) -> Entry | None:
        return self._once(table, part)[1]

    def already_taken(self, earlier: Entry, changed_by: Sequence[Entry]) -> Outcome:
        """The answer to a file sent twice. `changed_by` are later files that changed its rows."""
        summary = f"already taken in, as entry {earlier.seq}; nothing changed"
        later = ", ".join(
            first_few([f"{entry.file} (entry {entry.seq})" for entry in changed_by], 5)
        )
        warnings = [
            f"Its rows have since been changed by {later}, and sending it again does not undo that. "
            "To undo it, withdraw the later file."
        ] * bool(changed_by)
        remedies = [act("withdraw", entry.file or "", file=entry.seq) for entry in changed_by[-1:]]
        faults = (stored.fault_in(self.workspace.store) for stored in named_by([earlier]))
        if fault := next(filter(None, faults), None):
            warnings.append(f"The record's copy of it is damaged: {fault}")
            remedies += DamagedFileError.remedies
        return Outcome(
            INGEST,
            "unchanged",
            file=self.name,
            summary=summary,
            warnings=tuple(warnings),
            entry=earlier.seq,
            remedies=tuple(remedies),
        )

    def refusal(self, part: str, error: BadFileError) -> Draft:
        details = FileTried(file=part, sha256=self.digest)
        # The profile's choices are among the flags, so it is not to be found again.
        words = ["ingest", FILE, *error.flags, *["--profile", NO_PROFILE] * bool(self.profile)]
        return Draft(
            step=INGEST,
            outcome="refused",
            problems=error.problems,
            remedies=[*error.remedies, *[read_so(words)] * bool(error.flags)],
            details=details,
        )

    def entry(
        self,
        reading: Reading | Streamed,
        rows: int,
        changed: int,
        added: int,
        days: Sequence[date],
        filling: Filling | None = None,
        **fields: Any,
    ) -> Draft:
        table = reading.table
        summary = f"{ACCEPTED}, " * table.whole_days + f"{count(rows, 'row')} of {table.name}"
        summary += f", {day_span(days[0], days[-1])}" if days else ""
        summary += "" if changed == rows else f"; {changed:,} new or changed"
        if isinstance(reading, Reading) and reading.is_free_form:
            summary += f". {reading.understood.removesuffix('.')}"
        rarely = {"filling": filling, "members": isinstance(reading, Reading) and reading.members}
        if self.profile:
            fields["settings"] = fields.get("settings", {}) | {
                self.profile.file: self.workspace.store.put_file(self.profile.content)
            }
        return Draft(
            step=INGEST,
            once=self._once(table, reading.name)[0],
            reason=summary,
            details=FileTaken(
                file=reading.name,
                sha256=self.digest,
                table=table.name,
                rows=rows,
                changed_rows=changed,
                added_rows=added,
                read_as=reading.dialect,
                options=self.options.model_dump(mode="json", exclude_defaults=True),
                streamed=isinstance(reading, Streamed),
                reader_edition=Edition.CURRENT,
                columns=None
                if isinstance(reading, Streamed)
                else [c.name for c in table.values if c.name in reading.rows.columns],
            ).model_copy(update={name: value for name, value in rarely.items() if value}),
            **fields,
        )
