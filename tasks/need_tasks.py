"""The tasks that take an item off the list of needs, and tell people of the list."""

import logging

from gridsettle.alerts import sending
from gridsettle.errors import describe
from gridsettle.incidents.decisions import require_reason
from gridsettle.ledger.details import SetAside
from gridsettle.ledger.entry import Draft
from gridsettle.schedule.needs.listing import setting_aside
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("set aside")
def set_items_aside(step: Step, keys: list[str], reason: str) -> None:
    """Put on the record that some items need no one, with their money and the reason."""
    draft = setting_aside(step.workspace, step.as_of, keys, require_reason(reason))
    step.days = sorted({day for item in SetAside.of(draft).items for day in item.days})
    step.commit(draft)


@step_task("link correction")
def link_correction(step: Step, settlement: Draft) -> None:
    """Journal which correction has settled a dispute that was upheld."""
    step.commit(settlement)


@step_task("send alerts")
def send_alerts(step: Step) -> list[str]:
    """Tell each address what is new on the list of needs. Gives the failures, which stop nothing."""
    try:
        sent, undelivered = sending.send_alerts(step.workspace, step.as_of)
        failures = list(map(str, undelivered))
    except Exception as error:
        sent, failures = [], [f"Alerts could not be sent: {describe(error)}"]
    for line in sent or ["Nothing is new."] * (not failures):
        logs.say(line)
    for line in failures:
        logs.say(line, logging.WARNING)
    return failures
