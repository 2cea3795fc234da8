"""Regulation samples, which may run to tens of millions of rows."""

from pathlib import Path

import polars as pl

from gridsettle.errors import Fault
from gridsettle.readers.cells.values import ISO_MOMENT, PLAIN_NAME
from gridsettle.readers.layout import Context, Layout, fold
from gridsettle.readers.sheets.containers import is_plain
from gridsettle.readers.sheets.sizes import require_fit, require_streamed_fit
from gridsettle.validation.regulation import SAMPLES
from gridsettle.validation.table import LINE

_COLUMNS = {column.name: column for column in SAMPLES.columns[1:]}
_TYPES = {
    "timestamp": pl.Datetime("ms"),
    "facility": pl.Categorical(),
    "signal_mw": pl.Float64(),
    "response_mw": pl.Float64(),
}
_LARGE = 8 * 2**20


def _dated(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if not context.own_days and context.clock != (zone := context.calendar.zone):
        given = pl.col("timestamp").dt.replace_time_zone(
            context.clock.key, ambiguous="earliest", non_existent="null"
        )
        rows = rows.with_columns(given.dt.convert_time_zone(zone.key).dt.replace_time_zone(None))
        never = rows.filter(pl.col("timestamp").is_null())[LINE]
        context.faults += [
            Fault(line, f"that time did not exist in {context.clock.key}.") for line in never
        ]
    return rows.with_columns(trading_date=pl.col("timestamp").dt.date())


LAYOUT = Layout(
    SAMPLES.name,
    SAMPLES,
    {fold(name): column for name, column in _COLUMNS.items()}
    | dict.fromkeys(("time", "datetime"), _COLUMNS["timestamp"]),
    frozenset(_COLUMNS),
    reshape=_dated,
)


def large_and_clean(path: Path) -> pl.DataFrame | None:
    """Read a large file fast, in a third of the memory. None leaves any doubt to `Reader`."""
    try:
        if path.stat().st_size < _LARGE:
            return None
        if path.suffix.lower() == ".parquet":
            require_streamed_fit(path.name, path)
            scan = pl.scan_parquet(path, glob=False)
            stamp = scan.collect_schema()["timestamp"]
            if not isinstance(stamp, pl.Datetime) or stamp.time_zone:
                return None
            scan = scan.select(pl.col(name).cast(dtype) for name, dtype in _TYPES.items())
        else:
            with path.open("rb") as text:
                require_fit(path.name, text.read(2**12) if is_plain(path) else b"")
            scan = pl.scan_csv(path, glob=False, infer_schema=False).select(
                pl.col("timestamp")
                .str.replace(" ", "T", literal=True)
                .str.to_datetime(ISO_MOMENT, time_unit="ms", cache=False),
                *(pl.col(name).cast(_TYPES[name]) for name in list(_TYPES)[1:]),
            )
        rows = scan.collect(engine="streaming")
    except (OSError, KeyError, pl.exceptions.PolarsError):
        return None
    names = rows["facility"].unique().cast(pl.String)
    sound = (
        names.str.contains(PLAIN_NAME).fill_null(False).all()
        and not rows["timestamp"].has_nulls()
        and all((rows[name].abs() < 1e9).all() for name in ("signal_mw", "response_mw"))
        and all(rows.filter(facility=name)["timestamp"].is_unique().all() for name in names)
    )
    return rows if sound else None
