"""What belongs to some accounts in one run: their names, their rows, and their side of a figure."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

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
_SAFE_ORIGIN = ("run", "trading_date", "period", "table", "remark")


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

    def _is_mine(self, name: str) -> bool:
        return any(name in names for names in self.held.values())

    def _is_own_row(self, names: dict[str, str]) -> bool:
        if set(SIDES) <= names.keys():
            return any(names[side] in self.held["account"] for side in SIDES)
        mine = [self._is_mine(name) for name in names.values()]
        return any(mine) and not any(
            name not in self.held.get(column, ()) and name in self.others
            for column, name in names.items()
        )

    def _disclosed(self, figure: Figure, *, is_root: bool = False) -> Figure | None:
        names = {"account": figure.of} if figure.names is None else figure.names
        shown = replace(
            figure,
            of=" ".join(name for name in names.values() if self._is_mine(name)),
            working=None,
            origin={key: figure.origin[key] for key in _SAFE_ORIGIN if key in figure.origin},
            parts=list,
        )
        if figure.rule and figure.rule.is_users and self.names_another(figure.rule.text):
            return replace(shown, rule=None) if is_root else None
        if not self._is_own_row(names):
            name = figure.name.lower()
            is_public = name in self.published or name.startswith(MARKET_TOTAL)
            is_anyones = any(n in self.others or self._is_mine(n) for n in names.values())
            return shown if is_root or (is_public and not is_anyones) else None
        parts: list[Figure] = []
        for part in figure.parts():
            if (disclosed := self._disclosed(part)) is None:
                # A rule's result is the account's to know. A step on the way may be a rival's figure.
                return shown if figure.rule or is_root else None
            parts.append(disclosed)
        is_plain = not self.names_another(figure.working or "")
        return replace(shown, working=figure.working if is_plain else None, parts=parts.copy)

    def disclosed(self, figure: Figure) -> Figure:
        """An account's own amount, opened as far as a published rate, a market total or its own input."""
        return self._disclosed(figure, is_root=True) or Figure(figure.name, "", figure.value)
