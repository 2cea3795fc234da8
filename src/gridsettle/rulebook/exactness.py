"""Refusing a rule whose arithmetic is not exact, from the types in DuckDB's plan for it."""

import json
from typing import Any

import duckdb

from gridsettle.rulebook.database import nodes
from gridsettle.rulebook.rule import Rule


class InexactError(Exception):
    """A rule whose plan is not exact, or cannot be made."""


def _scale(expression: dict[str, Any]) -> int | None:
    kind = expression.get("return_type", {})
    if kind.get("id") == "DECIMAL":
        return int(kind["type_info"]["scale"])
    return 0 if "INT" in kind.get("id", "") else None


def require_exact(database: duckdb.DuckDBPyConnection, rule: Rule) -> None:
    """Raise if any step of the query, not only its result, is a float or drops decimals unasked."""
    serialised = database.execute("select json_serialize_plan(?)", [rule.text]).fetchall()[0][0]
    plan = json.loads(serialised)
    if plan["error"]:
        raise InexactError(plan["error_message"])
    for node in nodes(plan):
        if node.get("id") in ("DOUBLE", "FLOAT"):
            raise InexactError(
                "this rule makes a floating-point number. "
                "Use divide(a, b) in place of / and avg, and write constants as plain decimals."
            )
        if node.get("type") == "OPERATOR_CAST":
            before, after = _scale(node["children"][0]), _scale(node)
            if before and after is not None and after < before:
                raise InexactError(
                    f"a number with {before} decimal places is cut to {after} "
                    "without rounding. Use cents(x) or round(x, places) to say so."
                )
