"""`verify`: is the record as it was written, and do its books still balance?"""

from dataclasses import dataclass

import polars as pl

from gridsettle.ledger.audit import altered_statements, audit_journal, audit_store
from gridsettle.ledger.entry import GENESIS, Entry
from gridsettle.workspace import Workspace


@dataclass(frozen=True)
class Verification:
    """`head` is the hash of the last entry."""

    entries: int
    files: int
    head: str
    problems: list[str]


def verify(workspace: Workspace) -> Verification:
    entries, problems = audit_journal(workspace.journal)
    files, damaged = audit_store(workspace.store, entries)
    if not damaged:
        problems += [
            f"The charges of entry {entry.seq} do not sum to zero in every period."
            for entry in entries
            if not _balances(workspace, entry)
        ]
    problems += [*damaged, *altered_statements(workspace.root, entries)]
    return Verification(len(entries), files, entries[-1].hash if entries else GENESIS, problems)


def _balances(workspace: Workspace, entry: Entry) -> bool:
    names = {output.name for output in entry.outputs} & {"charges", "adjustments"}
    books = (workspace.tables.assemble(name, entry.outputs) for name in names)
    sums = (rows.group_by("trading_date", "period").agg(pl.sum("amount")) for rows in books)
    return all(own.filter(pl.col("amount") != 0).is_empty() for own in sums)
