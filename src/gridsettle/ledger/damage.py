"""Finding the stored tables and files that are not as the journal names them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from gridsettle import progress
from gridsettle.errors import DamagedFileError
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.store import Store


class Stored(NamedTuple):
    """One table or other file in a store."""

    digest: str
    is_table: bool

    def path_in(self, store: Store) -> Path:
        return store.table_path(self.digest) if self.is_table else store.file_path(self.digest)

    def fault_in(self, store: Store) -> str | None:
        """What is wrong with a store's copy of it, if anything."""
        try:
            (store.checked_table if self.is_table else store.checked_path)(self.digest)
        except DamagedFileError as error:
            return error.fault
        return None


def named_by(entries: Iterable[Entry]) -> dict[Stored, str]:
    """All that some entries keep in the store, each with what it is to the first that names it."""
    named: dict[Stored, str] = {}
    for entry in entries:
        for layer in entry.layers:
            if (table := Stored(layer.digest, is_table=True)) not in named:
                day = f" for {layer.trading_date}" if layer.trading_date else ""
                named[table] = f"table {layer.name}{day}, in entry {entry.seq}"
        for name, digest in entry.stored_files:
            named.setdefault(Stored(digest, is_table=False), f"{name}, in entry {entry.seq}")
    return named


def damage_in(store: Store, named: Mapping[Stored, str]) -> dict[Stored, str]:
    """Each of those that is missing or altered, with its fault."""
    faults = {}
    for stored in progress.track("Checking stored files", list(named)):
        if fault := stored.fault_in(store):
            faults[stored] = f"{fault} It is {named[stored]}."
    return faults
