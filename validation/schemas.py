"""Pandera schemas, which every table must keep to on its way into and out of the record."""

from functools import cache
from threading import Lock
from typing import TYPE_CHECKING

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few, quoted
from gridsettle.validation.table import Table

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema


# Pandera keeps the depth of a validation in one setting, which threads would share.
_validating = Lock()


@cache
def schema_for(table: Table) -> "DataFrameSchema":
    """The table's schema. A file may carry only some columns, so only the key is required.

    Nothing is coerced: Pandera would take decimals through floats.
    """
    import pandera.polars as pa

    return pa.DataFrameSchema(
        {
            column.name: pa.Column(
                column.dtype,
                checks=[
                    pa.Check(lambda data, test=test: data.lazyframe.select(test), error=cause)
                    for cause, test in column.tests().items()
                ],
                nullable=column.nullable,
                required=column.name in table.key,
                description=column.meaning,
            )
            for column in table.columns
        },
        name=table.name,
        description=table.meaning,
        unique=None if table.several_rows else list(table.key),
    )


def _cause(case: dict[str, object]) -> str:
    column, check, value = case["column"], case["check"], case["failure_case"]
    if check == "not_nullable":
        return f"{column} is blank."
    if check == "multiple_fields_uniqueness":
        return f"more than one row has the key {value}."
    if case["index"] is None:
        return f"{column} fails {check}: {value}."
    return f"{column} {quoted(value)} {check}."


def checked(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame, if it keeps to its schema."""
    if frame.is_empty():
        return frame
    from pandera.errors import SchemaErrors

    try:
        with _validating:
            schema_for(table).validate(frame, lazy=True)
    except SchemaErrors as errors:
        causes = first_few(list(dict.fromkeys(map(_cause, errors.failure_cases.to_dicts()))), 5)
        raise GridsettleError(f"The table {table.name} is not valid: {' '.join(causes)}") from None
    return frame
