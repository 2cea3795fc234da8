"""A workspace: one market's settings, record and statements, in one folder."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle import progress
from gridsettle.calendar import Calendar
from gridsettle.errors import GridsettleError
from gridsettle.ledger.engines import across_machines
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.markets import MARKETS
from gridsettle.settings import SETTINGS_FILE, Settings, parse_settings

if TYPE_CHECKING:
    from gridsettle.ledger.store import Store
    from gridsettle.ledger.tables import Tables
    from gridsettle.rulebook.book import RuleBook

INBOX = "inbox"
ARCHIVE = "archive"
REFUSED = "refused"
EXPECTATIONS = "expectations"
STATEMENTS = "statements"
RULES = "rules"
RECONCILIATIONS = "reconciliations"
STUDIES = "studies"
NOTICES = "notices"
INCIDENTS = "incidents"
TEMPLATES = "templates"
RECORD = "record"
JOURNAL = f"{RECORD}/journal.sqlite"
# The URL is kept out of the settings, which go into the record and into evidence archives.
JOURNAL_URL = f"{RECORD}/journal.url"
PREFECT_HOME = ".prefect"


class Workspace:
    """An open workspace. What needs Polars is loaded on first use, to keep `status` quick."""

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root).resolve()
        path = self.root / SETTINGS_FILE
        if not path.is_file():
            raise GridsettleError(
                f"{self.root} is not a workspace: it has no {SETTINGS_FILE}. "
                "Name one with -w, or make one with gridsettle init."
            )
        self.settings_text = path.read_bytes()
        self.settings = parse_settings(self.settings_text, str(path))
        self.market = MARKETS[self.settings.market]
        self.calendar = Calendar(self.market, self.settings.calendar.extra_holidays)
        elsewhere = self.root / JOURNAL_URL
        self.journal = Journal(
            elsewhere.read_text().strip() if elsewhere.exists() else self.root / JOURNAL
        )

    def __reduce__(self) -> tuple[type["Workspace"], tuple[Path]]:
        """Another process opens the same folder for itself."""
        return Workspace, (self.root,)

    @cached_property
    def store(self) -> "Store":
        from gridsettle.ledger.store import Store

        return Store(self.root / RECORD)

    @cached_property
    def tables(self) -> "Tables":
        from gridsettle.ledger.tables import Tables
        from gridsettle.validation.catalogue import tables_of

        return Tables(self.journal, self.store, tables_of(self.market))

    @cached_property
    def book(self) -> "RuleBook":
        """The market's rules with the workspace's own, all checked."""
        from gridsettle.rulebook.own import checked_book, own_texts

        return checked_book(self.market, self.settings, own_texts(self.root))

    def settings_of(self, entry: Entry) -> Settings:
        """The settings that an entry was made under."""
        return parse_settings(self.store.file(entry.settings[SETTINGS_FILE]), SETTINGS_FILE)

    def check_rules(self) -> None:
        """Refuse a bad rule file now, before any step is taken."""
        _ = self.book

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Be the only writer, waiting for any other. Readers never wait.

        The system drops the lock when its process dies, so a crash leaves nothing to clear.
        """
        from filelock import FileLock, Timeout

        lock = FileLock(self.root / RECORD / "writer.lock", is_singleton=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress.announce("Waiting for another command on this workspace to finish")
            lock.acquire()
        try:
            with across_machines(self.journal.engine) if lock.lock_counter == 1 else nullcontext():
                yield
        finally:
            lock.release()
