"""Proving from a user's query that it gives each day the same rows, alone or in a span.

The proof is cautious. A rule that it cannot follow is still used, one day at a time.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sqlglot
from sqlglot import exp

from gridsettle.installed import package_of
from gridsettle.market import Market
from gridsettle.rulebook.book import CHARGE_CODES, PRICE_LIMITS, RECENT, RuleSet, source_of

_DAY = "trading_date"
# Where the day is in a query's rows: at a place, somewhere in a `*`, or nowhere, since the query
# reads only standing data.
_Place = int | None
_SOMEWHERE = -1


class _MixesDaysError(Exception):
    """One day's rows may depend on another day's."""


def _require(condition: object) -> None:
    if not condition:
        raise _MixesDaysError


def _is_day(node: Any, *tables: str) -> bool:
    is_column = isinstance(node, exp.Column | exp.Identifier)
    return is_column and node.name.lower() == _DAY and node.text("table").lower() in ("", *tables)


def _reads_days(node: Any, dated: Mapping[str, bool]) -> bool:
    return any(
        dated.get(table.name.lower(), True) for table in node.find_all(exp.Table) if table.name
    )


def _place_in(node: Any, dated: Mapping[str, bool]) -> _Place:
    """`dated` says of each table whether its rows are a day's."""
    if clause := node.args.get("with_"):
        _require(not clause.recursive)
        for part in clause.pop().expressions:
            _require(not part.alias_column_names)
            dated = {**dated, part.alias.lower(): _place_in(part.this, dated) is not None}
    if not _reads_days(node, dated):
        # A day that is made up here would be joined, or booked, to the wrong span.
        _require(_DAY not in node.sql().lower())
        return None
    unfollowed = ("limit", "offset", "pivots", "laterals", "windows", "by_name", "joins")
    parts = unfollowed[:-1] if isinstance(node, exp.Select) else unfollowed
    _require(not any(map(node.args.get, parts)) and not node.alias_column_names)
    if isinstance(node, exp.Table):
        _require(node.name)
        return _SOMEWHERE
    if isinstance(node, exp.Subquery):
        return _place_in(node.this, dated)
    if isinstance(node, exp.SetOperation):
        place = _place_in(node.this, dated)
        _require(place not in (None, _SOMEWHERE) and place == _place_in(node.expression, dated))
        return place
    _require(isinstance(node, exp.Select) and node.args.get("from_"))
    return _place_in_select(node, dated)


def _place_in_select(query: Any, dated: Mapping[str, bool]) -> _Place:
    """Days must be joined, partitioned and given by `trading_date`. Grouping then has it too."""
    first = query.args["from_"].pop().this
    is_dated = _place_in(first, dated) is not None
    sure = [first.alias_or_name.lower()] * is_dated
    for join in query.args.get("joins") or []:
        joins_days = _place_in(join.this.pop(), dated) is not None
        _require(not join.method)
        if joins_days and is_dated:
            _require(any(map(_is_day, join.args.get("using") or [])))
        elif joins_days:
            _require(not join.side and join.kind not in ("SEMI", "ANTI"))
        if join.side in ("RIGHT", "FULL"):
            _require(joins_days)
            sure = []
        is_dated |= joins_days
    _require(is_dated and not _reads_days(query, dated))
    _require(not query.find(exp.Rollup, exp.Cube, exp.GroupingSets, exp.Columns))
    _require(not any(distinct.args.get("on") for distinct in query.find_all(exp.Distinct)))
    for window in query.find_all(exp.Window):
        _require(any(_is_day(key, *sure) for key in window.args.get("partition_by") or []))
    _require(all(alias.alias.lower() != _DAY for alias in query.find_all(exp.Alias)))
    for place, column in enumerate(query.expressions):
        if _is_day(column, *sure):
            return place
        if column.is_star:
            _require(isinstance(column, exp.Star) and _DAY not in column.sql().lower())
            return _SOMEWHERE
    raise _MixesDaysError


@lru_cache(maxsize=256)
def _is_dated(query: str, dated: tuple[tuple[str, bool], ...]) -> bool:
    return _place_in(sqlglot.parse_one(query, "duckdb"), dict(dated)) is not None


def keeps_days_apart(market: Market, rules: RuleSet) -> bool:
    """Whether every rule of a user or an added market does. Tests hold the built-in ones to it."""
    is_added = bool(package_of(market.name))
    dated = {CHARGE_CODES: False, PRICE_LIMITS: False}
    try:
        for name in rules.in_order(rules.rules):
            # Days are estimated one at a time anyway.
            rule = rules.rules.get(name)
            if rule and (rule.is_users or is_added) and name not in rules.estimating:
                _require(not any(read.startswith(RECENT) for read in rules.reads[name]))
                dated[name] = _is_dated(rule.query, tuple(dated.items()))
            elif source := source_of(market, name):
                dated[name] = source[1].group != "standing"
    except (_MixesDaysError, RecursionError, sqlglot.errors.SqlglotError):
        return False
    return True
