"""`regulation score`, `test` and `clear` on files, with no workspace."""

from decimal import Decimal, InvalidOperation
from pathlib import Path

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.installed import DEFAULT_MARKET
from gridsettle.readers import samples
from gridsettle.readers.layout import Layout, fold
from gridsettle.readers.market_formats import load_formats
from gridsettle.readers.reader import Reader, Reading, one_table
from gridsettle.regulation.area_test import score_tests
from gridsettle.regulation.offer_figures import completed
from gridsettle.regulation.pjm_2012 import clear_hour
from gridsettle.regulation.scoring import score_hours
from gridsettle.reports.pages import render
from gridsettle.reports.regulation_charts import response_chart
from gridsettle.settings import ReadOptions, changed_settings, settings_beside
from gridsettle.system.files import write_whole
from gridsettle.validation.regulation import ENERGY_SCHEDULES, HOURLY_SCORES, TWO_PART_OFFERS
from gridsettle.validation.table import Table

CHARTED = 24


def _layout(table: Table) -> Layout:
    columns = {fold(column.name): column for column in table.columns}
    required = frozenset(column.name for column in table.columns if not column.optional)
    return Layout(table.name, table, columns, required)


def _read(path: Path, layout: Layout, options: ReadOptions) -> Reading:
    reading = one_table(
        path.name,
        Reader(load_formats(DEFAULT_MARKET), options, own_days=True, layouts=[layout]).path(path),
    )
    if reading.rows.is_empty():
        raise GridsettleError(f"{path.name} has no rows.")
    return reading


def score_file(
    path: Path, options: ReadOptions, out: Path | None = None, *, tests: bool = False
) -> tuple[pl.DataFrame, list[str]]:
    """The scores of each hour, or of each Area Regulation test; and notes."""
    rows, notes = samples.large_and_clean(path) if options == ReadOptions() else None, []
    if rows is None:
        reading = _read(path, samples.LAYOUT, options)
        rows, notes = reading.rows, reading.notes
    found, start = (score_tests(rows), "test_start") if tests else (score_hours(rows), "hour_start")
    return found, notes + ([f"Wrote {_write_charts(rows, found, start, out)}"] if out else [])


def _write_charts(rows: pl.DataFrame, scores: pl.DataFrame, start: str, out: Path) -> Path:
    """A page with the lowest score of each facility, lowest first. `start` is the column of times."""
    lowest = (
        scores.drop_nulls("score")
        .sort("score", "facility", start)
        .unique("facility", keep="first", maintain_order=True)
    )
    shown = [
        (row, response_chart(rows, row["facility"], row[start], delays=start == "hour_start"))
        for row in lowest.head(CHARTED).to_dicts()
    ]
    page = render(
        "regulation.html",
        synthetic=False,
        shown=shown,
        start=start,
        left_out=scores["facility"].n_unique() - len(shown),
    )
    path = out if out.suffix.lower() in (".html", ".htm") else out / "regulation.html"
    write_whole(path, page, durable=False)
    return path


def clear_offers(
    path: Path,
    requirement: str,
    curve: str | None,
    options: ReadOptions,
    scores: Path | None = None,
    energy_offers: Path | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """Clear an hour's offers. `curve`, such as 9:2.5,40:1, overrides a market.toml beside the file."""
    try:
        if not 0 < (mw := Decimal(requirement)) < 10**9:
            raise InvalidOperation
    except InvalidOperation:
        raise GridsettleError(
            f"--requirement {quoted(requirement)} is not a number of MW above zero."
        ) from None
    points = (curve or "").replace(",", "],[").replace(":", ",")
    changes = [f"regulation.benefits_curve=[[{points}]]"] if curve else []
    settings = changed_settings(settings_beside(path.parent), changes, "--curve")
    reading = _read(path, _layout(TWO_PART_OFFERS), options)
    hours = _read(scores, _layout(HOURLY_SCORES), options) if scores else None
    energy = _read(energy_offers, _layout(ENERGY_SCHEDULES), options) if energy_offers else None
    offers, notes = completed(
        TWO_PART_OFFERS.complete(reading.rows),
        hours.rows if hours else None,
        energy.rows if energy else None,
    )
    found, warnings = clear_hour(offers, mw, settings.regulation.benefits_curve)
    return found, [*reading.notes, *(energy.notes if energy else []), *notes, *warnings]
