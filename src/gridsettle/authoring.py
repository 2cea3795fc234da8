"""What a market's own package may import. The names in `__all__` are public; see docs/markets.md.

Each is loaded on first use, so that a timetable needs none of the libraries that tables do.
"""

from typing import TYPE_CHECKING

from gridsettle import installed

if TYPE_CHECKING:
    from gridsettle.market import Headline, Market, market_tables
    from gridsettle.markets.demos import Demonstration, Stage
    from gridsettle.readers.layout import FileFormats, published_layout
    from gridsettle.readers.statements.published import published_statement
    from gridsettle.schedule.calendar import Calendar
    from gridsettle.schedule.plain_timetable import PlainTimetable
    from gridsettle.settings import CalendarSettings, Settings
    from gridsettle.validation.books import ACCOUNT, PARTICIPANT
    from gridsettle.validation.table import (
        PERIOD,
        TEXT,
        TRADING_DATE,
        Column,
        Table,
        by_period,
        decimal,
        standing,
    )

__all__ = [
    "ACCOUNT",
    "PARTICIPANT",
    "PERIOD",
    "TEXT",
    "TRADING_DATE",
    "Calendar",
    "CalendarSettings",
    "Column",
    "Demonstration",
    "FileFormats",
    "Headline",
    "Market",
    "PlainTimetable",
    "Settings",
    "Stage",
    "Table",
    "by_period",
    "decimal",
    "market_tables",
    "published_layout",
    "published_statement",
    "standing",
]

# Those that load least come first.
_MODULES = (
    "settings",
    "schedule.plain_timetable",
    "validation.table",
    "validation.books",
    "market",
    "readers.layout",
    "readers.statements.published",
    "markets.demos",
)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (installed.module(f"gridsettle.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))
