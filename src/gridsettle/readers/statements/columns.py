"""Which of a statement's columns is which, by their headings and by what `--column` says."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.formatting import quoted
from gridsettle.readers.asked_columns import places_of
from gridsettle.readers.cells.kinds import respelled
from gridsettle.readers.cells.numbers import UnreadableError
from gridsettle.readers.cells.times import parse_date
from gridsettle.readers.layout import fold
from gridsettle.readers.limits import refuse
from gridsettle.readers.sheets.across import with_days_down
from gridsettle.readers.sheets.containers import Part, parts_of
from gridsettle.readers.sheets.grid import Grid, open_grid
from gridsettle.readers.sheets.markup import markup_refusal
from gridsettle.readers.statements.charge_names import ChargeNames, without_currency
from gridsettle.readers.statements.shapes import by_rows
from gridsettle.schedule.calendar import Calendar
from gridsettle.settings import ReadOptions

_HEADINGS = {
    "date": "trading date, date, day, trading day, settlement date, sett date",
    "period": "period, trading period, settlement period, half hour, interval",
    "account": "account, settlement account, sett id, account id",
    "charge": "charge, code, charge code, charge type, line item",
    "amount": "amount, amount s, net amount, total, value",
    "debit": "debit, debits, debit amount, dr",
    "credit": "credit, credits, credit amount, cr",
    "side": "dr cr, cr dr, debit credit, credit debit, d c",
    "quantity": "quantity mwh, quantity, mwh, volume, volume mwh",
    "rate": "rate, price, price mwh, rate mwh",
    "currency": "currency",
    "posted": "posted on, posted, sett date prelim",
    "adjusted": "of day",
    "run": "run type",
    "hash": "journal hash",
    # The rest of what our own statements have.
    "unused": "previous amount, change, estimated, synthetic",
}
ROLES = tuple(_HEADINGS)
MONEY_ROLES = ("amount", "debit", "credit")
_ROLE_OF = {fold(name): role for role, names in _HEADINGS.items() for name in names.split(", ")}
# These name the charge only where no other column does.
_DESCRIPTIONS = ("description", "chargedescription", "chargename", "item", "subtotal")
_FIGURE = (
    r"(?i)^\W*(?:[a-z]{1,2}\$|[a-z]{3} )?\W*\d[\d.,'\u2019\s]*(?:e[+-]?\d+)?\W*(?:[a-z]{2,3})?\W*$"
)
_DOTTED_DAY = r"^\d\d?\.\d\d?\.\d{2,4}$"


@dataclass(frozen=True)
class Sheet:
    """One table of a file, as text. Unlike a `Grid`, it can be sent between processes."""

    name: str
    header: list[str]
    header_line: int
    dialect: dict[str, str]
    cells: pl.DataFrame
    faults: list[Fault]
    notes: Sequence[str]

    @property
    def grid(self) -> Grid:
        cells = (self.cells, self.faults)
        return Grid(self.header, self.header_line, self.dialect, lambda: cells, self.notes)

    def filled(self, place: int) -> pl.Series:
        """A column's cells that are not blank."""
        texts = self.cells[str(place)].str.strip_chars()
        return texts.filter(~texts.is_in(["", "-"]))

    def holds_figures(self, place: int) -> bool:
        texts = self.filled(place)
        is_figure = texts.str.contains(_FIGURE) & ~texts.str.contains(_DOTTED_DAY)
        return 2 * is_figure.sum() > len(texts)

    def title(self, place: int) -> str:
        return self.header[place] or f"column {place + 1}"

    def reference(self, place: int) -> str:
        """How `--column` names a column: by its heading if that is enough, and else by number."""
        heading = self.header[place]
        is_enough = heading.isprintable() and self.header.count(heading) == 1
        return heading if heading and is_enough else str(place + 1)


def _role_of(heading: str, currency: str) -> str | None:
    return _ROLE_OF.get(without_currency(heading, currency))


def is_day(text: str) -> bool:
    for day_first in (True, False):
        with suppress(UnreadableError):
            return 1990 <= parse_date(text.strip(), day_first).year <= 2100
    return False


def _is_data(row: Sequence[str]) -> bool:
    """Whether a row has a day, and a figure besides."""
    numbered = [cell for cell in row if re.search(r"\d", cell)]
    days = (re.sub(r"[T ]\d\d?:\d\d.*", "", respelled(cell)) for cell in numbered)
    return len(numbered) > 1 and any(map(is_day, days))


def _known(names: ChargeNames, row: Sequence[str]) -> int:
    """How many headings a row has that are known. A row of data has none, though it names a charge."""
    known = sum(bool(_role_of(cell, names.currency) or names.known(cell)) for cell in row)
    return 0 if known and _is_data(row) else known


def _sheet(part: Part, names: ChargeNames, calendar: Calendar, encoding: str | None) -> Sheet:
    grid = open_grid(part, partial(_known, names), encoding, _is_data)
    grid = by_rows(with_days_down(part, grid, encoding), calendar)
    cells, faults = grid.cells()
    # A separator at the end of a header makes no column.
    header = [" ".join(text.split()) for n, text in enumerate(grid.header) if str(n) in cells]
    return Sheet(part.name, header, grid.header_line, grid.dialect, cells, faults, grid.notes)


