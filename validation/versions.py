"""How later files change a table, and which standing rows hold on a day."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import Fault
from gridsettle.formatting import day_name, quoted
from gridsettle.validation.table import LINE, Table

_LAYER = "_layer"


def merge(table: Table, layers: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Lay files over one another, oldest first.

    Each replaces only the columns it carries, in the rows it names. A blank in a column that it
    carries is a value like any other, which is how a figure is taken back.
    """
    if len(layers) <= 1:
        return table.complete(layers[0]) if layers else table.empty()
    stack = pl.concat(
        table.complete(layer).with_columns(pl.lit(number).alias(_LAYER))
        for number, layer in enumerate(layers)
    )
    if table.several_rows:
        last = stack.filter(pl.col(_LAYER) == pl.col(_LAYER).max().over(table.key))
        return table.complete(last).sort(pl.all())
    latest = []
    for column in table.values:
        carriers = [number for number, layer in enumerate(layers) if column.name in layer.columns]
        latest.append(pl.col(column.name).filter(pl.col(_LAYER).is_in(carriers)).last())
    return table.complete(stack.group_by(table.key).agg(latest)).sort(table.key)


def changes(table: Table, current: pl.DataFrame, layer: pl.DataFrame) -> pl.DataFrame:
    """The rows of a layer that are new, or that differ from the current version."""
    if current.is_empty():
        return layer
    carried = [name for name in layer.columns if name != LINE]
    if table.several_rows:
        old, new = (frame.group_by(carried).len() for frame in (current, layer))
        differing = pl.concat([old, new]).unique(keep="none")
        return layer.join(
            differing, on=table.key, how="semi", nulls_equal=True, maintain_order="left"
        )
    return layer.join(current, on=carried, how="anti", nulls_equal=True, maintain_order="left")


def in_force(
    table: Table, frame: pl.DataFrame, day: date, edition: Edition = Edition.CURRENT
) -> pl.DataFrame:
    """For each name, the row that began last, unless it has ended. A row that was replaced stays so.

    In the first `edition`, the row before then came back.
    """
    if table.key[:-1] and not frame["valid_from"].count() and not frame["valid_to"].count():
        return frame.sort(table.key[:-1])
    unended = pl.col("valid_to").is_null() | (pl.col("valid_to") > day)
    begun = frame.filter(
        pl.col("valid_from").is_null() | (pl.col("valid_from") <= day),
        unended if edition.is_first else True,
    ).sort("valid_from", nulls_last=False)
    names = table.key[:-1]
    if table.several_rows:
        began = pl.col("valid_from")
        return begun.filter(began.eq_missing(began.max().over(names)), unended).sort(names)
    latest = begun.unique(names, keep="last").sort(names) if names else begun.tail(1)
    return latest.filter(unended)


def standing_faults(table: Table, current: pl.DataFrame, layer: pl.DataFrame) -> list[Fault]:
    """What would be wrong with a standing table once the layer is laid over it."""
    names = table.key[:-1]
    dated = any(
        frame[n].count()
        for frame in (current, layer)
        for n in ("valid_from", "valid_to")
        if n in frame
    )
    if not dated and all(column.name in layer for column in table.values if not column.nullable):
        return []
    merged, lines = merge(table, [current, layer]), layer.select(*table.key, LINE)
    if table.several_rows:
        merged, lines = merged.unique([*table.key, "valid_to"]), lines.group_by(table.key).min()
    rows = (
        merged.join(lines, on=table.key, how="left", nulls_equal=True)
        .sort(*table.key, "valid_to", nulls_last=False)
        .with_columns(
            pl.col("valid_from", LINE).shift(-1).over(names or pl.lit(1)).name.prefix("next_")
        )
    )
    faults = [
        Fault(line, f"this row is new, so the file needs a column {column.name}.")
        for column in table.values
        if not column.nullable
        for line in rows.filter(pl.col(column.name).is_null())[LINE]
    ]
    for row in rows.filter(pl.col("valid_to") <= pl.col("valid_from")).iter_rows(named=True):
        ends, begins = day_name(row["valid_to"]), day_name(row["valid_from"])
        faults.append(Fault(row[LINE], f"valid_to {ends} is not after valid_from {begins}."))
    for row in rows.filter(pl.col("valid_to") > pl.col("next_valid_from")).iter_rows(named=True):
        subject = quoted(row[names[0]]) if names else table.name
        faults.append(
            Fault(
                row[f"next_{LINE}"] or row[LINE],
                f"{subject} has a row from {day_name(row['next_valid_from'])}, but its row before "
                f"that runs to {day_name(row['valid_to'])}. Make the dates meet.",
            )
        )
    return faults
