"""What is fixed about a market, as the rule book, the readers and the reports need it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridsettle.schedule.timetable import Timetable
from gridsettle.validation.table import Table


@dataclass(frozen=True)
class Market:
    """`name` is also that of its folders of rules and of suites. Markets of one name are equal."""

    name: str
    title: str
    currency: str
    timetable: Timetable = field(compare=False)
    tables: Mapping[str, Table] = field(compare=False)
    holders: tuple[str, str]
    """The standing table that lists the accounts, and its column that names their participants."""
    headline_price: tuple[str, str, Mapping[str, str]] = field(compare=False)
    """The table, column and rows of the one price that stands for a period."""
    published: tuple[str, ...] = field(default=(), compare=False)
    """The tables that every participant may see. None has a row for an account or its units."""

    @property
    def inputs(self) -> list[Table]:
        """The tables that users bring."""
        return [table for table in self.tables.values() if table.is_input]

    @property
    def results(self) -> list[Table]:
        """The tables that a settlement run publishes."""
        return [table for table in self.tables.values() if table.group == "result"]
