"""What a market's demo is played on, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Protocol

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.installed import has_module, market_module
from gridsettle.schedule.calendar import DAY
from gridsettle.workspace.full import Workspace

HOUR = timedelta(hours=1)

Files = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Demonstration:
    """`story` says what happened, a line at a time. `pages` are two to open, and why.

    A live story has instead the things that it leaves `waiting`, and its users' `passphrases`.
    """

    story: list[str]
    pages: dict[Path, str] = field(default_factory=dict)
    waiting: list[str] = field(default_factory=list)
    passphrases: dict[str, str] = field(default_factory=dict)


class Stage(Protocol):
    """An operator's commands, on a new workspace.

    Without users, a second person approves each incident an hour on. With them, it is left open.
    """

    root: Path
    workspace: Workspace
    now: datetime

    def add_users(self, participant: str) -> dict[str, str]:
        """Add a user named for each of three roles, and give their new passphrases."""

    def add_settings(self, text: str) -> None:
        """Add to market.toml. With users, that would need approval."""

    def acting(self, user: str) -> AbstractContextManager[None]: ...

    def leave(self, files: Files) -> Path:
        """Write files for the newcomer to upload, and give their folder."""

    def dispute(self, day: date, account: str, charge: str, reason: str) -> None:
        """Dispute a charge on a day's first statement, as the participant."""

    def when(self, step: str, day: date) -> datetime:
        """The first moment at which a step is due."""

    def ingest(self, as_of: datetime, files: Files) -> None: ...

    def run(self, as_of: datetime, files: Files | None = None, *, fails: bool = False) -> None:
        """`fails` says that the story expects a day to be overdue, or a file to be refused."""

    def rerun(self, as_of: datetime, days: Sequence[date], reason: str) -> str: ...

    def msp_failure(self, as_of: datetime, day: date, previous_day: date, reason: str) -> str: ...

    def restored(self, as_of: datetime, day: date, reason: str) -> str: ...

    def collapse(self, as_of: datetime, start: str, end: str, reason: str) -> str: ...


def last_due(stage: Stage, step: str) -> date:
    """The latest trading day for which a step has fallen due."""
    day = stage.workspace.calendar.trading_day(stage.now)
    while stage.when(step, day) > stage.now:
        day -= DAY
    return day


def mistyped(rows: pl.DataFrame, column: str, line: int) -> pl.DataFrame:
    """The rows with a letter O at the end of one figure, as a slip for a zero."""
    text, is_it = pl.col(column).cast(pl.String), pl.int_range(pl.len()) == line - 2
    return rows.with_columns(pl.when(is_it).then(text + "O").otherwise(text))


Story = Callable[[Stage, int], Demonstration]
"""Plays a market's demo, from a seed."""


def load_demo(name: str, story: str = "usual") -> Story:
    if not has_module(name, "demo"):
        raise GridsettleError(f"The market {name} has no demo.")
    stories: dict[str, Story] = market_module(name, "demo").STORIES
    if story not in stories:
        raise GridsettleError(
            f"The {name} demo has no story {story}. It has: {', '.join(stories)}."
        )
    return stories[story]
