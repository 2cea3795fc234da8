"""Pandera schemas for the tables, and their failures in the user's terms."""

from functools import cache

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from gridsettle.errors import Fault, GridsettleError
from gridsettle.validation.table import LINE, Column, Table
from gridsettle.words import first_few, quoted


def _checks(column: Column) -> list[pa.Check]:
    value = pl.col(column.name)
    tests: dict[str, pl.Expr] = {}
    if column.choices:
        tests[f"is not one of {', '.join(column.choices)}"] = value.is_in(column.choices)
    if column.sign == "not negative":
        tests["is negative"] = value >= 0
    if column.sign == "positive":
        tests["is not above zero"] = value > 0
    if prefix := column.reserved_prefix:
        cause = f"begins with {prefix} which is kept for the operator's own accounts"
        tests[cause] = ~value.str.to_lowercase().str.starts_with(prefix)
    return [
        pa.Check(lambda data, test=test: data.lazyframe.select(test), error=cause)
        for cause, test in tests.items()
    ]


@cache
def schema_for(table: Table) -> pa.DataFrameSchema:
    """The table's schema. A file may carry only some columns, so only the key is required.

    Nothing is coerced: Pandera would take decimals through floats.
    """
    return pa.DataFrameSchema(
        {
            column.name: pa.Column(
                column.dtype,
                checks=_checks(column),
                nullable=column.nullable,
                required=column.name in table.key,
                description=column.meaning,
            )
            for column in table.columns
        },
        name=table.name,
        description=table.meaning,
        unique=list(table.key),
    )


def faults_in(table: Table, frame: pl.DataFrame) -> list[Fault]:
    """Every way in which the frame breaks its schema, by source line where it has them."""
    try:
        schema_for(table).validate(frame, lazy=True)
    except SchemaErrors as errors:
        return [_fault(frame, case) for case in errors.failure_cases.iter_rows(named=True)]
    return []


def _fault(frame: pl.DataFrame, case: dict[str, object]) -> Fault:
    index, column, check = case["index"], case["column"], case["check"]
    line = frame[LINE][index] if isinstance(index, int) and LINE in frame.columns else None
    if check == "not_nullable":
        return Fault(line, f"{column} is blank.")
    if check == "multiple_fields_uniqueness":
        return Fault(line, f"more than one row has the key {case['failure_case']}.")
    if index is None:
        return Fault(None, f"{column} fails {check}: {case['failure_case']}.")
    return Fault(line, f"{column} {quoted(case['failure_case'])} {check}.")


def checked(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame, if it keeps to its schema. For tables that did not come straight from a file."""
    if not frame.is_empty() and (faults := faults_in(table, frame)):
        causes = first_few(list(dict.fromkeys(fault.cause for fault in faults)), 5)
        raise GridsettleError(f"The table {table.name} is not valid: {' '.join(causes)}")
    return frame
