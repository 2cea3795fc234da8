"""Checking that a day has a valid schedule, and keeping it as it was once it has."""

from datetime import date

import polars as pl

from gridsettle.cycle.basis import Basis
from gridsettle.cycle.intake import Admission
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.suggesting import candidates
from gridsettle.cycle.timetable import CHECK_SCHEDULE, M13
from gridsettle.words import count, day_name, first_few
from gridsettle.workspace import Workspace


def check_schedule(workspace: Workspace, day: date) -> Step:
    """A day with no whole EP2 run is raised. The choice of a previous day is the operator's (A.3)."""
    basis = Basis(workspace, CHECK_SCHEDULE, day, ["prices"])
    if earlier := basis.already_tried():
        return Outcome.as_before(earlier)
    with basis.evaluation() as evaluation:
        basis.hold_for(evaluation.findings("prices"))
        if basis.problems:
            best = [candidate.trading_date for candidate in candidates(workspace, day)[:1]]
            suggestion = f"The suggested previous day is {day_name(best[0])}." if best else ""
            failure = (
                "There is no valid schedule. If the MSP has failed, use gridsettle "
                "administer msp-failure."
            )
            basis.problems = [f"{failure} {suggestion}".strip(), *first_few(basis.problems, 5)]
        else:
            basis.gate(evaluation)
    return basis.draft(evaluation, once=None if basis.problems else f"{CHECK_SCHEDULE}:{day}")


def admit(workspace: Workspace, admission: Admission) -> None:
    """A change to an EP2 run that has been checked is set aside, for a repricing."""
    table, journal = admission.table, workspace.journal
    locked = [c.name for c in table.values if c.locks and c.name in admission.rows.columns]
    for day, layer in list(admission.layers.items()):
        if day and locked and journal.latest(day, [CHECK_SCHEDULE]):
            both = layer.filter(run_type="EP2").join(
                workspace.tables.read(table.name, [day]), on=table.key
            )
            differs = (
                pl.col(n).ne_missing(pl.col(f"{n}_right")) & pl.col(f"{n}_right").is_not_null()
                for n in locked
            )
            if both.filter(pl.any_horizontal(differs)).height:
                admission.set_aside(day)
    if late := [day for day in admission.layers if day and journal.latest(day, [M13])]:
        admission.warnings.append(
            f"It changes {count(len(late), 'day')} past M+13. The data is kept, but is not settled."
        )
