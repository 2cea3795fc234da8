"""The days on which Singapore's own steps are due."""

from datetime import date, datetime

from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import in_effect
from gridsettle.ledger.steps import ADJUST, CHECK_PRICES, CLEAR, FINAL, FINALISE_PRICES
from gridsettle.markets.nems import holds
from gridsettle.markets.nems.timetable import ADJUSTED_FOR
from gridsettle.schedule.due_days import days_in_play, due
from gridsettle.schedule.timetable import Day
from gridsettle.workspace.light import LightWorkspace


def to_clear(workspace: LightWorkspace, as_of: datetime) -> list[Day]:
    """Days that have offers, no imported prices, and nothing yet that fixes their prices."""
    journal, days = workspace.journal, days_in_play(workspace, as_of)
    unchecked = [day.trading_date for day in days if CHECK_PRICES not in day.done]
    offers = in_effect(journal.versions(["energy_offers"], unchecked))
    # Offers that were all withdrawn leave one whole layer, which is empty.
    offered = {layer.trading_date for layer in offers if not layer.whole}
    return [
        day
        for day in days
        if day.trading_date in offered
        and not holds.has_imported_prices(journal, day.trading_date)
        and not holds.fixing_entry(journal, day.trading_date)
    ]


def _was_cleared(journal: Journal, day: date) -> bool:
    last = journal.latest(day, [CLEAR], done=False)
    return last is not None and last.outcome == "done"


def to_check(workspace: LightWorkspace, as_of: datetime) -> list[Day]:
    """Days that are due their price check. One that could not be cleared has its own reason to wait."""
    days = due(workspace, CHECK_PRICES, as_of)
    waiting = to_clear(workspace, as_of) if days else []
    return [d for d in days if d not in waiting or _was_cleared(workspace.journal, d.trading_date)]


def to_declare(workspace: LightWorkspace, as_of: datetime) -> list[Day]:
    """Days with flagged prices that are not yet declared provisional."""
    return [
        day
        for day in days_in_play(workspace, as_of)
        if CHECK_PRICES in day.done
        and FINALISE_PRICES not in day.done
        and holds.undeclared(workspace.journal, day.trading_date)
    ]


def to_adjust(workspace: LightWorkspace, as_of: datetime) -> list[Day]:
    """Final days whose metering has changed since they were last settled."""
    metered = workspace.journal.last_changes(names=ADJUSTED_FOR)
    return [
        day
        for day in days_in_play(workspace, as_of)
        if FINAL in day.done
        and metered.get(day.trading_date, 0) > day.done.get(ADJUST, day.done[FINAL])
    ]
