"""Running one set of rules over some periods."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

import duckdb
import polars as pl

from gridsettle.errors import RuleError
from gridsettle.formatting import period_names
from gridsettle.rulebook import database
from gridsettle.rulebook.book import BOOKS, CHARGE_CODES, PRICE_LIMITS, RuleSet
from gridsettle.rulebook.exactness import OVERFLOW_REMEDY, InexactError, require_exact
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.rule_limits import out_of_memory
from gridsettle.system import worker
from gridsettle.system.stopping import stop_if_asked
from gridsettle.validation.bulk import Bulk, Rows

# Exactness depends only on the rules' text, so each set of rules is examined once in a process.
_examined: dict[tuple[str, ...], set[str]] = defaultdict(set)


@dataclass(frozen=True)
class Finding:
    """Something that a check found, with the periods it was found in."""

    check: Rule
    trading_date: date
    problem: str
    periods: tuple[int, ...]

    def __str__(self) -> str:
        where = f" in {period_names(self.periods)}" if self.periods else ""
        return f"{self.problem}{where}."


class Evaluation:
    """A database in which each rule is run when something first needs it.

    `given` fetches an input table. Standing tables hold only their rows in force, so all the
    periods must fall under the same standing data. `files` are those of any large tables, and
    `known` the results of rules that have been run before.
    """

    def __init__(
        self,
        rules: RuleSet,
        given: Callable[[str], Rows],
        files: Sequence[Path] = (),
        known: Mapping[str, pl.DataFrame] | None = None,
    ) -> None:
        self.rules, self._known = rules, known or {}
        self.rules_run: list[Rule] = []
        self._given = given
        self._made: set[str] = set()
        self._large: dict[str, Bulk] = {}
        self._examined = _examined[rules.macros, *(rule.text for rule in rules.rules.values())]
        self._open = ExitStack()
        self._database = self._open.enter_context(
            database.session_on(rules.macros, files, rules.limits.rule_memory_mb)
            if files
            else database.session(rules.macros)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open.close()

    def table(self, name: str) -> pl.DataFrame:
        """The result of a rule, or `charges`."""
        if name in self._known:
            return self._known[name]
        self._make([name])
        if rule := self.rules.rules.get(name):
            worker.begin(rule.file + self._suspects(rule))
        return database.unload(self._database, name)

    def findings(self, check: Rule) -> list[Finding]:
        """What a check finds. It is a query for the rows that break it."""
        self._make(self.rules.reads[check.name])
        self.rules_run.append(check)
        query, periods = (
            f"select trading_date, period, problem from (\n{check.query}\n)",
            defaultdict(list),
        )
        for day, period, problem in self._run(check, query):
            periods[day, problem].append(period)
        return [
            Finding(check, day, problem, tuple(sorted(filter(None, numbers))))
            for (day, problem), numbers in sorted(periods.items())
        ]

    def _make(self, names: Iterable[str]) -> None:
        for name in self.rules.in_order(names, self._known):
            if name in self._made:
                continue
            if name in self._known:
                database.load(self._database, name, self._known[name])
            elif name in BOOKS:
                self._book(name)
            elif name == CHARGE_CODES:
                database.load(self._database, name, self._charge_codes())
            elif rule := self.rules.rules.get(name):
                self._create(rule)
                self.rules_run.append(rule)
            elif name == PRICE_LIMITS:
                cap = f"{self.rules.price_cap:.2f}::decimal(19, 2)"
                self._database.execute(f"create temp table {name} as select {cap} as price_cap")
            else:
                database.load(self._database, name, rows := self._given(name))
                self._large |= {name: rows} if isinstance(rows, Bulk) else {}
            self._made.add(name)

    def _create(self, rule: Rule) -> None:
        self._run(rule, f'create temp table "{rule.name}" as\n{rule.query}')

    def _run(self, rule: Rule, statement: str) -> list[Any]:
        stop_if_asked()
        worker.begin(rule.file + self._suspects(rule))
        try:
            if rule.name not in self._examined:
                self._examine(rule)
            return self._database.execute(statement).fetchall()
        except (duckdb.IOException, duckdb.InterruptException):
            raise
        except (duckdb.OutOfMemoryException, MemoryError):
            if not worker.is_this_process():
                raise
            said = out_of_memory(rule.file, self.rules.limits)
            raise RuleError(said + self._suspects(rule)) from None
        except RecursionError:
            raise RuleError(f"{rule.file}: {database.TOO_DEEP}") from None
        except (duckdb.Error, InexactError) as error:
            remedy = f"\n{OVERFLOW_REMEDY}" if "overflow" in str(error).lower() else ""
            raise RuleError(f"{rule.file}: {error}{remedy}{self._suspects(rule)}") from None

    def _suspects(self, rule: Rule) -> str:
        """A line for each user's rule that a rule reads, and that may be the cause if it fails."""
        read = (self.rules.rules.get(name) for name in sorted(self.rules.reads[rule.name]))
        return "".join(
            f"\nIt reads {source.file}." for source in read if source and source.is_users
        )

    def _examine(self, rule: Rule) -> None:
        """DuckDB cannot describe a plan that reads a file, so large tables are emptied meanwhile."""
        large = {
            name: self._large[name] for name in self.rules.reads[rule.name] & self._large.keys()
        }
        for name, rows in large.items():
            self._database.execute(f'drop view "{name}"')
            database.load(self._database, name, rows.table.empty())
        require_exact(self._database, rule, self.rules.edition)
        for name, rows in large.items():
            self._database.execute(f'drop table "{name}"')
            database.load(self._database, name, rows)
        self._examined.add(rule.name)

    def _charge_codes(self) -> pl.DataFrame:
        rows = [(rule.code, rule.subtotal, rule.taxable) for rule in self.rules.of_kind("charge")]
        schema = {"charge": pl.String(), "subtotal": pl.String(), "taxable": pl.Boolean()}
        return pl.DataFrame(rows, schema, orient="row")

    def _book(self, book: str) -> None:
        """Gather every rule of a kind, and book the other side of each to the operator."""
        self._database.execute(
            f"create temp table {book} (trading_date date, period integer, account varchar, "
            "charge varchar, amount decimal(19, 2), quantity_mwh decimal(19, 4), "
            "rate decimal(19, 6))"
        )
        if sides := [
            side for rule in self.rules.of_kind(BOOKS[book]) for side in self._sides(rule)
        ]:
            self._database.execute(f"insert into {book} {' union all '.join(sides)}")

    def _require_billable(self, rule: Rule) -> None:
        most = self.rules.most_periods or "null"
        query = f"""
            select period, account, case
                when count(amount) < count(*) then 'no amount'
                when count(*) > 1 then 'more than one row'
                when account is null or period is null or period < 1 or period > {most} then 'a stray row'
            end as fault
            from "{rule.name}" group by trading_date, period, account having fault is not null limit 1
        """
        for period, account, fault in self._run(rule, query):
            raise RuleError(f"{rule.file}: account {account} has {fault} in period {period}.")

    def _sides(self, rule: Rule) -> list[str]:
        """A row is left out only if it has neither an amount nor a quantity.

        A column named after an operator's account is the part of the amount that goes there.
        """
        made = self._database.table(rule.name)
        types = dict(zip(made.columns, map(str, made.types), strict=True))
        parts = {name: f'"{name}"' for name in types if re.fullmatch(r"operator:\w+", name)}
        in_cents = all(types.get(name, "").endswith(",2)") for name in ("amount", *parts))
        if not in_cents or not {"trading_date", "period", "account"} <= types.keys():
            raise RuleError(
                f"{rule.file}: a charge gives trading_date, period, account and an amount "
                "that is rounded with cents()."
            )
        if rule.is_users:
            self._require_billable(rule)
        quantity, rate = (name if name in types else "null" for name in ("quantity_mwh", "rate"))
        parts[rule.against.replace("'", "''")] = " - ".join(["amount", *parts.values()])
        return [
            f"select trading_date, period, account, '{rule.code}', amount, {quantity}, {rate} "
            f'from "{rule.name}" where amount is distinct from 0 or {quantity} <> 0',
            *(
                f"select trading_date, period, '{account}', '{rule.code}', -sum({part}), null, null "
                f'from "{rule.name}" group by trading_date, period having sum({part}) <> 0'
                for account, part in parts.items()
            ),
        ]
