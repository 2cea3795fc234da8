"""The approved reruns that only gave islanded facilities a price, for CP63's Scenario 3."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from gridsettle.clearing.study import revised_trials
from gridsettle.ledger.incidents import Incident, incidents_on
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import RERUN, Rerun
from gridsettle.markets.nems.clearing_step import case_of, cleared_from
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.full import Workspace


def _reruns(workspace: Workspace, day: date) -> list[Incident]:
    approved = incidents_on(workspace.journal, day, "approved")
    reruns = (incident for incident in approved if incident.kind == RERUN)
    return sorted(reruns, key=lambda incident: incident.decision.seq if incident.decision else 0)


def revised_periods(workspace: Workspace, day: date) -> set[int]:
    return {period for incident in _reruns(workspace, day) for period in incident.periods[day]}


def _prices(
    workspace: Workspace, layers: list[Version], day: date, periods: set[int]
) -> dict[str, pl.DataFrame]:
    within = pl.col("period").is_in(periods) & (pl.col("trading_date") == day)
    return {name: workspace.tables.assemble(name, layers).filter(within) for name in CLEARED}


def rerun_trials(workspace: Workspace, day: date) -> Iterator[pl.DataFrame]:
    """A period counts at its first rerun, and only if that corrected no input."""
    seen: set[int] = set()
    for incident in _reruns(workspace, day):
        opened, rerun = incident.opened, Rerun.of(incident.opened)
        rejoined = {p for unit in rerun.rejoined for p in unit.periods.get(day, ())}
        if (periods := rejoined - seen) and not rerun.files:
            case = case_of(workspace, cleared_from(workspace, day, periods))
            before = _prices(workspace, opened.inputs, day, periods)
            yield revised_trials(case, before, _prices(workspace, opened.proposed, day, periods))
        seen.update(incident.periods[day])
