"""What a market does in its own way, within the steps that all markets share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

import polars as pl

from gridsettle.acts import Act
from gridsettle.edition import Edition
from gridsettle.errors import Fault
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Provenance
from gridsettle.reports.pages import render
from gridsettle.reports.statement import Note, Run
from gridsettle.schedule.timetable import lacking
from gridsettle.validation.table import MONEY, RATE, TEXT, Table

TAXES_BY_RATE = pl.Schema(
    {"participant": TEXT, "tax_rate": RATE, "taxable_amount": MONEY, "tax": MONEY}
)


@dataclass
class Admission:
    """A file on its way in. `layers` are the rows that it changes, by trading day."""

    table: Table
    rows: pl.DataFrame
    layers: dict[date | None, pl.DataFrame] = field(default_factory=dict)
    aside: dict[date | None, pl.DataFrame] = field(default_factory=dict)
    """Rows that are kept, but take effect only through an incident."""
    partly_aside: set[date] = field(default_factory=set)
    """The days of which only some rows are, as the market's own warning says."""
    added: int = 0
    """How many of those rows are new, and replace none."""
    reached: list[date] = field(default_factory=list)
    """For a standing table, the closed days on which it changes what is in force."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remedies: list[Act] = field(default_factory=list)

    def set_aside(self, day: date) -> None:
        self.layers.pop(day, None)
        self.aside[day] = self.rows.filter(trading_date=day)


@dataclass(frozen=True)
class Substitute:
    """The day's tables, how they were made, and what the operator should know of them."""

    tables: Mapping[str, pl.DataFrame]
    story: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Page:
    """A notice, a file beside one or a report, and the journal entry that it is made from."""

    path: str
    template: str
    entry: Entry
    values: Callable[[], dict[str, Any]]
    render: Callable[..., bytes] = render


@dataclass(frozen=True)
class Procedures:
    """As it stands, it is for a market with no ways of its own. It is made for one workspace.

    A subclass says which kind of workspace that is.
    """

    workspace: Any

    adjustments_subtotal: ClassVar[str | None] = None
    """What an invoice calls the sum of its adjustments."""
    adjusted_tables: ClassVar[Sequence[str]] = ()
    """Tables whose late changes the daily run settles by itself. Any other needs a resettlement."""
    adjustment_basis: ClassVar[Sequence[str]] = ()
    """The results that those adjustments start from, which a resettlement must bring up to date."""
    invoice_tables: ClassVar[Sequence[str]] = ()
    """The results that give each participant's tax."""
    uplift_charges: ClassVar[Sequence[str]] = ()
    """The codes of the charges that spread whatever the market as a whole is short of."""
    energy_prices: ClassVar[Mapping[str, str]] = {}
    """Each table that prices energy, and its column."""
    substitute_reads: ClassVar[tuple[str, ...]] = ()
    """The tables besides prices that `substitute` reads."""

    def admit(self, admission: Admission) -> None:
        """Refuse, set aside or remark on what a file would change."""

    def substitute(
        self,
        day: date,
        previous: date | None,
        option: int,
        edition: Edition = Edition.CURRENT,
        runs: Sequence[str] = (),
    ) -> Substitute:
        """Prices and schedules for a day that has none. `runs` are for a market that has two."""
        raise lacking("msp-failure")

    def collapse(
        self, start: str, end: str, reason: str, price: Decimal | None, system_operator: str | None
    ) -> Draft:
        """The incident that settles a system collapse."""
        raise lacking("collapse")

    def price_flags(self, day: date) -> list[dict[str, Any]]:
        """What the price check flagged on a day, a line for each facility and reason."""
        return []

    def bus_choices(self, days: Sequence[date]) -> dict[str, list[list[str]]]:
        """For each islanded unit, the buses that a rerun could join it to, each with its type."""
        return {}

    @staticmethod
    def adjustment_reports(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        """What `calc` writes beside the adjustments among some tables, by name."""
        return {}

    def restored(
        self, day: date, received: list[Version]
    ) -> tuple[list[Version], list[Provenance]]:
        """What replaces administered prices, given those received; and what any were cleared from."""
        return received, []

    def doubts(self, day: date, proposed: list[Version]) -> list[str]:
        """What looks wrong in restored prices, for whoever is to approve them."""
        return []

    def adjustment(self, day: date, proposed: Sequence[Version]) -> pl.DataFrame | None:
        """What the daily run would adjust for some layers. None if it could not, or would not."""
        return None

    def adjustment_doubts(self, rows: pl.DataFrame) -> list[str]:
        """Why an adjustment that passes its checks would still wait for an approver."""
        return []

    def replay(self, entry: Entry) -> list[str] | None:
        """Where an entry's results differ when its engine is run again. None if it used none."""
        return None

    def make_again(self, entry: Entry) -> None:
        """Store again the tables of one of the market's own steps. The workspace is as before it."""
        return

    def pages(self) -> list[Page]:
        """The market's own notices and reports."""
        return []

    def statement_notes(self, run: Entry) -> list[Note]:
        """What a run's statements should say of the day's prices and rates."""
        return []

    def remark_on(self, run: Entry, table: str, row: Mapping[str, Any], column: str) -> str | None:
        """What `explain` should say of one of a run's input figures."""
        return None

    def invoice_amounts(self, table: Callable[[str], pl.DataFrame]) -> pl.DataFrame | None:
        """Each participant's `net_amount` and `tax`, from a run's `invoice_tables`, if it has any."""
        return None

    def invoice_taxes(self, run: Entry) -> pl.DataFrame:
        """Each participant's tax in a run, by rate."""
        return pl.DataFrame(schema=TAXES_BY_RATE)

    def run_files(self, run: Run) -> Iterator[tuple[str, bytes]]:
        """What goes beside a run's statements, by file name."""
        return iter(())
