"""Writes the reference pages that are derived from the code: `make docs`."""

from pathlib import Path

import polars as pl

from gridsettle.markets import MARKETS
from gridsettle.validation.catalogue import tables_of
from gridsettle.validation.table import Column, Table

_GROUPS = {
    "standing": "Standing data",
    "clearing": "Inputs to clearing",
    "metering": "Metering",
    "prices": "Prices and schedules",
    "finding": "What clearing and the price check find",
    "result": "Results of settlement",
}
_NOTICE = "<!-- Written by `make docs`. Change the code, not this page. -->"


def _kind(column: Column) -> str:
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    sign = {"any": "", "not negative": ", ≥ 0", "positive": ", > 0"}[column.sign]
    if isinstance(column.dtype, pl.Decimal):
        return f"{column.dtype.scale} decimals{sign}"
    if column.dtype.is_integer():
        return f"whole number{sign}"
    return {pl.Date: "date", pl.Boolean: "true or false"}.get(type(column.dtype), "text")


def _table(table: Table) -> list[str]:
    lines = [f"### `{table.name}`", "", table.meaning, ""]
    lines += ["| Column | Type | Meaning |", "|---|---|---|"]
    for column in table.columns:
        name = f"**`{column.name}`**" if column.name in table.key else f"`{column.name}`"
        name = f"[{name}]" if column.optional else name
        lines.append(f"| {name} | {_kind(column)} | {column.meaning} |")
    return [*lines, ""]


def _tables_page() -> str:
    lines = [_NOTICE, "", "# Tables", ""]
    lines += [
        "**Bold** columns tell one row from another. [Bracketed] ones are optional.",
        "[Files](files.md) says how tables are read and how a later file changes them.",
        "",
    ]
    for market in MARKETS.values():
        for group, title in _GROUPS.items():
            lines += [f"## {market.name.upper()}: {title.lower()}", ""]
            for table in tables_of(market).values():
                lines += _table(table) if table.group == group else []
    return "\n".join(lines)


def pages() -> dict[str, str]:
    return {"tables.md": _tables_page()}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
