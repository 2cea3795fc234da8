"""Checking that the journal and every file it names are as they were written."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from gridsettle import progress
from gridsettle.errors import DamagedFileError
from gridsettle.intake.read_files import ACCEPTED
from gridsettle.ledger.damage import damage_in, named_by
from gridsettle.ledger.entry import GENESIS, Entry
from gridsettle.ledger.journal import Journal, journal_row
from gridsettle.ledger.store import Store
from gridsettle.market import Market
from gridsettle.paths import ARCHIVE, INBOX
from gridsettle.readers.folders import is_output
from gridsettle.system.files import sha256, sha256_of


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
    faults = damage_in(store, named := named_by(entries)).values()
    return len(named), [f"{fault} {DamagedFileError.REMEDY}" for fault in faults]


def never_taken_in(market: Market, archived: list[Path], entries: list[Entry]) -> Iterator[str]:
    """Files in `archive/` that the journal knows nothing of, as after it was copied during a run."""
    taken = {
        digest for entry in entries if entry.outcome == "done" for digest in entry.sources.values()
    }
    for path in progress.track("Checking the archive", archived):
        is_answer = path.name.endswith(f".{ACCEPTED}.txt")
        # A second file of a name is given a number.
        unnumbered = path.with_name(path.name.partition(".")[0])
        if not is_answer and not is_output(market, unnumbered) and sha256_of(path) not in taken:
            yield (
                f"{ARCHIVE}/{path.name} was never taken in: the journal has no such file. Move it to "
                f"{INBOX}/ to have it settled, or else out of the workspace."
            )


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
