"""A day with no valid schedule is raised."""

from collections.abc import Sequence
from pathlib import Path

from gridsettle.flows.cycle_run import CycleRun, cycle_flow, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_SCHEDULE
from gridsettle.schedule.timetable import Day
from gridsettle.tasks.sem_tasks import check_scheduled_prices, validate_schedule


def check_schedules(run: CycleRun, days: Sequence[Day] | None = None) -> None:
    for day in run.each_day(CHECK_SCHEDULE, days):
        with day as step:
            schedule = validate_schedule(step)
            check_scheduled_prices(step, schedule)


@cycle_flow("check-schedule", "schedule check")
def check_schedule(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check that each day that is due has a whole EP2 run, and suggest a previous day if not.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        check_schedules(run)
    return run.outcomes
