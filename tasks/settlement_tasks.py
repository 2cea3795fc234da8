"""The tasks of a settlement run, and of the check that comes before one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from gridsettle.incidents.authorisation import authorised
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.rulebook.compute import INPUT_STAGES, SETTLEMENT_STAGES
from gridsettle.schedule.due_days import NO_DATA
from gridsettle.settlement import runs, statement_copies, statements
from gridsettle.settlement.day_results import (
    DayResult,
    Days,
    compute_day,
    compute_span,
    run_price_suites,
    run_suites,
)
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks import logs
from gridsettle.tasks.span import span_task
from gridsettle.tasks.step import Step, step_task
from gridsettle.workspace.full import Workspace


@step_task("wait for data")
def wait_for_data(step: Step) -> None:
    """Hold a day that has no data at all. There is nothing to journal."""
    step.commit(Outcome(step.name, "held", step.day, problems=(NO_DATA,)))


@step_task("wait for incident")
def wait_for_incident(step: Step, incident: str) -> None:
    """Hold a run until an incident on its day is decided."""
    step.commit(runs.waiting(step.workspace, step.day, step.name, incident))


@step_task("keep verdict")
def keep_verdict(step: Step, earlier: Entry) -> None:
    """Leave the day as its last attempt found it, since nothing that it rests on has changed."""
    step.commit(logs.as_before(earlier))


@step_task("reuse charges")
def reuse_charges(step: Step, inputs: StepInputs, earlier: Entry) -> None:
    """Publish the figures of the run before, since nothing that they rest on has changed."""
    logs.say(
        f"The data and rules are those of entry {earlier.seq}, so its charges and checks stand."
    )
    step.commit(authorised(step.workspace, step.day, runs.repetition(inputs, earlier)))


@span_task("validate inputs")
def validate_inputs(span: Days) -> Days:
    """Hold the days' tables to their Pandera schemas, and look for gaps and unknown names."""
    return logs.validated(span, compute_span(span, INPUT_STAGES, look_back=False))


@span_task("apply rules")
def apply_rules(span: Days) -> Days:
    """Run the SQL rule book in DuckDB, and check that the books balance."""
    done = compute_span(span, ["results"], ["books"], results=True, summaries=True, look_back=False)
    return logs.computed(span, done)


@span_task("check prices")
def check_price_suite(span: Days) -> Days:
    """Put the days' prices through their Great Expectations suite."""
    return logs.computed(span, run_price_suites(span))


def _with_history(day: DayResult) -> DayResult:
    return replace(day, inputs=day.inputs.with_latest_history())


@step_task("check against earlier days")
def check_against_earlier_days(step: Step, held: DayResult) -> DayResult:
    """Run the checks of a held day's inputs that read earlier days, so that it shows all its faults."""
    found = compute_day(replace(_with_history(held), problems=()), INPUT_STAGES)
    return logs.computed_day(held, replace(found, problems=[*held.problems, *found.problems]))


@step_task("hold day")
def hold_day(step: Step, held: DayResult) -> None:
    """Journal what the checks of the day's span found wrong with it."""
    held.unless_held()


@step_task("check charges")
def check_charges(step: Step, charges: DayResult) -> DayResult:
    """Run the rules that compare the day with earlier ones, and the suite of its quantities."""
    compared = compute_day(_with_history(charges), SETTLEMENT_STAGES, summaries=True)
    return logs.computed_day(
        charges, compared if compared.problems else run_suites(compared)
    ).unless_held()


@step_task("publish charges")
def publish_charges(step: Step, checked: DayResult) -> None:
    """Store the results, and commit the run's one journal entry; or ask a second user first."""
    step.commit(authorised(step.workspace, step.day, runs.publication(checked)))


@span_task("write statements")
def write_statements(days: Mapping[date, tuple[Workspace, str]]) -> dict[date, Draft]:
    """Write each account's statement for a published run."""
    written = {day: statements.write_statements(days[day][0], day, days[day][1]) for day in days}
    logs.say(f"Wrote {logs.listed(draft.reason for draft in written.values())}.")
    return written


@step_task("remove old statements")
def remove_old_statements(step: Step, old: Sequence[Entry]) -> None:
    """Remove old copies of statements, once the record has given each again byte for byte."""
    step.commit(statement_copies.remove_copies(step.workspace, old))


@span_task("look for gaps")
def look_for_gaps(span: Days) -> Days:
    """Look for gaps and unknown names while there is still time to mend them."""
    return logs.validated(span, compute_span(span, INPUT_STAGES, summaries=True))


@step_task("record check")
def record_check(step: Step, day: DayResult) -> None:
    """Journal that the day's inputs passed their check."""
    step.commit(day.draft())
