"""Each market's tables, by name."""

from collections.abc import Mapping

from gridsettle.markets import Market
from gridsettle.validation import nems, sem
from gridsettle.validation.table import Table

_TABLES = {"nems": nems.TABLES, "sem": sem.TABLES}


def tables_of(market: Market) -> Mapping[str, Table]:
    """Inputs and results alike."""
    return _TABLES[market.name]


def inputs_of(market: Market) -> list[Table]:
    """The tables that users bring."""
    return [table for table in tables_of(market).values() if table.is_input]


def results_of(market: Market) -> list[Table]:
    """The tables that a settlement run publishes."""
    return [table for table in tables_of(market).values() if table.group == "result"]
