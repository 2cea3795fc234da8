"""Making figures of a traced rule's cells: its own expression with the real numbers in it.

A share of reserve rests on a sum for each unit, over all the others. So that this does not grow as the
square of the market, an expression is read once for all its rows, and a cell becomes a figure once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple

from sqlglot import exp

from gridsettle.rulebook import branches
from gridsettle.rulebook.figures import Figure, number_text
from gridsettle.rulebook.notation import in_words, is_arithmetic
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import (
    ROWS,
    TERM_COUNT,
    TERM_VALUE,
    Places,
    Relation,
    Row,
    function_of,
)

# A long sum is written out this far.
TERMS_SHOWN = 6
# It stands for a number while an expression is turned into text. No SQL can hold it.
_GAP = "\0"

Origin = Callable[[str, Row, str], dict[str, Any]]
Opened = Callable[[str, Row, Figure], Figure]
Cell = tuple[Relation, int, str]


class _Column(NamedTuple):
    """A column in an expression: the sources that have it, by number; or else the output of its name."""

    name: str
    sources: list[tuple[int, Relation]]
    output: "_Form | None"


class _Term(NamedTuple):
    """A sum, window or subquery in an expression, and what it takes from each of its rows."""

    number: int
    argument: "_Form | None"
    is_sum: bool


class _Choice(NamedTuple):
    """A `coalesce`. It is written as the first of its `options` that has a value."""

    options: list["_Form"]


class _Branch(NamedTuple):
    condition: exp.Expr
    columns: list[_Column]
    when: "_Form"
    then: "_Form"


class _Cases(NamedTuple):
    """A long `case`. It is written as the branch that was taken, and why."""

    branches: list[_Branch]
    otherwise: "_Form"


_Gap = _Column | _Term | _Choice | _Cases


class _Form(NamedTuple):
    """An expression as text, with gaps for its columns and terms. `gaps` are in the rule's order.

    Plain `arithmetic` has no value if any of its gaps has none.
    """

    text: list[str]
    gaps: list[_Gap]
    is_column: bool
    is_arithmetic: bool
    is_compound: bool


def _columns_of(relation: Relation, condition: exp.Expr) -> list[_Column]:
    gaps = (_gap(relation, column) for column in branches.columns_in(condition))
    return [gap for gap in gaps if isinstance(gap, _Column)]


def _is_cases(relation: Relation, node: exp.Expr) -> bool:
    return branches.is_long_case(node) and all(
        column.sources for each in node.args["ifs"] for column in _columns_of(relation, each.this)
    )


def _gap(relation: Relation, node: exp.Expr) -> _Gap:
    if isinstance(node, exp.Case):
        form = partial(_form, relation)
        each = [
            _Branch(b.this, _columns_of(relation, b.this), form(b.this), form(b.args["true"]))
            for b in node.args["ifs"]
        ]
        return _Cases(each, form(node.args.get("default") or exp.null()))
    if isinstance(node, exp.Coalesce):
        return _Choice([_form(relation, each) for each in (node.this, *node.expressions)])
    if isinstance(node, exp.Column):
        name, table = node.name.lower(), node.table.lower()
        sources = [
            (number, source)
            for number, (alias, source) in enumerate(relation.sources.items())
            if table in ("", alias) and name in source.columns
        ]
        output = None if sources else relation.outputs.get(name)
        # A name such as current_date is its own output, and is in no source.
        is_itself = output is not None and any(c is node for c in output.find_all(exp.Column))
        return _Column(name, sources, _form(relation, output) if output and not is_itself else None)
    number = {term.sql(): n for n, term in enumerate(relation.terms)}[node.sql()]
    argument = (function := function_of(relation.terms[number])).args.get("this")
    if not isinstance(argument, exp.Expr) or isinstance(argument, exp.Star | exp.Select):
        return _Term(number, None, is_sum=False)
    return _Term(number, _form(relation, argument), isinstance(function, exp.Sum))


def _form(relation: Relation, expression: exp.Expr) -> _Form:
    kinds = (exp.Column, exp.Window, exp.Filter, exp.AggFunc, exp.Subquery, exp.Coalesce)

    def is_gap(node: exp.Expr) -> bool:
        return isinstance(node, kinds) or _is_cases(relation, node)

    gaps = [_gap(relation, node) for node in expression.dfs(prune=is_gap) if is_gap(node)]
    marks = (exp.Var(this=f"{_GAP}{number}{_GAP}") for number in range(len(gaps)))
    gapped = expression.transform(lambda node: next(marks) if is_gap(node) else node)
    return _Form(
        in_words(gapped).split(_GAP),
        gaps,
        isinstance(expression, exp.Column),
        is_arithmetic(gapped),
        isinstance(expression, exp.Binary | exp.Case | exp.If),
    )


def _spelled(value: object) -> str:
    text = number_text(value)
    return f"({text})" if text.startswith("-") else text


def _cell_of(column: _Column, places: Places) -> Cell | None:
    """The cell that a column stands for. An outer join may have found none."""
    for number, source in column.sources:
        if (place := places[number]) is not None:
            return source, place, column.name
    return None


def _taken(cases: _Cases, places: Places) -> tuple[list[_Branch], _Form]:
    """The branches that were tried, and the value that came of them."""
    for number, branch in enumerate(cases.branches, 1):
        cells = (_cell_of(column, places) for column in branch.columns)
        if branches.is_met(branch.condition, [c and c[0].rows[c[1]][c[2]] for c in cells]):
            return cases.branches[:number], branch.then
    return cases.branches, cases.otherwise


def _lacks(relation: Relation, place: int, places: Places, gap: _Gap) -> bool:
    """Whether a gap has no value, or rests on something that has none."""
    if isinstance(gap, _Term):
        return relation.rows[place][TERM_VALUE.format(gap.number)] is None
    if isinstance(gap, _Column) and not gap.output:
        return not (cell := _cell_of(gap, places)) or cell[0].rows[cell[1]][cell[2]] is None
    if isinstance(gap, _Cases):
        value = _taken(gap, places)[1]
        return value.text == ["none"] or any(_lacks(relation, place, places, g) for g in value.gaps)
    forms = gap.options if isinstance(gap, _Choice) else filter(None, [gap.output])
    return all(any(_lacks(relation, place, places, g) for g in form.gaps) for form in forms)


def _chosen(relation: Relation, place: int, places: Places, choice: _Choice) -> list[_Form]:
    """The option that gave its value, or if that cannot be told, those that may have."""
    left = []
    for form in choice.options:
        lacks = any(_lacks(relation, place, places, gap) for gap in form.gaps)
        if not (lacks and form.is_arithmetic):
            left.append(form)
        if form.is_arithmetic and not lacks:
            break
    return left or choice.options[-1:]


def _cells(relation: Relation, place: int, places: Places, form: _Form) -> Iterator[Cell]:
    """The numbers that an expression uses in one row. `places` are those of its sources' rows."""
    for gap in form.gaps:
        if isinstance(gap, _Term):
            if gap.argument:
                for behind in relation.rows_behind(place, gap.number):
                    yield from _cells(relation, place, behind, gap.argument)
        elif isinstance(gap, _Choice):
            for option in _chosen(relation, place, places, gap):
                yield from _cells(relation, place, places, option)
        elif isinstance(gap, _Cases):
            tried, taken = _taken(gap, places)
            for each in (taken, *(branch.when for branch in tried)):
                yield from _cells(relation, place, places, each)
        elif gap.output:
            yield from _cells(relation, place, places, gap.output)
        elif cell := _cell_of(gap, places):
            value = cell[0].rows[cell[1]][cell[2]]
            if isinstance(value, Decimal | int) and not isinstance(value, bool):
                yield cell


