"""Metering that was corrected after a final statement is settled."""

from collections.abc import Sequence
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import ADJUST
from gridsettle.markets.nems.days_waiting import to_adjust
from gridsettle.schedule.holds import stopped_steps
from gridsettle.schedule.timetable import Day
from gridsettle.tasks.nems_tasks import (
    check_corrected_day,
    publish_adjustment,
    validate_corrections,
    work_out_adjustment,
)


def adjust_days(run: CycleRun, days: Sequence[Day] | None = None) -> None:
    for day in run.each_day(ADJUST, to_adjust(run.workspace, run.as_of) if days is None else days):
        with day as step:
            corrections = validate_corrections(step)
            adjustment = work_out_adjustment(step, corrections)
            checked = check_corrected_day(step, adjustment)
            publish_adjustment(step, checked)


def retry_held_adjustments(run: CycleRun) -> None:
    """Try again each adjustment that is held, since the file that held it may have been withdrawn."""
    held = stopped_steps(run.workspace.journal)
    days = to_adjust(run.workspace, run.as_of)
    if days := [day for day in days if ADJUST in held.get(day.trading_date, ())]:
        adjust_days(run, days)


@cycle_flow("adjust-metering", "metering adjustment")
def adjust_metering(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Work out the adjustments for every final day whose metering has changed.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        adjust_days(run)
        run.write_notices()
    return run.outcomes
