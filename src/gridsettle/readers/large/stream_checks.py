"""What only a whole day of streamed meter reads can show: repeats, gaps and spikes."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count, day_name, quoted
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.quality import SPIKE
from gridsettle.validation.bulk import literal, reading, scan
from gridsettle.validation.table import LINE, Table

if TYPE_CHECKING:
    import duckdb

SAMPLED_METERS = 50


def sample(path: Path) -> pl.DataFrame:
    """A day's rows of its first few meters."""
    rows = pl.scan_parquet(path, glob=False)
    start = rows.head(100 * SAMPLED_METERS).collect()
    meters = start["meter"].unique(maintain_order=True).head(SAMPLED_METERS)
    wanted = pl.col("meter").is_in(meters.implode())
    # In a file that goes meter by meter, the rest need not be looked through.
    if start.filter(wanted).height >= 46 * len(meters):
        return start.filter(wanted)
    return rows.filter(wanted).collect(engine="streaming")


def _without_repeats(
    database: "duckdb.DuckDBPyConnection", table: Table, path: Path, kept: Path, context: Context
) -> int:
    values = ", ".join(name for name in database.sql(f"from {scan(path)}").columns if name != LINE)
    database.execute(
        f"""create temp table repeats as
        select {LINE}, min({LINE}) over (partition by period, meter) as first,
            min({LINE}) over (partition by {values}) as first_alike
        from {scan(path)} semi join (from meters where all_rows > periods) using (meter)
        qualify {LINE} > first"""
    )
    key = ", ".join(context.labels.get(name, name) for name in table.key)
    clashes = f"select {LINE}, first from repeats where {LINE} = first_alike order by 1 limit 100"
    context.faults += [
        Fault(line, f"the row has the same {key} as line {first}, but different values.")
        for line, first in database.execute(clashes).fetchall()
    ]
    if not context.faults:
        rest = f"from {scan(path)} anti join repeats using ({LINE})"
        database.execute(f"copy ({rest}) to {literal(kept)} (format parquet, use_tmp_file false)")
    return int(database.execute("select count(*) from repeats").fetchall()[0][0])


def review(table: Table, day: date, path: Path, context: Context) -> int:
    """Note a day's gaps and spikes, and drop and count its repeats. Periods are bits of one number."""
    kept, dropped, when = path.with_suffix(".kept"), 0, day_name(day)
    with reading(path, kept) as database:
        database.execute(
            f"""create temp table meters as
            select meter, count(*) as all_rows, bit_count(bit_or(1::bigint << period)) as periods,
                bit_count(bit_or(case when kwh is null then 0 else 1::bigint << period end)) as read,
                max(kwh) as most, sum(kwh) as total, count(nullif(kwh, 0)) as used
            from {scan(path)} group by meter"""
        )

        def meters_where(condition: str) -> tuple[int, str]:
            [found] = database.execute(
                f"select count(*), min(meter) from meters where {condition}"
            ).fetchall()
            return found[0], found[1]

        if meters_where("all_rows > periods")[0]:
            dropped = _without_repeats(database, table, path, kept, context)
            context.notes.append(
                f"Dropped {count(dropped, 'row')} that repeated an earlier one exactly."
            )
        gaps, first = meters_where(f"read < {context.calendar.periods_in(day)}")
        if gaps:
            context.notes.append(
                f"{count(gaps, 'meter has', 'meters have')} no reading for part of {when}, first "
                f"{quoted(first)}. A gap is never taken as zero."
            )
        spikes, first = meters_where(
            f"most > 1 and used > 1 and most * (used - 1) > {SPIKE} * (total - most)"
        )
        if spikes:
            context.notes.append(
                f"On {when}, {count(spikes, 'meter has', 'meters have')} a reading hundreds of times "
                f"its usual size, first {quoted(first)}. Is it in the wrong unit?"
            )
    if kept.exists():
        kept.replace(path)
    return dropped
