"""A day with no valid schedule is raised."""

from pathlib import Path

from prefect import flow

from gridsettle.flows.cycle_run import CycleRun, cycle_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import CHECK_SCHEDULE
from gridsettle.tasks.sem_tasks import record_schedule_check, validate_schedule


def check_schedules(run: CycleRun) -> None:
    for day in run.each_day(CHECK_SCHEDULE):
        with day as step:
            schedule = validate_schedule(step)
            record_schedule_check(step, schedule)


@flow(name="check-schedule", flow_run_name="schedule check", persist_result=False)
def check_schedule(workspace: Path, as_of: str | None = None) -> list[Outcome]:
    """Check that each day that is due has a whole EP2 run, and suggest a previous day if not.

    Args:
        workspace: The workspace's folder.
        as_of: The time to judge deadlines by, such as 2021-07-31T12:00. By default, now.
    """
    with cycle_run(workspace, as_of) as run:
        check_schedules(run)
    return run.outcomes
