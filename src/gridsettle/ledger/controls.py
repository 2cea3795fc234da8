"""The approved settings, suites, rule files and profiles. Only a workspace with users has any."""

from pathlib import Path

from gridsettle.errors import DamagedFileError
from gridsettle.ledger.details import ControlsInForce
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import ADD_USER, APPROVE
from gridsettle.paths import EXPECTATIONS, PROFILES, RECORD, RULES
from gridsettle.settings import SETTINGS_FILE
from gridsettle.system.files import sha256

Controls = dict[str, bytes]
"""Files, by path in the workspace."""


def is_control(name: str) -> bool:
    folders = (f"{EXPECTATIONS}/", f"{RULES}/", f"{PROFILES}/")
    return name == SETTINGS_FILE or name.startswith(folders)


def controls_on_disk(root: Path) -> Controls:
    rules = (path for path in (root / RULES).rglob("*") if path.suffix.lower() == ".sql")
    paths = [root / SETTINGS_FILE, *(root / EXPECTATIONS).glob("*.json"), *rules]
    paths += (root / PROFILES).glob("*.toml")
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in sorted(paths)
        if path.is_file() and not path.name.startswith(".")
    }


def controls_in(entry: Entry) -> dict[str, str] | None:
    """The hash of each file that an entry puts in force: the first user's, or an approved change."""
    return entry.details.controls if isinstance(entry.details, ControlsInForce) else None


def controls_entry(journal: Journal) -> Entry | None:
    """The entry that put the present controls in force."""
    added = journal.done([ADD_USER])
    acts = [added[0], *journal.done([APPROVE], after=added[0].seq)] if added else []
    return next(filter(controls_in, reversed(acts)), None)


def approved_controls(root: Path, journal: Journal) -> Controls | None:
    """They are read without the store, whose libraries `status` does not load."""
    if not (entry := controls_entry(journal)):
        return None
    found = {}
    for name, digest in (controls_in(entry) or {}).items():
        path = root / RECORD / "files" / digest[:2] / digest
        if not path.is_file() or sha256(content := path.read_bytes()) != digest:
            raise DamagedFileError(f"{path} is missing or altered. It is the approved {name}.")
        found[name] = content
    return found


def differing(approved: Controls, present: Controls) -> list[str]:
    return sorted(name for name in approved | present if approved.get(name) != present.get(name))
