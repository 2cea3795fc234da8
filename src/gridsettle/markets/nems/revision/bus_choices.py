"""The live buses that a rerun could join each islanded unit to, for an operator to choose among."""

from collections.abc import Sequence
from datetime import date

from gridsettle.markets.nems import holds
from gridsettle.markets.nems.clearing_step import case_of, cleared_from
from gridsettle.markets.nems.revision.replacement_bus import rejoin
from gridsettle.workspace.full import Workspace


def bus_choices(workspace: Workspace, days: Sequence[date]) -> dict[str, list[list[str]]]:
    """For each unit, the buses that are live on all the days, best first, each with its type."""
    found: dict[str, list[list[str]]] = {}
    for day in days:
        periods = holds.provisional_periods(workspace.journal, day)
        if not periods or not holds.was_cleared_here(workspace.journal, day):
            continue
        prices = workspace.tables.read("facility_prices", [day]).filter("anomalous")
        case = case_of(workspace, cleared_from(workspace, day, periods))
        joined = rejoin(case, case, periods, {}, set(prices.select("period", "facility").rows()))
        for unit in joined.units.values():
            earlier = found.get(unit.unit, unit.candidates)
            found[unit.unit] = [pair for pair in earlier if pair in unit.candidates]
    return found