def _working(relation: Relation, place: int, places: Places, form: _Form) -> str:
    """An expression with numbers for its columns."""

    def filled(gap: _Gap) -> str:
        if isinstance(gap, _Choice):
            options = _chosen(relation, place, places, gap)
            text = ", or failing that ".join(_working(relation, place, places, o) for o in options)
            return f"({text})" if options[1:] or options[0].is_compound else text
        if isinstance(gap, _Cases):
            tried, taken = _taken(gap, places)
            why = _working(relation, place, places, tried[-1].when)
            why = f"not {why}" if taken is gap.otherwise else why
            return f"({_working(relation, place, places, taken)}, as {why})"
        if isinstance(gap, _Term):
            return _term_text(relation, place, gap)
        if gap.output:
            return f"({_working(relation, place, places, gap.output)})"
        cell = _cell_of(gap, places)
        return _spelled(cell and cell[0].rows[cell[1]][cell[2]])

    return "".join(
        filled(form.gaps[int(piece)]) if n % 2 else piece for n, piece in enumerate(form.text)
    )


def _term_text(relation: Relation, place: int, term: _Term) -> str:
    """Write a short sum out. Any other term is given by its value, and still lists its rows."""
    row = relation.rows[place]
    value, rows = row[TERM_VALUE.format(term.number)], row[TERM_COUNT.format(term.number)]
    if not (term.argument and term.is_sum and rows):
        return _spelled(value)
    if rows > TERMS_SHOWN:
        return f"[{number_text(value)}, the sum of {rows} rows]"
    behind = relation.rows_behind(place, term.number)
    each = [_working(relation, place, places, term.argument) for places in behind]
    return each[0] if rows == 1 and term.argument.is_column else f"({' + '.join(each)})"


