"""Telling an account's holder what the price cap and demand response did to the day's rates."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from gridsettle.formatting import money, period_names
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.steps import CLEAR
from gridsettle.reports.statement import Note
from gridsettle.workspace.full import Workspace

_LIMITED = {"usep", "mep", "mfp", "mrp"}
_AT_LIMITED_PRICES = frozenset({"GESC", "LESD", "BESC", "FSC", "RSC", "NTSC", "VCSC"})


def statement_notes(workspace: Workspace, run: Entry) -> Iterator[Note]:
    prices = workspace.tables.assemble("market_prices", run.inputs).sort("period")
    if (capped := prices.filter("capped")).height:
        cut = capped.filter(pl.col("usep") != pl.col("rusep"))
        effect = " It lowered USEP in those listed. RUSEP is what USEP would have been." * bool(
            cut.height
        )
        # A clearing after the run must not change a statement that is written again.
        cleared = {"step": CLEAR, "trading_date": run.trading_date, "outcome": "done"}
        if workspace.journal.search(1, run.seq, None, **cleared):
            effect += " The cap's rule is reconstructed, and is not the official text."
        yield Note(
            "The temporary price cap",
            f"The cap limited prices in {period_names(capped['period'])}.{effect}",
            cut.select("period", RUSEP="rusep", USEP="usep"),
            _AT_LIMITED_PRICES,
        )
    rates = workspace.tables.assemble("period_rates", run.outputs)
    if (paid := rates.filter(pl.col("hlcu") != 0)).height:
        yield Note(
            "The two parts of HEUC",
            "HEUC is HEUR, the market's shortfall or surplus, and HLCU, which pays for curtailed "
            "load. In periods that are not listed, it is all HEUR.",
            paid.select("period", HEUR="heur", HLCU="hlcu", HEUC="heuc"),
            frozenset({"HEUD"}),
        )


def remark_on(
    workspace: Workspace, run: Entry, table: str, row: Mapping[str, Any], column: str
) -> str | None:
    if table == "market_prices" and column == "heuc" and row["hlcu"] and row["heuc"] is not None:
        return f"HEUR {money(row['heuc'] - row['hlcu'])} and HLCU {money(row['hlcu'])}"
    if column not in _LIMITED or table not in workspace.tables.prices:
        return None
    prices = workspace.tables.assemble("market_prices", run.inputs)
    for rusep in prices.filter("capped", period=row["period"])["rusep"]:
        return "under the price cap" + ("" if rusep is None else f", with RUSEP at {money(rusep)}")
    return None
