"""The whole cycle."""

from pathlib import Path

from gridsettle.flows.adjust_metering import adjust_metering
from gridsettle.flows.check_inputs import check_inputs
from gridsettle.flows.check_prices import check_prices
from gridsettle.flows.check_schedule import check_schedule
from gridsettle.flows.clear_market import clear_market
from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.flows.final_run import final_run
from gridsettle.flows.finalise_prices import finalise_prices
from gridsettle.flows.ingest import ingest
from gridsettle.flows.initial_run import initial_run
from gridsettle.flows.missing_metering import review_metering
from gridsettle.flows.old_statements import clear_old_statements
from gridsettle.flows.payments import payments_cycle
from gridsettle.flows.preliminary_run import preliminary_run
from gridsettle.flows.reprice import reprice
from gridsettle.flows.resettle import resettle
from gridsettle.flows.review_late_changes import review_late_changes
from gridsettle.flows.take_in import hand_over
from gridsettle.formatting import time_name
from gridsettle.incidents.late_prices import prices_to_review
from gridsettle.intake import inbox
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import (
    CHECK_INPUTS,
    CHECK_SCHEDULE,
    FINAL,
    FINALISE_PRICES,
    INITIAL,
    M4,
    M13,
    PRELIMINARY,
    REPRICED,
)
from gridsettle.markets.nems.clearing_step import is_cleared
from gridsettle.markets.nems.days_waiting import to_adjust, to_check, to_clear, to_declare
from gridsettle.markets.nems.market import NEMS
from gridsettle.markets.sem.market import SEM
from gridsettle.server.cluster import on_dask
from gridsettle.settlement.review import to_review


def nems_cycle(run: CycleRun) -> None:
    """Singapore's flows, in order. One is called only if some day is due for it, and has work left."""
    workspace, now = run.workspace, run.as_of
    if not all(is_cleared(workspace, day.trading_date) for day in to_clear(workspace, now)):
        run.subflow(clear_market)
    if to_check(workspace, now) or to_declare(workspace, now):
        run.subflow(check_prices)
    if run.due(FINALISE_PRICES):
        run.subflow(finalise_prices)
    if run.is_run_due(REPRICED):
        run.subflow(reprice)
    if to_adjust(workspace, now):
        run.subflow(adjust_metering)
    if run.is_run_due(PRELIMINARY):
        run.subflow(preliminary_run)
    if run.is_run_due(FINAL):
        run.subflow(final_run)
    if run.due(CHECK_INPUTS):
        run.subflow(check_inputs)


def sem_cycle(run: CycleRun) -> None:
    """The SEM's flows, in the same way."""
    if run.due(CHECK_SCHEDULE):
        run.subflow(check_schedule)
    if run.is_run_due(INITIAL):
        run.subflow(initial_run)
    if run.is_run_due(REPRICED):
        run.subflow(reprice)
    if run.is_run_due(M4) or run.is_run_due(M13):
        run.subflow(resettle)
    if run.due(CHECK_INPUTS):
        run.subflow(check_inputs)


_CYCLES = {NEMS: nems_cycle, SEM: sem_cycle}


@cycle_flow("daily", "daily run")
def daily(workspace: Path, as_of: str | None = None, dask: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due.

    What is due comes from the journal and the calendar, so a missed day, a crash and a late file
    all have the same remedy: run this again.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
        dask: Spread the days over a Dask cluster: "local", or a scheduler's address.
    """
    with cycle_run(workspace, as_of) as run, on_dask(dask):
        run.labels.subject = f"as of {time_name(run.as_of)}"
        run.workspace.check_rules()
        run.lapse_incidents()
        paths, still_arriving = inbox.waiting(run.workspace)
        run.outcomes += still_arriving
        if paths:
            hand_over(run, ingest, paths, None)
        _CYCLES[run.workspace.market](run)
        if to_review(run.workspace, run.as_of) or prices_to_review(run.workspace, run.as_of):
            run.subflow(review_late_changes)
        review_metering(run)
        payments_cycle(run)
        run.write_notices()
        clear_old_statements(run)
    return run.outcomes
