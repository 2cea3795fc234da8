"""As much of a workspace as tells where each day stands: its settings, calendar and journal."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gridsettle.ledger.controls import Controls, controls_on_disk, differing
from gridsettle.ledger.engines import operating_on
from gridsettle.ledger.journal import Journal
from gridsettle.paths import JOURNAL, JOURNAL_URL
from gridsettle.schedule.timetable import Timetable
from gridsettle.settings import SETTINGS_FILE, parse_settings
from gridsettle.system.locks import only_writer
from gridsettle.system.sharing import share_like


def journal_of(root: Path) -> Journal:
    elsewhere = root / JOURNAL_URL
    return Journal(elsewhere.read_text("utf-8").strip() if elsewhere.exists() else root / JOURNAL)


class LightWorkspace:
    """It opens no table, and so needs none of the libraries that are slow to import.

    `approved` are the settings, suites and rules that stand in for the folder's, if it has users.
    """

    def __init__(
        self,
        root: Path,
        settings_text: bytes,
        timetable: Timetable,
        approved: Controls | None = None,
        journal: Journal | None = None,
    ) -> None:
        self.root, self.settings_text, self.timetable = root, settings_text, timetable
        self.settings = parse_settings(settings_text, str(root / SETTINGS_FILE))
        self.calendar = timetable.calendar_for(self.settings)
        self.approved, self.journal = approved, journal or journal_of(root)

    @property
    def controls(self) -> Controls:
        """The settings, suites and rule files that are in force."""
        return controls_on_disk(self.root) if self.approved is None else self.approved

    def unapproved(self) -> list[str]:
        """The files of those kinds that have been changed, added or removed, to no effect yet."""
        return differing(self.approved, controls_on_disk(self.root)) if self.approved else []

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Be the only writer, waiting for any other. Readers never wait."""
        with only_writer(self.root) as outermost, ExitStack() as stack:
            if outermost:
                share_like(self.root, self.root / JOURNAL)
                stack.enter_context(operating_on(self.journal.engine))
            yield
