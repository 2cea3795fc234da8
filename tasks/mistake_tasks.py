"""The tasks that try a file out, take one back, and settle a closed day again."""

from pathlib import Path

from gridsettle.formatting import count, first_few, money
from gridsettle.incidents import late_prices
from gridsettle.intake import retraction
from gridsettle.intake.dry_run import DryRun, dry_run
from gridsettle.intake.retraction import RetractionPlan
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.recovery.repair import repair
from gridsettle.settings import ReadOptions
from gridsettle.settlement import closed_days, review
from gridsettle.settlement.day_results import DayResult
from gridsettle.settlement.postings import nets_of
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("try files")
def try_files(step: Step, paths: list[Path], options: ReadOptions | None) -> DryRun:
    """Take the files into a throwaway copy of the record, and work out the money that would move."""
    found = dry_run(step.workspace, paths, options, step.as_of)
    lines = [
        f"{file.file}: {line}"
        for file in found.files
        for line in file.problems
        or [f"{file.rows_added:,} rows added, {file.rows_changed:,} changed.", *file.warnings]
    ]
    for line in first_few(lines, 50):
        logs.say(line)
    step.days = found.days
    step.commit(Outcome(step.name, "unchanged", summary="Nothing was stored."))
    return found


@step_task("rebuild tables")
def rebuild_tables(step: Step, files: list[Entry]) -> RetractionPlan:
    """Work out the tables without the file, and whether any published figure rests on it."""
    found = retraction.work_out(step.workspace, files)
    step.days = sorted(
        {*found.rests, *(layer.trading_date for layer in found.layers if layer.trading_date)}
    )
    for entry in files:
        logs.say(
            f"{entry.file} came as entry {entry.seq}, from {entry.actor.user}: {entry.reason}."
        )
    logs.say(f"Published figures rest on it on {count(len(found.rests), 'day')}.")
    return found


@step_task("take back")
def take_back(step: Step, found: RetractionPlan, reason: str) -> None:
    """Commit the retraction of a file that nothing published rests on."""
    step.commit(retraction.retraction_entry(step.workspace, found, reason))


@step_task("settle again")
def settle_again(step: Step) -> DayResult:
    """Check the closed day's data as it is now, and run today's rule book on it."""
    inputs = closed_days.todays_inputs(step.workspace, step.day)
    result = logs.computed_day(inputs, closed_days.settled_again(inputs)).unless_held()
    nets = nets_of(closed_days.changes_to(result))
    moved = (f"{account} {money(amount)}" for account, amount in nets.items() if amount)
    logs.say(f"Net changes: {logs.listed(moved, 10) or 'none'}.")
    return result


@step_task("check resettled day")
def check_resettled_day(step: Step) -> DayResult:
    """Put the day through the checks and suites that its closing run faced."""
    gate = closed_days.looked_at_again(step.workspace, step.day)
    return logs.computed_day(DayResult(gate.inputs), gate)


@step_task("record resettlement")
def record_resettlement(step: Step, result: DayResult, gate: DayResult) -> None:
    """Journal what was worked out. Nothing is published until the incident is approved."""
    step.commit(closed_days.resettled(result, gate))


@step_task("review late changes")
def review_day(step: Step) -> None:
    """Work out what a resettlement of the closed day would move, for the list of needs."""
    step.commit(review.review(step.workspace, step.day))


@step_task("review late prices")
def review_late_prices(step: Step) -> None:
    """Work out what restoring the day's real prices would move, for the list of needs."""
    step.commit(late_prices.review(step.workspace, step.day))


@step_task("mend record")
def mend_record(step: Step, backup: Path | None) -> None:
    """Put back each stored file that is lost or damaged, and journal which they were."""
    step.commit(repair(step.workspace, backup))