def _places_by(source: Relation, keys: tuple[str, ...]) -> dict[tuple[object, ...], list[int]]:
    places = defaultdict(list)
    for place, row in enumerate(source.rows):
        places[tuple(row[name] for name in keys)].append(place)
    return places


class Explainer:
    """`origin` takes an input's name, a row of it and a column.

    `opened` may put another figure in place of an input's, such as one with parts of its own.
    """

    def __init__(self, origin: Origin, opened: Opened = lambda name, row, figure: figure) -> None:
        self._opened = opened
        self._origin, self._part, self._places_by = origin, cache(self.figure), cache(_places_by)
        self._form = cache(lambda relation, column: _form(relation, relation.outputs[column]))

    def figure(
        self, relation: Relation, place: int, column: str, rule: Rule | None = None
    ) -> Figure:
        """One cell of a relation. A column that is only handed on is explained where it was made."""
        rule = relation.rule or rule
        for branch in relation.branches:
            if place < len(branch.rows):
                position = relation.columns.index(column)
                return self.figure(branch, place, branch.columns[position], rule)
            place -= len(branch.rows)
        row = relation.rows[place]
        names = {n: row[n] for n in relation.columns if n != column and isinstance(row[n], str)}
        of = " ".join(names.values())
        if not relation.outputs and not rule:
            origin = self._origin(relation.table, row, column)
            of, names = origin.pop("of", of), names | origin.pop("names", {})
            found = Figure(column, of, row[column], origin=origin, names=names)
            return self._opened(relation.table, row, found)
        title = rule.code if rule and column in ("amount", rule.name) else column
        figure = Figure(title, of, row[column], rule, names=names)
        cells = partial(self._matching, relation, row)
        if relation.outputs:
            form = self._form(relation, column)
            cells = partial(_cells, relation, place, row[ROWS], form)
            if form.is_column and not rule and len(handed_on := set(cells())) == 1:
                return self._part(*handed_on.pop())
            figure.work = cache(partial(_working, relation, place, row[ROWS], form))
        figure.parts = cache(lambda: [self._part(*cell) for cell in dict.fromkeys(cells())])
        return figure

    def _matching(self, relation: Relation, row: Row) -> Iterator[Cell]:
        """For a rule that could not be traced: each figure that it reads in rows of the same names."""
        for source in relation.sources.values():
            keys = tuple(
                n for n in source.columns if n in row and (n == "period" or isinstance(row[n], str))
            )
            for place in self._places_by(source, keys).get(tuple(row[n] for n in keys), []):
                other = source.rows[place]
                yield from (
                    (source, place, n) for n in source.columns if isinstance(other[n], Decimal)
                )
