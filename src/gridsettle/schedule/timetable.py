"""The steps that a market's trading day takes, and when each falls due."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from gridsettle.acts import SOME_MARKETS, Act
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name
from gridsettle.ledger.finance import FINANCE_TABLES
from gridsettle.ledger.steps import CHECK_INPUTS, REPRICED, statements_step
from gridsettle.schedule.calendar import Calendar
from gridsettle.schedule.need import Need
from gridsettle.settings import CalendarSettings, Settings

# Reading a file needs this module, and should not wait for SQLAlchemy.
if TYPE_CHECKING:
    from gridsettle.ledger.journal import Journal

FIRST_STAGE = "open"
PAYMENT = "payment"


def estimate_warning(subject: str, holiday: date) -> str:
    return (
        f"{subject} rests on the holiday of {day_name(holiday)}, which is only an estimate. Once it "
        "is announced, put the day in extra_holidays, or in removed_holidays if it is wrong."
    )


def lacking(act: str) -> RefusalError:
    return RefusalError(f"This market has no {SOME_MARKETS[act]}.")


@dataclass(frozen=True)
class Milestone:
    """A step may be taken from `opens`, and is overdue from `deadline`."""

    step: str
    opens: datetime
    deadline: datetime

    @classmethod
    def during(cls, step: str, day: date, calendar: Calendar) -> Milestone:
        return cls(step, calendar.at(day, time.min), calendar.end_of(day))


@dataclass(frozen=True)
class Day:
    """A trading day. `done` gives the entry of each step that has been taken."""

    trading_date: date
    stage: str
    price_status: str | None
    done: dict[str, int]
    next: Milestone | None
    last_data: int | None
    """The entry that last changed its data or the standing data; None if it has no data."""
    deferred: bool = False
    """It may wait for its data for as long as that takes."""

    def is_due(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.opens

    def is_overdue(self, as_of: datetime) -> bool:
        return self.next is not None and as_of >= self.next.deadline and not self.deferred


class OwnHolds:
    """What holds a day in a market's own way, as the journal has it."""

    def blockers(self, journal: Journal, day: Day) -> list[str]:
        """What holds a day, besides what its last attempts found."""
        return []

    def provisional_periods(self, journal: Journal, day: date) -> Collection[int]:
        return ()

    def provisional_needs(self, journal: Journal, day: date) -> Iterable[Need]:
        """The items for a day whose prices are provisional."""
        return ()

    def still_bears(self, journal: Journal, step: str, day: date) -> bool:
        """Whether what an early step did, or an attempt found, has not been overtaken by other acts."""
        return True


class Timetable(ABC):
    """Each market has one. It imports no slow library, so that `status` answers at once."""

    calendar: ClassVar[Calendar]
    currency: ClassVar[str]
    cent: ClassVar[str] = "cent"
    """What a hundredth of the currency is called."""
    timing: ClassVar[type[CalendarSettings]] = CalendarSettings
    """The model of its `[calendar]` settings."""
    acts: ClassVar[Collection[str]] = ()
    """Those of `acts.SOME_MARKETS` that it has."""
    unused_settings: ClassVar[Collection[str]] = ()
    """Those that are for engines and steps which it does not have."""
    stages: ClassVar[Mapping[str, str]]
    """The steps that every day takes, in order, and the stage that each leaves it in."""
    early_stages: ClassVar[Mapping[str, str]] = {}
    """Steps that a day may take before those."""
    other_steps: ClassVar[Sequence[str]] = ()
    idle_tables: ClassVar[Sequence[str]] = FINANCE_TABLES
    """Tables whose data does not bring a day into play."""
    price_tables: ClassVar[Sequence[str]]
    """The tables that give a day its prices, or that it is cleared from."""
    metering_tables: ClassVar[Sequence[str]]
    metering_checks: ClassVar[Sequence[str]]
    """The checks that find metering missing."""
    price_statuses: ClassVar[Mapping[str, str | None]]
    """The status of the prices at each stage in which they are not final."""
    runs: ClassVar[Sequence[str]]
    """The settlement runs. The first posts any adjustments that are waiting."""
    paying_runs: ClassVar[Sequence[str]]
    """The runs on which money changes hands. A run after one pays only the difference."""

    runs_with_invoices: ClassVar[Sequence[str]] = ()
    """The paying runs whose invoices are written with their statements, with payments on or off."""
    closing_run: ClassVar[str]
    """After it, only an adjustment or a resettlement moves a day's money. Other stages may follow."""

    @property
    def day_steps(self) -> list[str]:
        """Every step that is taken for one trading day."""
        return [
            *self.early_stages,
            *self.stages,
            *self.other_steps,
            CHECK_INPUTS,
            REPRICED,
            *map(statements_step, self.runs),
        ]

    def has_act(self, name: str) -> bool:
        return name in self.acts or name not in SOME_MARKETS

    def require_act(self, name: str) -> None:
        if not self.has_act(name):
            raise lacking(name)

    def unusable(self, settings: Settings) -> list[str]:
        """The settings that have been given, and would have no effect in this market."""
        return []

    def calendar_for(self, settings: Settings) -> Calendar:
        """The market's calendar, with a workspace's own holidays."""
        return replace(
            self.calendar,
            extra_holidays=frozenset(settings.calendar.extra_holidays),
            removed_holidays=frozenset(settings.calendar.removed_holidays),
        )

    @abstractmethod
    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        """When one of `stages` falls for a trading day."""

    @abstractmethod
    def metering_due(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        """When a trading day's metering should all have come."""

    @abstractmethod
    def metering_cut_off(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        """The last time at which metering can come, and be settled without a resettlement."""

    def after(self, done: Container[str], due: Milestone, settings: Settings) -> Milestone:
        """A milestone as it stands once some steps are done."""
        return due

    def last_expected(self, as_of: datetime, settings: Settings) -> date:
        """The last trading day that is in play in a live workspace, whatever data has come."""
        return self.calendar.trading_day(as_of)

    def payment_day(self, day: date, calendar: Calendar, settings: Settings) -> date | None:
        """When a trading day's invoices are due. With None, that follows from `[payments]`."""
        return None

    def days_to_payment(self, settings: Settings) -> int:
        """From a trading day, before holidays, for the `runs_with_invoices`."""
        return 0

    def dates(self, day: date, calendar: Calendar, settings: Settings) -> dict[str, date]:
        """The last day for each of a trading day's steps, and for payment."""
        found = {s: self.milestone(s, day, calendar, settings).deadline.date() for s in self.stages}
        payment = self.payment_day(day, calendar, settings)
        return found | ({PAYMENT: payment} if payment else {})

    def doubts(self, day: date, calendar: Calendar, settings: Settings) -> list[str]:
        """A warning for each estimated holiday that one of a trading day's dates rests on."""
        if not calendar.estimated_holidays(day, date(day.year + 2, 12, 31)):
            return []
        dates, warnings = self.dates(day, calendar, settings), []
        for holiday in calendar.estimated_holidays(day, max(dates.values())):
            without = replace(calendar, removed_holidays=calendar.removed_holidays | {holiday})
            others = self.dates(day, without, settings)
            if moved := [name for name in dates if dates[name] != others[name]]:
                warnings.append(estimate_warning(f"The date of {', '.join(moved)}", holiday))
        return warnings

    @cached_property
    def holds(self) -> OwnHolds:
        return OwnHolds()

    def remedies(self, step: str, day: date, failed_checks: Collection[str]) -> list[Act]:
        """The market's own acts for a day that is held at a step."""
        return []
