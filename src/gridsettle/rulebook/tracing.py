"""Running rules so that every row remembers which rows it was made from.

Each SELECT in a rule, with-clauses and subqueries included, becomes a table of its own. It is given
extra columns: the row numbers of its sources, and the value and rows of each sum or window. A
window can have all the rows behind every row, so its rows are found only when they are asked for.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

import duckdb
import polars as pl
import sqlglot
from sqlglot import exp

from gridsettle.rulebook.book import RuleSet
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.rulebook.rule import Rule
from gridsettle.validation.bulk import Rows

Row = dict[str, Any]

Places = list[int | None]
"""The number of one row in each of a relation's sources."""

# The extra columns: the rows behind the row; and the nth term's value, and how many rows it has.
ROWS, TERM_VALUE, TERM_COUNT = "_rows", "_value{}", "_count{}"
# The rows behind the nth term. A window has the hash of its partition here instead.
_TERM_ROWS = "_rows{}"
_PARTITION, _PAGE = "$partition", 512


class _Pages:
    """A table's rows, fetched a page at a time as they are looked at."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, table: str) -> None:
        self._connection, self._table = connection, table
        self._height: int = connection.execute(f'select count(*) from "{table}"').fetchall()[0][0]
        self._pages: dict[int, list[Row]] = {}

    def __len__(self) -> int:
        return self._height

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(self._height))

    def __getitem__(self, place: int) -> Row:
        page, line = divmod(place, _PAGE)
        if page not in self._pages:
            query = f'from "{self._table}" limit {_PAGE} offset {page * _PAGE}'
            cursor = self._connection.execute(query)
            names = [column[0] for column in cursor.description]
            self._pages[page] = [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
        return self._pages[page][line]


@dataclass(eq=False)
class Relation:
    """A table in the database. With no `outputs`, it is an input, or could not be traced."""

    table: str
    connection: duckdb.DuckDBPyConnection
    rule: Rule | None = None
    traced_in: str | None = None
    outputs: dict[str, exp.Expr] = field(default_factory=dict)
    sources: dict[str, "Relation"] = field(default_factory=dict)
    terms: list[exp.Expr] = field(default_factory=list)
    branches: list["Relation"] = field(default_factory=list)
    """For UNION ALL, the parts whose rows it has, in order."""
    windows: dict[int, str] = field(default_factory=dict)
    """For each term that is a window, the query for the rows behind it in one `$partition`."""
    _partitions: set[str] = field(default_factory=set)

    @cached_property
    def columns(self) -> list[str]:
        return list(self.connection.table(self.table).columns)

    @cached_property
    def rows(self) -> _Pages:
        return _Pages(self.connection, self.traced_in or self.table)

    def places_where(self, **equal: object) -> list[int]:
        """The rows that have some values. A column that the relation lacks is passed over."""
        asked = {name: value for name, value in equal.items() if name in self.columns}
        rows = self.connection.execute(f'select {", ".join(["0", *asked])} from "{self.table}"')
        wanted = (0, *asked.values())
        return [place for place, row in enumerate(rows.fetchall()) if row == wanted]

    def rows_behind(self, place: int, term: int) -> list[Places]:
        """The rows of the sources that one row's sum or window took in."""
        row = self.rows[place]
        found = row[_TERM_ROWS.format(term)]
        if term in self.windows:
            if (table := f"{self.traced_in}_{term}_{found}") not in self._partitions:
                query = f"create temp table {table} as {self.windows[term]}"
                self.connection.execute(query.replace(_PARTITION, f"{found:d}::ubigint"))
                self._partitions.add(table)
            same = ", ".join("null" if n is None else str(n) for n in row[ROWS])
            query = f"select _behind from {table} where {ROWS} is not distinct from [{same}]"
            found = self.connection.execute(query).fetchall()[0][0]
        return sorted(found or [], key=str)


class _UntraceableError(Exception):
    """A query of a shape that is not followed row by row."""


@lru_cache(maxsize=256)
def _parsed(query: str) -> exp.Expr:
    """Tracing changes a query, so take a copy."""
    return sqlglot.parse_one(query, "duckdb")


def terms_in(expression: exp.Expr) -> Iterator[exp.Expr]:
    """The outermost sums, windows and subqueries."""
    kinds = (exp.Window, exp.Filter, exp.AggFunc, exp.Subquery)
    return (
        n for n in expression.walk(prune=lambda n: isinstance(n, kinds)) if isinstance(n, kinds)
    )


def function_of(term: exp.Expr) -> exp.Expr:
    while isinstance(term, exp.Window | exp.Filter):
        term = term.this
    return term


def _rows_of(term: exp.Expr, row: str) -> str:
    """The same sum or window, gathering row numbers in place of values."""
    if isinstance(term, exp.Subquery):
        return "null"
    gathering = exp.paren(term.copy())
    function = function_of(gathering.this)
    if isinstance(function, exp.Lag | exp.Lead):
        function.set("this", exp.Var(this=f"[{row}]"))
        function.set("default", None)
    else:
        function.replace(exp.Var(this=f"list({row})"))
    return gathering.sql("duckdb")


def _count_of(term: exp.Expr) -> str:
    """The same sum, counting its rows. Only a sum is written out, so any other term has no count."""
    counting = exp.paren(term.copy())
    if not isinstance(function := function_of(counting.this), exp.Sum):
        return "null"
    function.replace(exp.Var(this="count(*)"))
    return counting.sql("duckdb")


