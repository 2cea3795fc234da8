"""What a market's demo is played on, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Protocol

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import market_module

HOUR = timedelta(hours=1)

Files = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Demonstration:
    """`story` says what happened, a line at a time. `pages` are two to open, and why."""

    story: list[str]
    pages: dict[Path, str]


class Stage(Protocol):
    """An operator's commands, on a new workspace. A second user approves each incident an hour on."""

    root: Path
    workspace: Workspace

    def when(self, step: str, day: date) -> datetime:
        """The first moment at which a step is due."""

    def ingest(self, as_of: datetime, files: Files) -> None: ...

    def run(self, as_of: datetime, files: Files | None = None, *, fails: bool = False) -> None:
        """`fails` says that the story expects a day to be overdue."""

    def rerun(self, as_of: datetime, days: Sequence[date], reason: str) -> str: ...

    def msp_failure(self, as_of: datetime, day: date, previous_day: date, reason: str) -> str: ...

    def restored(self, as_of: datetime, day: date, reason: str) -> str: ...

    def collapse(self, as_of: datetime, start: str, end: str, reason: str) -> str: ...


Story = Callable[[Stage, int], Demonstration]
"""Plays a market's demo, from a seed."""


def load_demo(name: str, story: str = "usual") -> Story:
    stories: dict[str, Story] = market_module(name, "demo.story").STORIES
    if story not in stories:
        raise GridsettleError(
            f"The {name} demo has no story {story}. It has: {', '.join(stories)}."
        )
    return stories[story]
