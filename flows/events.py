"""Prefect events for days that need someone, so that an ordinary automation can alert them."""

from prefect.events import emit_event

from gridsettle.flows.labels import this_run
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import PROVISIONALISE
from gridsettle.workspace.full import Workspace


def announce(workspace: Workspace, outcome: Outcome) -> None:
    """Emits `gridsettle.day.provisional`, `.held` or `.overdue`, as fits."""
    if outcome.trading_date is None or not this_run():
        return
    states = {
        "provisional": outcome.step == PROVISIONALISE and not outcome.stopped,
        "held": outcome.stopped,
        "overdue": outcome.overdue,
    }
    for state in filter(states.get, states):
        emit_event(
            f"gridsettle.day.{state}",
            resource={
                "prefect.resource.id": f"gridsettle.day.{outcome.trading_date}",
                "prefect.resource.name": str(outcome.trading_date),
                "gridsettle.workspace": str(workspace.root),
            },
            payload={
                "step": outcome.step,
                "reasons": list(outcome.problems[:10]) or [outcome.summary],
            },
        )
