"""`verify`: is the record as it was written, do its books balance, and does it still reproduce?"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from gridsettle import parallel
from gridsettle.audit.acts import Act, audit_acts, unapproved_controls
from gridsettle.audit.day_entries import bearing_on
from gridsettle.audit.integrity import (
    altered_statements,
    audit_journal,
    audit_store,
    never_taken_in,
    rewritten_statements,
)
from gridsettle.audit.replay import replay as replay_entry
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, first_few, quoted
from gridsettle.ledger.entry import GENESIS, Entry
from gridsettle.ledger.users import users_after
from gridsettle.paths import ARCHIVE
from gridsettle.readers.folders import data_files
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class Verification:
    """`head` is the hash of the last entry. `anchors` gives the entry that has each hash asked for."""

    entries: int
    files: int
    head: str
    anchors: dict[str, int]
    replayed: int
    problems: list[str]
    days: list[date]
    notes: Sequence[str] = ()
    acts: Sequence[Act] = ()
    has_users: bool = False
    account: str | None = None
    """If it is one account's archive, which has only the hashes of its own runs' entries."""


def verify(
    workspace: Workspace,
    anchors: Sequence[str] = (),
    days: Collection[date] = (),
    *,
    replay: bool = False,
) -> Verification:
    """Check the record. The whole chain is always checked; `days` narrows the files and steps."""
    # A run moves a file there after its entry, so they are listed before the journal is read.
    archived = [] if days else data_files(workspace.root / ARCHIVE)
    chain, problems = audit_journal(workspace.journal)
    problems += never_taken_in(workspace.market, archived, chain)
    anchored = _anchored(chain, anchors, problems)
    acts, unauthorised = audit_acts(chain)
    problems += [*unauthorised, *unapproved_controls(chain, workspace.store.file)]
    entries = [entry for day in days for entry in bearing_on(chain, day)] if days else chain
    if absent := [day for day in days if not bearing_on(chain, day)]:
        raise GridsettleError(
            "\n".join([*problems, f"The record has nothing for {day_name(absent[0])}."])
        )
    files, damaged = audit_store(workspace.store, entries)
    replayed = []
    if not damaged:
        problems += [
            f"The charges of entry {entry.seq} do not sum to zero in every period."
            for entry in entries
            if not _balances(workspace, entry)
        ]
        if replay:
            worked = [entry for entry in entries if entry.outputs or entry.proposed]
            found = parallel.each("Replaying", replay_entry, workspace, worked)
            replayed = [faults for faults in found if faults is not None]
    problems += [*damaged, *altered_statements(workspace.root, entries)]
    problems += [fault for faults in replayed for fault in faults]
    head = chain[-1].hash if chain else GENESIS
    notes = [*users_after(chain).unendorsed_keys(), *first_few(rewritten_statements(entries), 5)]
    has_users, seqs = any(act.signed for act in acts), {entry.seq for entry in entries}
    their_acts = [act for act in acts if act.entry in seqs]
    counts = (len(chain), files, head, anchored, len(replayed))
    return Verification(*counts, problems, sorted(days), notes, their_acts, has_users)


def checked_anchor(text: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", anchor := text.strip().lower()):
        raise GridsettleError(
            f"{quoted(anchor)} is not a hash. Give all 64 characters from a statement's foot."
        )
    return anchor


def _anchored(chain: list[Entry], anchors: Sequence[str], problems: list[str]) -> dict[str, int]:
    found = {}
    for anchor in map(checked_anchor, anchors):
        if entry := next((entry for entry in chain if entry.hash == anchor), None):
            found[anchor] = entry.seq
        else:
            problems.append(
                f"No entry has the hash {anchor}. The journal ends at entry "
                f"{chain[-1].seq if chain else 0}: it has been cut short or rewritten, or is another's."
            )
    return found


def _balances(workspace: Workspace, entry: Entry) -> bool:
    """Whether an entry's stored amounts sum to zero in each period. It does not test the rules."""
    names = {output.name for output in entry.outputs} & {"charges", "adjustments"}
    books = (workspace.tables.assemble(name, entry.outputs) for name in names)
    sums = (rows.group_by("trading_date", "period").agg(pl.sum("amount")) for rows in books)
    return all(rows.filter(pl.col("amount") != 0).is_empty() for rows in sums)
