"""What a market must say of itself to run on the shared ledger, approvals and statements."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from gridsettle.calendar import Calendar
from gridsettle.cycle.timetable import CHECK_INPUTS, REPRICED, Milestone, statements_step
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Mark
from gridsettle.settings import Settings
from gridsettle.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

    from gridsettle.cycle.administration import Substitute
    from gridsettle.cycle.intake import Admission
    from gridsettle.cycle.notices import Page
    from gridsettle.ledger.entry import Version
    from gridsettle.reports.statement import Run


@dataclass(frozen=True)
class Day:
    """A trading day. `done` gives the entry of each step that has been taken."""

    trading_date: date
    stage: str
    price_status: str | None
    done: dict[str, int]
    next: Milestone | None
    last_attempt: Mark | None
    last_data: int | None
    """The entry that last changed its data or the standing data; None if it has no data."""
    deferred: bool = False
    """It may wait for its data for as long as that takes."""

    def is_due(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.opens

    def is_overdue(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.deadline and not self.deferred


class Cycle(ABC):
    """A market's package has one of these, as `cycle.CYCLE`. It imports nothing slow until it must."""

    stages: ClassVar[Mapping[str, str]]
    """The steps that every day takes, in order, and the stage that each leaves it in."""
    early_stages: ClassVar[Mapping[str, str]] = {}
    """Steps that a day may take before those."""
    other_steps: ClassVar[Sequence[str]] = ()
    idle_tables: ClassVar[Sequence[str]] = ()
    """Tables whose data does not bring a day into play."""
    price_statuses: ClassVar[Mapping[str, str | None]]
    """The status of the prices at each stage in which they are not final."""
    runs: ClassVar[Sequence[str]]
    paying_runs: ClassVar[Sequence[str]]
    """The runs on which money changes hands. A run after one pays only the difference."""
    agenda: ClassVar[Sequence[tuple[str, Sequence[str]]]]
    """The flows that the daily flow calls, in order, each if any of its steps is due."""
    after_approval: ClassVar[Sequence[str]]
    """The steps that an approval may set free."""
    holders: ClassVar[tuple[str, str]]
    """The standing table that lists the accounts, and its column that names their participants."""
    headline_price: ClassVar[tuple[str, str, Mapping[str, str]]]
    """The table, column and rows of the one price that stands for a period."""

    @property
    def day_steps(self) -> list[str]:
        statements = map(statements_step, self.runs)
        return [
            *self.early_stages,
            *self.stages,
            *self.other_steps,
            CHECK_INPUTS,
            REPRICED,
            *statements,
        ]

    @abstractmethod
    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        """When one of `stages` falls for a trading day."""

    @abstractmethod
    def admit(self, workspace: Workspace, admission: "Admission") -> None:
        """Refuse, set aside or remark on what a file would change."""

    @abstractmethod
    def substitute(
        self, workspace: Workspace, day: date, previous: date | None, option: int
    ) -> "Substitute":
        """Prices and schedules for a day that has none."""

    def restored(
        self, workspace: Workspace, day: date, received: "list[Version]"
    ) -> "tuple[list[Version], dict[str, object]]":
        """What replaces administered prices, given those received; and details for the journal."""
        return received, {}

    def doubts(self, workspace: Workspace, day: date, proposed: "list[Version]") -> list[str]:
        """What looks wrong in restored prices, for whoever is to approve them."""
        return []

    def replay(self, workspace: Workspace, entry: Entry) -> list[str] | None:
        """Where an entry's results differ when its engine is run again. None if it used none."""
        return None

    def due(self, workspace: Workspace, step: str, days: list[Day]) -> list[Day] | None:
        """For a step outside `stages`, the days on which it is due. None leaves it to the plan."""
        return None

    def blockers(self, workspace: Workspace, day: Day) -> list[str] | None:
        """What holds a day, where that is not simply what its last attempt found."""
        return None

    def payment_day(self, day: date, calendar: Calendar, settings: Settings) -> date | None:
        return None

    def pages(self, workspace: Workspace) -> "list[Page]":
        """Its own notices and reports."""
        return []

    def run_files(self, workspace: Workspace, run: "Run") -> Iterator[tuple[str, bytes]]:
        """What goes beside a run's statements."""
        return iter(())

    def headline(self, workspace: Workspace, versions: "Sequence[Version]") -> "pl.DataFrame":
        """The trading day, period and `price` of each headline price in some layers."""
        table, column, rows = self.headline_price
        prices = workspace.tables.assemble(table, versions).filter(True, **rows)
        return prices.select("trading_date", "period", price=column).drop_nulls()


def cycle_of(workspace: Workspace) -> Cycle:
    cycle: Cycle = import_module(f"gridsettle.{workspace.market.name}.cycle").CYCLE
    return cycle
