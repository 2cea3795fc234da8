"""A table's layers as they would be if some files had never come.

A layer holds only the rows that its file changed. So a later file that repeated a retracted one's rows
is read again from its stored original, or those rows would go with the retracted file.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from gridsettle.intake.large_files import changes_in
from gridsettle.intake.read_files import as_taken, reader_of
from gridsettle.intake.taking_in import real_or_new
from gridsettle.ledger.bookings import source_of
from gridsettle.ledger.details import FileTaken, Relaid
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version, in_effect
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST
from gridsettle.readers.large.streaming import recognise_head, stream
from gridsettle.validation.table import Table
from gridsettle.validation.versions import changes
from gridsettle.workspace.full import Workspace


@dataclass
class Stacks:
    """The layers to publish for each day, or for None if the table is a standing one."""

    layers: dict[date | None, list[Version]]
    origins: dict[str, int] = field(default_factory=dict)
    """The entry that brought in each layer's file, by the layer's digest."""
    sources: dict[str, str] = field(default_factory=dict)
    """The originals that were read again."""

    def add(self, layer: Version, entry: Entry) -> None:
        self.layers[layer.trading_date].append(layer.model_copy(update={"seq": None}))
        self.origins[layer.digest] = entry.seq


def _read_again(workspace: Workspace, table: Table, entry: Entry, stacks: Stacks) -> list[Version]:
    """What an entry's file would have changed in the stacks so far."""
    [(file, digest)] = entry.sources.items()
    reader = reader_of(workspace, entry)
    tables, store, found = workspace.tables, workspace.store, []
    if FileTaken.of(entry).streamed:
        days = stacks.layers.keys() - {layer.trading_date for layer in entry.proposed}
        with store.scratch() as folder:
            path = store.checked_path(digest)
            streamed = stream(reader, file, path, recognise_head(reader, file, path), folder)
            for when, staged in streamed.days.items():
                if when in days:
                    changed = changes_in(tables.in_bulk(table.name, stacks.layers[when]), staged)
                    stored = store.adopt_table(changed)
                    found.append(Version(name=table.name, trading_date=when, digest=stored))
        return found
    rows = as_taken(workspace, entry)[table.name]
    if entry.proposed:
        # What was set aside may be only some of a day's rows.
        rows = rows.join(tables.assemble(table.name, entry.proposed), on=table.key, how="anti")
    for day in stacks.layers:
        if (part := rows.filter(trading_date=day) if day else rows).height:
            current = tables.assemble(table.name, stacks.layers[day])
            if (layer := changes(table, current, real_or_new(table, current, part))).height:
                found.append(tables.put(table.name, day, layer, whole=False))
    return found


def without(
    workspace: Workspace, table: Table, days: Collection[date | None], gone: Collection[Entry]
) -> Stacks:
    """A table's layers without some files. Each stack starts empty and whole, hiding all before."""
    journal, earlier = workspace.journal, retracted(workspace.journal)
    left_out = {*earlier, *(entry.seq for entry in gone)}
    versions = journal.versions([table.name], list(filter(None, days)))
    history = [layer for layer in versions if layer.trading_date in days]
    first_gone = min(left_out & {*(layer.seq for layer in history), *(entry.seq for entry in gone)})
    partly_stored = {
        entry.seq
        for entry in journal.done([INGEST], after=first_gone)
        if FileTaken.of(entry).table == table.name
        and FileTaken.of(entry).changed_rows < FileTaken.of(entry).rows
    }
    by_entry: dict[int, list[Version]] = {seq: [] for seq in partly_stored}
    for layer in history:
        by_entry.setdefault(layer.seq or 0, []).append(layer)
    stacks = Stacks(
        {day: [workspace.tables.put(table.name, day, table.empty(), whole=True)] for day in days}
    )
    for seq in sorted(by_entry.keys() - left_out - set(earlier.values())):
        entry, layers = journal.entry(seq), by_entry[seq]
        if seq in partly_stored and (layers := _read_again(workspace, table, entry, stacks)):
            stacks.sources |= {f"{seq}-{name}": digest for name, digest in entry.sources.items()}
        # A step may lay a file's layer again, over its own results.
        laid = source_of(journal, entry).details
        origins = laid.origins if isinstance(laid, Relaid) else {}
        for layer in layers:
            if (origin := origins.get(layer.digest)) not in left_out:
                stacks.add(layer, journal.entry(origin) if origin else entry)
    stacks.layers = {day: in_effect(layers) for day, layers in stacks.layers.items()}
    return stacks
