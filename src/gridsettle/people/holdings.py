"""What belongs to some accounts in one run: their names, their rows, and their side of a figure."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from gridsettle.ledger.entry import Entry
from gridsettle.rulebook.figures import Figure
from gridsettle.settlement.inputs import standing_in
from gridsettle.validation.table import Table
from gridsettle.workspace.full import Workspace

# The columns that say whose a row is. A contract belongs to both its sides.
OWNERS = ("account", "participant", "facility", "meter", "unit", "embedded_group")
SIDES = ("seller", "buyer")
# A sum over the whole market is a column whose name begins so.
MARKET_TOTAL = "all_"
_SAFE_ORIGIN = ("run", "trading_date", "period", "table", "remark", "method", "source_days")
_OWN_ORIGIN = (*_SAFE_ORIGIN, "arrived", "corrected_from")


@dataclass(frozen=True)
class Holdings:
    """The names that some accounts hold, by column; all `others`; and the `published` rate columns."""

    held: dict[str, set[str]]
    others: set[str]
    published: set[str]

    @classmethod
    def in_run(cls, workspace: Workspace, run: Entry, accounts: Collection[str]) -> "Holdings":
        names_held, others = {name: set[str]() for name in OWNERS}, set[str]()
        tables, market = workspace.tables, workspace.market
        for table in market.inputs:
            if table.group == "standing" and "account" in table.dtypes:
                mine = standing_in(workspace, run, table.name).filter(
                    pl.col("account").is_in(list(accounts))
                )
                ever = tables.read(table.name)
                for name in names_held.keys() & table.dtypes.keys():
                    names_held[name].update(mine[name].drop_nulls())
                    others.update(set(ever[name].drop_nulls()) - names_held[name])
        published = {c.name for name in market.published for c in market.tables[name].values}
        return cls(names_held, others, published)

    def rows_of(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that are theirs, if the table says whose each is. Counterparties become numbers."""
        accounts = list(self.held["account"])
        if set(SIDES) <= table.dtypes.keys():
            rows = rows.filter(pl.any_horizontal(pl.col(SIDES).is_in(accounts)))
            parties = dict.fromkeys(n for side in SIDES for n in rows[side] if n not in accounts)
            aliases = {name: f"counterparty {n}" for n, name in enumerate(parties, start=1)}
            return rows.with_columns(pl.col(SIDES).replace(aliases))
        tests = [
            pl.col(name).is_in(list(self.held[name])) | pl.col(name).is_null()
            for name in OWNERS
            if name in table.dtypes
        ]
        return rows.filter(tests) if tests else rows.clear()

    def names_another(self, text: str) -> bool:
        found = (name for name in self.others if name in text)
        return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) for name in found)

    def is_mine(self, name: str) -> bool:
        return any(name in names for names in self.held.values())

    def is_own_row(self, names: dict[str, str]) -> bool:
        if set(SIDES) <= names.keys():
            return any(names[side] in self.held["account"] for side in SIDES)
        mine = [self.is_mine(name) for name in names.values()]
        return any(mine) and not any(
            name not in self.held.get(column, ()) and name in self.others
            for column, name in names.items()
        )

    def disclosed(self, figure: Figure) -> Figure:
        """An account's own amount, opened as far as a published rate, a market total or its own input."""
        return _Disclosure(self).of(figure, is_root=True) or Figure(figure.name, "", figure.value)


class _Disclosure:
    """Decides what may be shown of each figure in one tree, once, and only when it is looked at.

    What is shown of a figure depends on it and what lies beneath it, and never on the way to it.
    """

    def __init__(self, holdings: Holdings) -> None:
        self._holdings, self._part = holdings, cache(self.of)
        self._names_another = cache(holdings.names_another)

    def _parts(self, figure: Figure) -> list[Figure] | None:
        """All of a figure's parts as they may be shown, or None if any one may not be."""
        parts = []
        for part in figure.parts():
            if (shown := self._part(part)) is None:
                return None
            parts.append(shown)
        return parts

    def of(self, figure: Figure, *, is_root: bool = False) -> Figure | None:
        holdings = self._holdings
        names = {"account": figure.of} if figure.names is None else figure.names
        is_own = holdings.is_own_row(names)
        told = _OWN_ORIGIN if is_own else _SAFE_ORIGIN
        shut = replace(
            figure,
            of=" ".join(name for name in names.values() if holdings.is_mine(name)),
            work=None,
            origin={key: figure.origin[key] for key in told if key in figure.origin},
            parts=list,
        )
        if figure.rule and figure.rule.is_users and self._names_another(figure.rule.text):
            return replace(shut, rule=None) if is_root else None
        if not is_own:
            name = figure.name.lower()
            is_public = name in holdings.published or name.startswith(MARKET_TOTAL)
            is_anyones = any(n in holdings.others or holdings.is_mine(n) for n in names.values())
            return shut if is_root or (is_public and not is_anyones) else None
        parts = cache(lambda: self._parts(figure))
        # A rule's result is the account's to know. A step on the way may be a rival's figure.
        if not (figure.rule or is_root) and parts() is None:
            return None

        def working() -> str | None:
            is_hidden = parts() is None or self._names_another(figure.working or "")
            return None if is_hidden else figure.working

        def terms() -> list[Figure]:
            """A contract's own terms are shown, even where it also rests on the other side's metering."""
            is_contract = set(SIDES) <= names.keys()
            return [shown for part in figure.parts() if is_contract and (shown := self._part(part))]

        return replace(shut, work=working, parts=lambda: parts() or terms())
