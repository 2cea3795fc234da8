"""Which branch of a long `case` gave a figure, so that its working need not show all the others."""

from collections.abc import Sequence

from sqlglot import exp

from gridsettle.rulebook import database

LONG = 3
_NOT_OF_ONE_ROW = (exp.Window, exp.Filter, exp.AggFunc, exp.Subquery, exp.Anonymous)


def is_long_case(node: exp.Expr) -> bool:
    """Whether it is a `case` with many branches, each chosen by the cells of one row."""
    if not isinstance(node, exp.Case) or node.this or len(list(node.find_all(exp.If))) < LONG:
        return False
    return not any(branch.this.find(*_NOT_OF_ONE_ROW) for branch in node.args["ifs"])


def columns_in(condition: exp.Expr) -> list[exp.Column]:
    return [node for node in condition.dfs() if isinstance(node, exp.Column)]


def is_met(condition: exp.Expr, values: Sequence[object]) -> bool:
    """DuckDB decides, as it did in the rule. `values` are those of `columns_in` it."""
    numbers = iter(range(1, len(values) + 1))
    asked = condition.transform(
        lambda node: exp.Var(this=f"${next(numbers)}") if isinstance(node, exp.Column) else node
    )
    with database.session() as cursor:
        return bool(cursor.execute(f"select {asked.sql('duckdb')}", values).fetchall()[0][0])