def _partition_of(window: exp.Window) -> str:
    """A number that all the rows of one partition share."""
    keys = [key.sql("duckdb") for key in window.args.get("partition_by") or []]
    return f"hash({', '.join(keys or ['0'])})"


def _in_one_partition(query: exp.Select, window: exp.Window, row: str) -> str:
    """A query for the rows behind a window, in the partition that `$partition` numbers."""
    narrowed = query.where(exp.Var(this=f"{_partition_of(window)} = {_PARTITION}"))
    for clause in ("qualify", "order", "limit", "offset"):
        narrowed.set(clause, None)
    added = exp.Var(this=f"{row} as {ROWS}, {_rows_of(window, row)} as _behind")
    text = narrowed.select(added, copy=False).sql("duckdb", comments=False)
    return f"select {ROWS}, _behind from ({text})"


class TracedEvaluation(Evaluation):
    """For rules that have been run before, and so are known to be exact."""

    def __init__(
        self,
        rules: RuleSet,
        given: Callable[[str], Rows],
        known: Mapping[str, pl.DataFrame] | None = None,
    ) -> None:
        super().__init__(rules, given, known=known)
        self._relations: dict[str, Relation] = {}
        self._names = (f"_part{number}" for number in count())

    def relation(self, name: str) -> Relation:
        if name not in self._made:
            self._make([name])
        return self._relations.setdefault(name, Relation(name, self._database))

    def _create(self, rule: Rule) -> None:
        with suppress(sqlglot.errors.SqlglotError, duckdb.Error, _UntraceableError):
            relation = self._trace(_parsed(rule.query).copy(), {}, rule.name)
            relation.rule, self._relations[rule.name] = rule, relation
            return
        self._database.execute(f'create or replace temp table "{rule.name}" as\n{rule.query}')
        sources = {name: self.relation(name) for name in sorted(self.rules.reads[rule.name])}
        self._relations[rule.name] = Relation(rule.name, self._database, rule, sources=sources)

    def _trace(self, query: Any, local: dict[str, Relation], name: str | None = None) -> Relation:
        relation = Relation(name or next(self._names), self._database)
        query, local = query.unnest(), dict(local)
        if clause := query.args.get("with_"):
            if clause.recursive or any(part.alias_column_names for part in clause.expressions):
                raise _UntraceableError
            for part in clause.pop().expressions:
                local[part.alias.lower()] = self._trace(part.this, local)
        if isinstance(query, exp.Select):
            self._select(relation, query, local)
            return relation
        parts = [query]
        while isinstance(first := parts[0], exp.Union):
            if any(first.args.get(key) for key in ("distinct", "by_name", "order", "limit")):
                raise _UntraceableError
            parts[:1] = [first.left, first.right]
        if len(parts) == 1:
            raise _UntraceableError
        relation.branches = [self._trace(part, local) for part in parts]
        union = " union all ".join(f'from "{branch.table}"' for branch in relation.branches)
        self._database.execute(f'create temp table "{relation.table}" as {union}')
        return relation

    def _select(self, relation: Relation, query: exp.Select, local: dict[str, Relation]) -> None:
        joins = query.args.get("joins", [])
        if query.is_star or query.args.get("distinct") or not query.args.get("from_"):
            raise _UntraceableError
        for place in [query.args["from_"], *joins]:
            source = place.this
            alias = source.alias_or_name.lower() or next(self._names)
            if source.alias_column_names:
                raise _UntraceableError
            if isinstance(source, exp.Subquery):
                found = self._trace(source.this, local)
            elif isinstance(source, exp.Table) and source.name:
                found = local.get(source.name.lower()) or self.relation(source.name.lower())
            else:
                raise _UntraceableError
            place.set("this", exp.table_(found.table, alias=alias, quoted=True))
            if place.text("kind").upper() not in ("SEMI", "ANTI"):
                relation.sources[alias] = found
        for table in query.find_all(exp.Table):
            if inner := local.get(table.name.lower()):
                table.replace(exp.table_(inner.table, alias=table.alias_or_name, quoted=True))

        outputs = [output.unalias() for output in query.selects]
        relation.terms = [term for output in outputs for term in terms_in(output)]
        row = "[" + ", ".join(f'"{alias}".rowid' for alias in relation.sources) + "]"
        sums = any(isinstance(term, exp.AggFunc | exp.Filter) for term in relation.terms)
        extra = {ROWS: f"first({row})" if sums or query.args.get("group") else row}
        for number, term in enumerate(relation.terms):
            extra[TERM_VALUE.format(number)] = term.sql("duckdb")
            extra[TERM_COUNT.format(number)] = _count_of(term)
            extra[_TERM_ROWS.format(number)] = _rows_of(term, row)
            if isinstance(term, exp.Window) and extra[ROWS] == row:
                extra[_TERM_ROWS.format(number)] = _partition_of(term)
                relation.windows[number] = _in_one_partition(query, term, row)
                # If it cannot be run, that must be known now, while the rule can still go untraced.
                self._database.execute(
                    f"describe {relation.windows[number]}".replace(_PARTITION, "0")
                )
        added = [exp.Var(this=f"{sql} as {name}") for name, sql in extra.items()]
        relation.traced_in = next(self._names)
        traced = query.select(*added, copy=False).sql("duckdb", comments=False)
        self._database.execute(
            f"create temp table {relation.traced_in} as {traced};"
            f'create temp table "{relation.table}" as '
            f"select * exclude ({', '.join(extra)}) from {relation.traced_in}"
        )
        relation.outputs = dict(zip(relation.columns, outputs, strict=True))
