"""Refusing a rule that is not exact or not repeatable, from DuckDB's plan for it."""

import re
from typing import Any

import duckdb

from gridsettle.edition import Edition
from gridsettle.rulebook.database import parse_tree
from gridsettle.rulebook.rule import Rule

# The decimal places of a quotient, and the most that leave a product room for whole digits.
_QUOTIENT_PLACES, _MOST_PLACES = 24, 33
# What cents() rounds to on its way, which is too many to mend a product.
_CENTS_PLACES = 20
_OF_THE_MACHINE = {
    *("version", "current_database", "current_catalog", "current_schema", "current_schemas"),
    *("current_query", "current_query_id", "current_connection_id", "current_transaction_id"),
    *("txid_current", "currval", "getvariable", "stats", "vector_type"),
}
_ZONED = {
    *("ago", "to_timestamp", "make_timestamptz", "timezone", "uuid_extract_timestamp"),
    *("pg_postmaster_start_time", "pg_conf_load_time"),
}
_ZONED_TYPE = re.compile(r"with time zone|time(stamp)?_?tz", re.IGNORECASE)

OVERFLOW_REMEDY = (
    "A number has outgrown its type. Multiply before you divide, round a step with round(x, places), "
    "and give a product of constants room with a cast such as 4500.00::decimal(19, 2)."
)

Nodes = list[dict[str, Any]]


class InexactError(Exception):
    """A rule whose plan is not exact, or cannot be made."""


def _scale(expression: dict[str, Any]) -> int | None:
    kind = expression.get("return_type", {})
    if kind.get("id") == "DECIMAL":
        return int(kind["type_info"]["scale"])
    return 0 if "INT" in kind.get("id", "") else None


def _function(node: dict[str, Any]) -> str | None:
    """The name of the function that a node calls."""
    if node.get("expression_class") != "BOUND_FUNCTION":
        return None
    return str(node["qname"]["path"][-1] if "qname" in node else node["name"])


def _uncast(expression: dict[str, Any]) -> dict[str, Any]:
    while expression.get("type") == "OPERATOR_CAST":
        expression = expression["children"][0]
    return expression


def _is_quotient(expression: dict[str, Any]) -> bool:
    inner = _uncast(expression)
    return inner.get("type") != "VALUE_CONSTANT" and (_scale(inner) or 0) >= _QUOTIENT_PLACES


def _require_no_multiplied_quotient(plan: Nodes) -> None:
    """Multiplying would enlarge what was cut off. Rounding to 12 places or more at once mends that."""
    mended = [
        _uncast(node["children"][0])
        for node in plan
        if _function(node) == "round" and 12 <= (_scale(node) or 0) != _CENTS_PLACES
    ]
    for node in plan:
        if _function(node) == "*" and any(map(_is_quotient, node["children"])):
            fits = (_scale(node) or 0) <= _MOST_PLACES
            if not (fits and any(node is product for product in mended)):
                raise InexactError(
                    "this rule multiplies a quotient, which is cut off after 24 decimal places, so "
                    "the result can be a cent out or overflow. Multiply first: write "
                    "divide(a * c, b) in place of divide(a, b) * c, and begin a long product of "
                    "constants with a cast such as 4500.00::decimal(19, 2). If the quotient is a "
                    "rate that is meant to be rounded, say so with round(divide(a, b), places)."
                )


def _require_same_anywhere(plan: Nodes, parsed: Nodes) -> None:
    """The plan shows what macros and implicit casts bring in. The text shows what it has folded away."""
    for node in (*parsed, *plan):
        name = _function(node) or node.get("function_name")
        arguments = node.get("children") or node.get("arguments") or ()
        if name in _OF_THE_MACHINE or (name == "age" and len(arguments) == 1):
            raise InexactError(
                f"a rule must give the same result every time, so {name}() is disabled. "
                "Work from trading_date and period."
            )
        if name in _ZONED or _ZONED_TYPE.search(str(node.get("type_name") or node.get("id"))):
            raise InexactError(
                "a rule must give the same result on every machine, so a time with a time zone is "
                "disabled, as are ago() and to_timestamp(). Work from trading_date and period, as "
                "a date or a plain timestamp."
            )


def require_exact(database: duckdb.DuckDBPyConnection, rule: Rule, edition: Edition) -> None:
    """Raise if any step of the query, not only its result, is a float or drops decimals unasked.

    Rules of the first `edition` are on the record, so what they were allowed then is allowed still.
    """
    serialised = database.execute("select json_serialize_plan(?)", [rule.text]).fetchall()[0][0]
    tree, plan = parse_tree(serialised)
    if tree["error"]:
        raise InexactError(tree["error_message"])
    if not edition.is_first:
        parsed = database.execute("select json_serialize_sql(?)", [rule.text]).fetchall()[0][0]
        _require_same_anywhere(plan, parse_tree(parsed)[1])
        _require_no_multiplied_quotient(plan)
    for node in plan:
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
