"""Checking that the journal and every file it names are as they were written."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from gridsettle import progress
from gridsettle.errors import RecordError
from gridsettle.ledger.entry import GENESIS, Entry
from gridsettle.ledger.journal import Journal, journal_row
from gridsettle.ledger.store import Store
from gridsettle.system.files import sha256


def audit_journal(journal: Journal) -> tuple[list[Entry], list[str]]:
    """The entries that can be read, and every break in the chain or its index."""
    entries: list[Entry] = []
    problems: list[str] = []
    seq, previous = 0, GENESIS
    for row in journal.stored_rows():
        name = f"Journal entry {row['seq']}"
        gap = row["seq"] != seq + 1
        if gap:
            lost = f"entry {seq + 1} is"
            if row["seq"] != seq + 2:
                lost = f"entries {seq + 1} to {row['seq'] - 1} are"
            problems.append(f"Journal {lost} missing.")
        try:
            entry = Entry.parse(row["body"])
        except (ValueError, TypeError):
            problems.append(f"{name} has been altered, and cannot be read.")
        else:
            entries.append(entry)
            if entry.seq != row["seq"]:
                problems.append(f"{name} is out of order: it was written as entry {entry.seq}.")
            elif row != journal_row(entry, row["body"]):
                problems.append(f"{name} has been altered.")
            elif not gap and entry.previous != previous:
                problems.append(f"{name} does not follow from entry {seq}: one was rewritten.")
        seq, previous = row["seq"], row["hash"]

    listed = Counter(output for entry in entries for output in entry.published)
    indexed = Counter(journal.index())
    for number in sorted({version.seq or 0 for version in (listed - indexed) + (indexed - listed)}):
        problems.append(f"The index of table versions disagrees with journal entry {number}.")
    return entries, problems


def audit_store(store: Store, entries: list[Entry]) -> tuple[int, list[str]]:
    """How many stored files the entries name, and each that is missing or altered."""
    named: dict[tuple[Callable[[str], object], str], str] = {}
    for entry in entries:
        for version in entry.layers:
            day = f" for {version.trading_date}" if version.trading_date else ""
            owner = f"table {version.name}{day}, in entry {entry.seq}"
            named.setdefault((store.checked_table, version.digest), owner)
        for name, digest in entry.stored_files:
            named.setdefault((store.checked_path, digest), f"{name}, in entry {entry.seq}")
    problems = []
    for (read, digest), owner in progress.track("Checking stored files", list(named.items())):
        try:
            read(digest)
        except RecordError as error:
            problems.append(f"{error} It is {owner}.")
    return len(named), problems


def rewritten_statements(entries: list[Entry]) -> list[str]:
    """Statements and notices that came out differently when they were written again."""
    first: dict[str, tuple[int, str]] = {}
    found = {}
    for entry in entries:
        for name, digest in entry.statements.items():
            seq, then = first.setdefault(name, (entry.seq, digest))
            if then != digest:
                found[name] = f"Entry {entry.seq} wrote {name} again, and not as entry {seq} had."
    return list(found.values())


def altered_statements(root: Path, entries: list[Entry]) -> Iterator[str]:
    """Statements that differ from what was written. They are copies, so one may be removed."""
    written = {name: digest for entry in entries for name, digest in entry.statements.items()}
    for name, digest in written.items():
        path = root / name
        if path.is_file() and sha256(path.read_bytes()) != digest:
            yield f"The statement {name} has been altered."