def sheets_of(
    names: ChargeNames, calendar: Calendar, encoding: str | None, file: str, content: bytes
) -> list[Sheet]:
    """Each table in a file, a workbook or an archive."""
    sheets = []
    for part in parts_of(file, content):
        if isinstance(part.content, bytes) and (markup := markup_refusal(part.name, part.content)):
            raise markup
        sheets.append(_sheet(part, names, calendar, encoding))
    if filled := [sheet for sheet in sheets if sheet.cells.height]:
        return filled
    faults = [fault for sheet in sheets for fault in sheet.faults]
    raise BadFileError(file, faults or [Fault(None, "the file has no rows.")])


def require_named_columns(file: str, sheets: Sequence[Sheet], options: ReadOptions) -> None:
    """Refuse a `--column` that has no role, or that names no one column."""
    for asked in options.columns:
        found = [places_of(asked, sheet.header, roles=ROLES) for sheet in sheets]
        if not any(role for role, _ in found):
            roles = ", ".join(ROLES)
            raise refuse(file, f"write --column {quoted(asked)} as ROLE=COLUMN. Roles: {roles}.")
        if not any(places for _, places in found):
            header = ", ".join(map(quoted, sheets[0].header))
            raise refuse(file, f"--column {quoted(asked)} names none of its columns: {header}.")
        if any(role != "unused" and places[1:] for role, places in found):
            raise refuse(file, f"--column {quoted(asked)} names several columns. Give a number.")


@dataclass(frozen=True)
class Plan:
    """The places of each role. `charges` are columns that each hold one charge's amounts.

    `spare` columns have no role. `doubts` say why the sheet cannot be read by this plan.
    """

    roles: dict[str, list[int]]
    charges: list[int]
    spare: list[int]
    doubts: list[str]

    @property
    def money(self) -> list[tuple[str, int]]:
        return [(role, place) for role in MONEY_ROLES for place in self.roles.get(role, [])]


def stated_roles(sheet: Sheet, options: ReadOptions) -> dict[int, str]:
    """The role that `--column` gives each of some places."""
    stated: dict[int, str] = {}
    for asked in options.columns:
        role, places = places_of(asked, sheet.header, roles=ROLES)
        for place in places if role else ():
            if stated.setdefault(place, role or "") != role:
                cause = (
                    f"--column makes {quoted(sheet.title(place))} both {stated[place]} and {role}."
                )
                raise refuse(sheet.name, cause)
    return stated


def _roles(sheet: Sheet, stated: dict[int, str], currency: str) -> dict[str, list[int]]:
    """Each role's places. A heading gives no role that `--column` has given to another column."""
    taken = set(stated.values()) - {"unused"}
    taken |= set(MONEY_ROLES) if "amount" in taken else set()
    taken |= {"amount"} if taken & set(MONEY_ROLES) else set()
    roles = defaultdict(list)
    for place, heading in enumerate(sheet.header):
        headed = _role_of(heading, currency)
        if role := stated.get(place) or (None if headed in taken else headed):
            roles[role].append(place)
    return dict(roles)


def plan_of(sheet: Sheet, options: ReadOptions, names: ChargeNames) -> Plan:
    """A row for each charge, if a column names the charge. If none does, a column for each."""
    stated = stated_roles(sheet, options)
    roles = _roles(sheet, stated, names.currency)
    used = {place for places in roles.values() for place in places}
    spare = [p for p in range(len(sheet.header)) if p not in used and len(sheet.filled(p))]
    described = [place for place in spare if fold(sheet.header[place]) in _DESCRIPTIONS]
    named = [place for place in spare if names.known(sheet.header[place])]
    if "charge" not in roles and described and not set(named) - set(described):
        roles["charge"] = described
        spare = [place for place in spare if place not in described]
    figures = [place for place in spare if sheet.holds_figures(place)]
    charges, doubts = [], []
    if "date" not in roles:
        doubts.append("no heading says which column has the day")
    if "charge" not in roles:
        charges = sorted({*figures, *named, *roles.pop("amount", [])})
        spare = [place for place in spare if place not in charges]
        varied = any(sheet.filled(place).n_unique() > 1 for place in spare)
        if not charges or (varied and not named) or roles.keys() & {"debit", "credit", "side"}:
            doubts.append("no heading says which column names the charge")
    elif not (kinds := roles.keys() & MONEY_ROLES):
        doubts.append("no heading says which column has the amount")
    elif "amount" in kinds and len(kinds) > 1 and not kinds <= set(stated.values()):
        doubts.append("it has both an amount, and a debit or credit")
    elif kinds in ({"debit"}, {"credit"}) and figures:
        doubts.append(f"it has a {min(kinds)} column, and other figures that may be the opposite")
    for role, places in roles.items():
        adds_up = role in MONEY_ROLES and stated.keys() >= set(places)
        if places[1:] and role != "unused" and not adds_up:
            titles = " and ".join(quoted(sheet.title(place)) for place in places)
            doubts.append(f"{titles} could each be the {role}")
    return Plan(roles, charges, spare, doubts)
