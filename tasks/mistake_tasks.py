"""The tasks that try a file out, take one back, and settle a closed day again."""

from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.formatting import count, first_few, money
from gridsettle.incidents import resettlement
from gridsettle.intake import retraction
from gridsettle.intake.dry_run import DryRun, dry_run
from gridsettle.intake.retraction import Withdrawal
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.settings import ReadOptions
from gridsettle.settlement import review
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.postings import nets_of
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("try files")
def try_files(step: Step, paths: list[Path], options: ReadOptions | None) -> DryRun:
    """Take the files into a throwaway copy of the record, and work out the money that would move."""
    found = dry_run(step.workspace, paths, options, step.as_of)
    lines = [
        f"{own.file}: {line}"
        for own in found.files
        for line in own.problems
        or [f"{own.rows_added:,} rows added, {own.rows_changed:,} changed.", *own.warnings]
    ]
    for line in first_few(lines, 50):
        logs.say(line)
    step.days = found.days
    step.commit(Outcome(step.name, "unchanged", summary="Nothing was stored."))
    return found


@step_task("rebuild tables")
def rebuild_tables(step: Step, files: list[Entry]) -> Withdrawal:
    """Work out the tables without the file, and whether any published figure rests on it."""
    found = retraction.work_out(step.workspace, files)
    step.days = sorted(
        {*found.rests, *(own.trading_date for own in found.layers if own.trading_date)}
    )
    for entry in files:
        logs.say(
            f"{entry.details['file']} came as entry {entry.seq}, from {entry.actor.user}: {entry.reason}."
        )
    logs.say(f"Published figures rest on it on {count(len(found.rests), 'day')}.")
    return found


@step_task("take back")
def take_back(step: Step, found: Withdrawal, reason: str) -> None:
    """Commit the withdrawal of a file that nothing published rests on."""
    step.commit(retraction.withdrawal_entry(step.workspace, found, reason))


@step_task("validate today's inputs")
def validate_todays_inputs(step: Step) -> StepInputs:
    """Check that the closed day can be settled on the data and rules as they are now."""
    inputs = step.using(resettlement.validated_inputs(step.workspace, step.day))
    logs.sources(step.workspace, inputs.versions)
    inputs.end_if_held()
    return inputs


@step_task("settle again")
def settle_again(step: Step, inputs: StepInputs) -> pl.DataFrame:
    """Run today's rule book, and take away all that the day has been settled for."""
    logs.rules(inputs)
    changes = resettlement.changes_to(inputs)
    moved = (f"{account} {money(amount)}" for account, amount in nets_of(changes).items() if amount)
    logs.say(f"Net changes: {logs.listed(moved, 10) or 'none'}.")
    return changes


@step_task("check resettled day")
def check_resettled_day(step: Step) -> tuple[list[str], dict[str, Any]]:
    """Put the day through the checks and suites that its last run faced."""
    failed, validation = resettlement.failed_checks(step.workspace, step.day)
    for line in failed or ["It passes every check and suite."]:
        logs.say(line)
    return failed, validation


@step_task("record resettlement")
def record_resettlement(
    step: Step, inputs: StepInputs, changes: pl.DataFrame, gate: tuple[list[str], dict[str, Any]]
) -> None:
    """Journal what was worked out. Nothing is published until the incident is approved."""
    step.commit(resettlement.resettled(inputs, changes, gate))


@step_task("review late changes")
def review_day(step: Step) -> None:
    """Work out what a resettlement of the closed day would move, for status to show."""
    step.commit(review.review(step.workspace, step.day))
