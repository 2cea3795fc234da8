"""The roles that a sheet's columns could have, from their cells, whatever the headings say."""

from collections.abc import Collection, Iterator
from itertools import combinations, product

import polars as pl

from gridsettle.readers.cells.numbers import SIDES
from gridsettle.readers.statements.charge_names import ChargeNames
from gridsettle.readers.statements.columns import (
    MONEY_ROLES,
    Plan,
    Sheet,
    is_day,
    plan_of,
    stated_roles,
)
from gridsettle.settings import ReadOptions

# Some places, each with a role.
Roles = tuple[tuple[str, int], ...]


def _holds_days(sheet: Sheet, place: int) -> bool:
    texts = sheet.filled(place).head(50)
    return 2 * sum(map(is_day, texts)) > len(texts)


def _holds_periods(sheet: Sheet, place: int) -> bool:
    texts = sheet.filled(place)
    is_period = texts.str.contains(r"^(\d{1,3}|\d\d?:\d\d\s*(-|–|to)\s*\d\d?:\d\d)$")
    return is_period.all() and texts.n_unique() > 1


def _never_both(sheet: Sheet, first: int, second: int) -> bool:
    """Whether no row but a total has a figure in both of two columns."""
    has_figure = pl.col(str(first), str(second)).str.contains("[1-9]").fill_null(False)
    both = sheet.cells.select(pl.all_horizontal(has_figure)).to_series()
    return not (both.head(-1) if len(both) > 2 else both).any()


def _money(sheet: Sheet, plan: Plan, figures: list[int]) -> Iterator[Roles]:
    """Where the money may be. Half of a pair of debits and credits is never offered alone."""
    if plan.roles.keys() & MONEY_ROLES == {"debit", "credit"}:
        yield tuple(("amount", place) for _, place in plan.money)
        return
    pairs = [pair for pair in combinations(figures, 2) if _never_both(sheet, *pair)]
    for pair, roles in product(pairs, (("debit", "credit"), ("credit", "debit"), ("amount",) * 2)):
        yield tuple(zip(roles, pair, strict=True))
    figures = [place for place in figures if not any(place in pair for pair in pairs)]
    # In a retailer's statement, the credits beside the debits may all be blank.
    blank = [p for p, heading in enumerate(sheet.header) if heading and not len(sheet.filled(p))]
    for debit, credit in product(figures, blank):
        if abs(debit - credit) == 1 and not sheet.filled(debit).str.contains(r"[-(]").any():
            yield ("debit", debit), ("credit", credit)
    yield from ((("amount", place),) for place in reversed(figures))


def possible_columns(
    sheet: Sheet, options: ReadOptions, names: ChargeNames, accounts: Collection[str]
) -> Iterator[tuple[str, ...]]:
    """Each set of further `--column` values by which the sheet can be read, the plainest first."""
    plan, stated = plan_of(sheet, options, names), stated_roles(sheet, options)
    twice = {role: places for role, places in plan.roles.items() if places[1:] and role != "unused"}
    free = sorted({*plan.spare, *plan.charges, *(place for _, place in plan.money)} - stated.keys())
    free = [place for place in free if len(sheet.filled(place))]

    def options_for(role: str, places: list[int], *, needed: bool = False) -> list[Roles]:
        if role in plan.roles and role not in twice:
            # A column headed Date may be the day of the invoice.
            rivals = places if role == "date" and role not in stated.values() else []
            return [(), *(((role, place),) for place in rivals)]
        found: list[Roles] = [((role, place),) for place in twice.get(role, places)]
        return found if needed or role in twice else [*found, ()]

    dated = [place for place in free if not names.known(sheet.header[place])]
    days = sorted(
        (p for p in dated if _holds_days(sheet, p)), key=lambda p: -sheet.filled(p).n_unique()
    )
    figures = [place for place in free if sheet.holds_figures(place)]
    texts = [place for place in free if place not in figures and place not in days]
    texts.sort(key=lambda place: -sheet.filled(place).n_unique())
    sides = [p for p in texts if sheet.filled(p).str.to_lowercase().is_in(list(SIDES)).all()]
    owners = [place for place in texts if sheet.filled(place).is_in(list(accounts)).any()]
    periods = [place for place in dated if _holds_periods(sheet, place)]
    others = [role for role in twice if role not in ("date", "period", "charge", *MONEY_ROLES)]
    fixed = {"account": owners, "side": sides} | {role: twice[role] for role in others}
    certain = tuple(pair for role in fixed for pair in options_for(role, fixed[role])[0])
    is_money_stated = not set(stated.values()).isdisjoint(MONEY_ROLES) and not plan.doubts
    is_headed = "amount" in plan.roles and not plan.doubts and len(figures) < 2
    is_money_clear = is_money_stated or is_headed
    money = [(), *([] if is_money_clear else _money(sheet, plan, figures))]
    labels = [place for place in texts if place not in (*sides, *owners)]
    bodies = [c + m for c, m in product(options_for("charge", labels, needed=True), money)]
    if "charge" not in plan.roles:
        unused = tuple(("unused", p) for p in labels if p in plan.spare and p not in periods)
        bodies = [(), *bodies] if not plan.doubts else bodies
        bodies.append(unused)
    seen = set()
    for body, day, period in product(
        bodies, options_for("date", days, needed=True), options_for("period", periods)
    ):
        roles = (*day, *period, *certain, *body)
        flags = tuple(f"{role}={sheet.reference(place)}" for role, place in roles)
        if len({place for _, place in roles}) == len(roles) and flags not in seen:
            seen.add(flags)
            tried = options.model_copy(update={"column": (*options.columns, *flags)})
            if not plan_of(sheet, tried, names).doubts:
                yield flags
