"""Every figure in which two versions of a table differ."""

import polars as pl

from gridsettle.validation.table import Table

_CHANGE = pl.Decimal(38, 6)
SCHEMA = pl.Schema(
    {
        "table": pl.String(),
        "trading_date": pl.Date(),
        "period": pl.Int32(),
        "name": pl.String(),
        "column": pl.String(),
        "before": pl.String(),
        "after": pl.String(),
        "change": _CHANGE,
    }
)


def differences(table: Table, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A row for each figure of a table by period. One that a version lacks is blank there."""
    if before.equals(after):
        return pl.DataFrame(schema=SCHEMA)
    names = table.key[2:]
    both = before.join(after, on=table.key, how="full", coalesce=True, suffix="_after")
    parts = [pl.DataFrame(schema=SCHEMA)]
    for column in table.values:
        if column.added_later and not before[column.name].count():
            continue
        if not column.dtype.is_decimal() or both[column.name].equals(both[f"{column.name}_after"]):
            continue
        old, new = pl.col(column.name), pl.col(f"{column.name}_after")
        if column.absent_is_zero:
            old, new = old.fill_null(0), new.fill_null(0)
        rows = both.filter(old.ne_missing(new)).select(
            pl.lit(table.name).alias("table"),
            "trading_date",
            "period",
            name=pl.concat_str(names, separator=" ") if names else pl.lit(None),
            column=pl.lit(column.name),
            before=old,
            after=new,
            change=new.cast(_CHANGE) - old.cast(_CHANGE),
        )
        parts.append(rows.cast(SCHEMA))
    return pl.concat(parts).sort("trading_date", "period", "name", "column")
