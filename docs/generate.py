"""Writes the reference pages that are derived from the code: `make docs`."""

import tomllib
from pathlib import Path

import polars as pl

from gridsettle.finance.books import present_rules
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.database import tables_read
from gridsettle.rulebook.rule import Rule
from gridsettle.validation.finance import FINANCE
from gridsettle.validation.table import Column, Table
from gridsettle.workspace.loading import load_market

MARKETS = ("nems", "sem")
_GROUPS = {
    "standing": "Standing data",
    "clearing": "Inputs to clearing",
    "metering": "Metering",
    "prices": "Prices and schedules",
    "finding": "What clearing and the price check find",
    "contracts": "Contracts",
    "telemetry": "Telemetry",
    "estimate": "Estimates of missing metering",
    "result": "Results of settlement",
    "adjustment": "Adjustments after a final statement",
}
_KINDS = {
    "charge": "charges",
    "adjustment": "adjustments",
    "quantity": "quantities",
    "check": "checks",
    "summary": "summaries for the publication gate",
}
_STATUSES = """\
Signs are the account's: positive is paid to it. A rule with no dates is always in force.

| Source | Means |
|---|---|
| published | It is stated in a paper of the market's operator |
| observed | It follows from the operator's published files |
| reconstructed | It is how the market is understood to work, and is not the official text |
| ours | It is a choice that the sources leave open |"""
_NOTICE = "<!-- Written by `make docs`. Change the code, not this page. -->"


def _kind(column: Column) -> str:
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    sign = {"any": "", "not negative": ", ≥ 0", "positive": ", > 0", "fraction": ", 0 to 1"}[
        column.sign
    ]
    if column.within:
        least, most = column.within
        sign = f"{sign}, at most {most:,}" if not least else f", {least:,} to {most:,}"
    if isinstance(column.dtype, pl.Decimal):
        return f"{column.dtype.scale} decimals{sign}"
    if column.dtype.is_integer():
        return f"whole number{sign}"
    return {pl.Date: "date", pl.Datetime: "date and time", pl.Boolean: "true or false"}.get(
        type(column.dtype), "text"
    )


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
    for market in map(load_market, MARKETS):
        for group, title in _GROUPS.items():
            lines += [f"## {market.name.upper()}: {title.lower()}", ""]
            for table in market.tables.values():
                lines += _table(table) if table.group == group and not table.is_finance else []
    lines += ["## Any market: payments, credit and the books", ""]
    lines += [line for table in FINANCE for line in _table(table)]
    return "\n".join(lines)


def _rule(rule: Rule, scenario: str) -> list[str]:
    facts = {
        "Source": rule.clause,
        "In force": " ".join(
            f"{word} `{day}`" for word, day in (("from", rule.starts), ("until", rule.ends)) if day
        ),
        "Role": rule.role,
        "Reads": ", ".join(f"`{name}`" for name in sorted(tables_read(rule.text))),
        "Tested by": f"[`{scenario.rpartition('/')[2]}`](../tests/{scenario.partition('::')[0]})",
    }
    text = " ".join(filter(None, [rule.formula and f"{rule.formula}.", rule.note]))
    listed = [f"- {name}: {value}" for name, value in facts.items() if value]
    return [
        f"### [{rule.code}](../sql/{rule.file}), {rule.title}",
        "",
        *([text, ""] if text else []),
        *listed,
        "",
    ]


def _rule_book_page() -> str:
    lines = [_NOTICE, "", "# Rule book", "", _STATUSES, ""]
    for market in map(load_market, MARKETS):
        for kind, title in _KINDS.items():
            if rules := [rule for rule in built_in(market).rules if rule.kind == kind]:
                lines += [f"## {market.name.upper()}: {title}", ""]
                lines += [line for rule in rules for line in _rule(rule, scenarios()[rule.file])]
    lines += ["## Any market: payments, credit and the books", ""]
    for rule in present_rules().rules.values():
        lines += _rule(rule, scenarios()[rule.file])
    return "\n".join(lines)


def scenarios() -> dict[str, str]:
    """What tests each rule file."""
    listed = tomllib.loads((Path(__file__).parents[1] / "tests/scenarios.toml").read_text("utf-8"))
    return {f"{name}.sql": scenario for scenario, names in listed.items() for name in names}


def pages() -> dict[str, str]:
    return {"tables.md": _tables_page(), "rule-book.md": _rule_book_page()}


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
