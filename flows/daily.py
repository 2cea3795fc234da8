"""The whole cycle."""

from pathlib import Path

from prefect import flow

from gridsettle.cycle import inbox
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import (
    ADJUST,
    CHECK_INPUTS,
    CHECK_PRICES,
    CLEAR,
    FINAL,
    FINALISE_PRICES,
    PRELIMINARY,
    PROVISIONALISE,
    statements_step,
)
from gridsettle.flows.adjust_metering import adjust_metering
from gridsettle.flows.check_inputs import check_inputs
from gridsettle.flows.check_prices import check_prices
from gridsettle.flows.clear_market import clear_market
from gridsettle.flows.final_run import final_run
from gridsettle.flows.finalise_prices import finalise_prices
from gridsettle.flows.ingest import ingest
from gridsettle.flows.ordering import conclude, taking_turn
from gridsettle.flows.preliminary_run import preliminary_run


@flow(name="daily", persist_result=False)
def daily(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Take in the inbox, then do all that is due.

    What is due comes from the journal and the calendar, so a missed day, a crash and a late file
    all have the same remedy: run this again.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with taking_turn(workspace, as_of) as turn:
        turn.workspace.check_rules()
        outcomes = []
        if paths := inbox.waiting(turn.workspace):
            outcomes += turn.call(ingest, paths=paths)
        if turn.is_due(CLEAR):
            outcomes += turn.call(clear_market)
        if turn.is_due(CHECK_PRICES, PROVISIONALISE):
            outcomes += turn.call(check_prices)
        if turn.is_due(FINALISE_PRICES):
            outcomes += turn.call(finalise_prices)
        if turn.is_due(ADJUST):
            outcomes += turn.call(adjust_metering)
        if turn.is_due(PRELIMINARY, statements_step(PRELIMINARY)):
            outcomes += turn.call(preliminary_run)
        if turn.is_due(FINAL, statements_step(FINAL)):
            outcomes += turn.call(final_run)
        if turn.is_due(CHECK_INPUTS):
            outcomes += turn.call(check_inputs)
        return conclude(outcomes + turn.write_notices())
