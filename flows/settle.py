"""The tasks of a settlement run, in order. Every run of every market takes them."""

from gridsettle.flows.cycle_run import CycleRun
from gridsettle.ledger.steps import statements_step
from gridsettle.settlement import working_ahead
from gridsettle.tasks.settlement_tasks import (
    apply_rules,
    check_charges,
    publish_charges,
    validate_inputs,
    write_statements,
)


def settle_days(run: CycleRun, name: str) -> None:
    """Settle each day that is due a run of this name, and then write its statements."""
    statements = working_ahead.StatementsAhead(name)
    for day in run.each_day(name, ahead=working_ahead.rules_of_run(name)):
        with day as step:
            inputs = validate_inputs(step)
            charges = apply_rules(step, inputs)
            checked = check_charges(step, charges)
            publish_charges(step, checked)
            statements.begin(run.workspace, step.day)
    # A statement prints the hash of its run's entry, so it is a step of its own.
    for day in run.each_day(statements_step(name), ahead=statements):
        with day as step:
            write_statements(step, name)
