"""An in-memory DuckDB that can reach nothing but the frames it is given, and its SQL parser."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.validation.bulk import MEMORY_MB, Bulk, Rows, Stream, copy_in, reading

_SEALED: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    # A day's tables are too small to repay more threads.
    "threads": 1,
    "lock_configuration": True,
}
_NOT_IN_POLARS = re.compile(r"\b(INTERVAL|UNION|BIT|BIGNUM|TIME WITH TIME ZONE)\b")
_UNREPEATABLE = {
    *("now", "today", "current_date", "current_time", "current_timestamp", "localtime"),
    *("localtimestamp", "current_localtime", "current_localtimestamp", "transaction_timestamp"),
    *("get_current_time", "get_current_timestamp", "current_setting", "getenv", "sleep_ms"),
    *("random", "setseed", "uuid", "uuidv4", "uuidv7", "gen_random_uuid", "nextval", "write_log"),
}

TOO_DEEP = "the query is nested too deeply. Split it into steps, each a rule or a part of a with."


class QueryError(GridsettleError):
    """SQL that is not one query, or that DuckDB rejects."""


@lru_cache(maxsize=4)
def _shared(macros: str) -> duckdb.DuckDBPyConnection:
    """It has no files, no network and no extensions to download."""
    database = duckdb.connect(config=_SEALED)
    database.execute(macros)
    return database


def session(macros: str = "") -> duckdb.DuckDBPyConnection:
    """A connection whose temporary tables are its own. It opens far faster than a database."""
    return _shared(macros).cursor()


@contextmanager
def session_on(
    macros: str, files: Sequence[Path], memory_mb: int = 0
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A database of its own, which can reach the files of some large tables too.

    DuckDB may count on under half of the process's `memory_mb`, since it takes more than it counts.
    """
    with reading(*files, memory_mb=memory_mb * 9 // 20 or MEMORY_MB) as database:
        database.execute(macros)
        yield database


def load(database: duckdb.DuckDBPyConnection, name: str, frame: Rows) -> None:
    """Copy a frame into the database as a temporary table. A large table stays in its files."""
    if isinstance(frame, Bulk):
        frame.show_as(database, name)
    else:
        copy_in(database, name, frame)


def _for_polars(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Decimals stay decimals, and what Polars has no type for is text."""
    foreign = [bool(_NOT_IN_POLARS.search(str(kind))) for kind in result.types]
    if any(foreign):
        names = (name.replace('"', '""') for name in result.columns)
        result = result.select(
            ", ".join(
                f'#{place}{"::varchar" * is_foreign} as "{name}"'
                for place, (name, is_foreign) in enumerate(zip(names, foreign, strict=True), 1)
            )
        )
    return result


def fetch(database: duckdb.DuckDBPyConnection, query: str) -> pl.DataFrame:
    """A query's result as a frame."""
    frame: pl.DataFrame = _for_polars(database.sql(query)).pl()
    return frame


def unload(database: duckdb.DuckDBPyConnection, name: str) -> pl.DataFrame:
    """A table as a frame. Unlike a query, it cannot repeat a column's name or fail in mid-stream."""
    return pl.DataFrame(Stream(_for_polars(database.sql(f'from "{name}"'))))


def parse_tree(text: str) -> tuple[Any, list[dict[str, Any]]]:
    """A JSON tree, and every object in it, the outer before the inner."""
    nodes: list[dict[str, Any]] = []

    def note(node: dict[str, Any]) -> dict[str, Any]:
        nodes.append(node)
        return node

    return json.loads(text, object_hook=note), nodes[::-1]


@lru_cache(maxsize=512)
def tables_read(query: str, *, repeatable: bool = False) -> frozenset[str]:
    """The tables that a query reads, in lower case. Anything but a single query is refused.

    A `repeatable` query may use nothing but its tables: no clock, no chance, no other source.
    """
    try:
        return _tables_read(query, repeatable)
    except RecursionError:
        raise QueryError(TOO_DEEP) from None


def _tables_read(query: str, repeatable: bool) -> frozenset[str]:
    with session() as cursor:
        text = cursor.execute("select json_serialize_sql(?)", [query]).fetchall()[0][0]
    tree, nodes = parse_tree(text)
    if tree["error"] and tree["error_type"] == "parser":
        raise QueryError(tree["error_message"])
    if tree["error"] or len(tree["statements"]) != 1:
        raise QueryError("Only a single query that reads is allowed, such as one SELECT.")
    for node in nodes if repeatable else ():
        name = node.get("function_name") or "".join(node.get("column_names") or ())
        if node.get("type") == "TABLE_FUNCTION":
            name = node["function"].get("function_name")
            if name not in ("range", "generate_series", "unnest"):
                raise QueryError(f"a rule reads only tables, so {name}() is disabled.")
        elif node.get("sample") or name.lower() in _UNREPEATABLE:
            name = "sample" if node.get("sample") else name
            raise QueryError(f"a rule must give the same result every time, so {name} is disabled.")
    return frozenset(_free_tables(tree, frozenset()))


def _free_tables(tree: Any, local: frozenset[str]) -> Iterator[str]:
    """Table names that no enclosing `with` defines."""
    if isinstance(tree, list):
        for branch in tree:
            yield from _free_tables(branch, local)
    elif isinstance(tree, dict):
        for definition in tree.get("cte_map", {}).get("map", []):
            yield from _free_tables(definition["value"], local)
            local |= {definition["key"].lower()}
        if tree.get("type") == "RECURSIVE_CTE_NODE":
            local |= {tree["cte_name"].lower()}
        if tree.get("type") == "BASE_TABLE" and tree["table_name"].lower() not in local:
            yield tree["table_name"].lower()
        for key, branch in tree.items():
            if key != "cte_map" and branch and isinstance(branch, list | dict):
                yield from _free_tables(branch, local)
