"""The tasks of a settlement run, in order. Every run of every market takes them."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from gridsettle.flows.cycle_run import CycleRun
from gridsettle.flows.missing_metering import estimate_due_days
from gridsettle.flows.spans import Shortcut, batches, each_of
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.steps import statements_step
from gridsettle.schedule.timetable import Day
from gridsettle.settlement import runs
from gridsettle.settlement.inputs import StepInputs
from gridsettle.tasks.settlement_tasks import (
    apply_rules,
    check_against_earlier_days,
    check_charges,
    check_price_suite,
    hold_day,
    publish_charges,
    reuse_charges,
    validate_inputs,
    wait_for_incident,
    write_statements,
)
from gridsettle.tasks.span import Submitted
from gridsettle.tasks.step import PASSING_FAULTS, Step
from gridsettle.workspace.full import Workspace


def publish_days(
    run: CycleRun,
    name: str,
    days: Sequence[Day] | None = None,
    then: Callable[[Step], object] = lambda step: None,
) -> None:
    """Compute the days in spans, and check and publish each in order. `then` follows a publication."""

    def reuse(step: Step, inputs: StepInputs, earlier: Entry) -> None:
        reuse_charges(step, inputs, earlier)
        then(step)

    def begin(workspace: Workspace, day: date) -> StepInputs | Shortcut:
        if incident := runs.undecided_incident(workspace, day):
            return partial(wait_for_incident, incident=incident)
        earlier = runs.repeated_run(inputs := runs.latest_inputs(workspace, day, name))
        return partial(reuse, inputs=inputs, earlier=earlier) if earlier else inputs

    for spans in batches(run, name, begin, days):
        inputs = (validate_inputs.submit(span, run.last_tasks(span)) for span in spans)
        computed = (apply_rules.submit(span) for span in inputs)
        submitted = [check_price_suite.submit(span) for span in computed]
        for day, span in each_of(run, name, submitted):
            with day as step:
                charges = span.of(step)
                if charges.problems:
                    hold_day(step, check_against_earlier_days(step, charges))
                checked = check_charges(step, charges)
                publish_charges(step, checked)
                then(step)


def settle_days(run: CycleRun, name: str) -> None:
    """Settle each day that is due a run of this name, and write its statements."""
    writing: dict[date, Submitted[Draft]] = {}

    def write(day: date, after: Sequence[object]) -> Submitted[Draft]:
        return writing.setdefault(day, write_statements.submit({day: (run.workspace, name)}, after))

    estimate_due_days(run, name)
    publish_days(run, name, then=lambda step: write(step.day, step.after))
    # A statement prints the hash of its run's entry, so it has an entry of its own. Any that an
    # earlier command left unwritten are due too.
    due = [day.trading_date for day in run.days_for(statements_step(name))]
    submitted = [writing.get(day) or write(day, run.last_tasks([day])) for day in due]
    for day, span in each_of(run, statements_step(name), submitted):
        with day as step:
            written = span.of(step)
            try:
                step.commit(written)
            except PASSING_FAULTS as error:
                step.record_failure(error)
