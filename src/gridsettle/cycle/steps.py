"""The steps that take a trading day from open to final."""

from dataclasses import replace
from datetime import date
from typing import get_args

from gridsettle.cycle.basis import Basis
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_INPUTS, FINALISE_PRICES, RUNS
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.rule import Stage
from gridsettle.rulebook.settlement import settle
from gridsettle.validation.catalogue import results_of
from gridsettle.workspace import Workspace


def _as_before(entry: Entry) -> Outcome:
    outcome = Outcome.of(entry)
    return outcome if outcome.stopped else replace(outcome, result="unchanged")


def finalise_prices(workspace: Workspace, day: date) -> Draft | Outcome:
    """Confirm a day's prices as final, if they are complete and possible."""
    basis = Basis(workspace, FINALISE_PRICES, day, ["prices"])
    if earlier := basis.already_tried():
        return _as_before(earlier)
    with basis.evaluation() as evaluation:
        basis.hold_for(evaluation.findings("prices"))
        if not basis.problems:
            basis.gate(evaluation)
        once = None if basis.problems else f"{FINALISE_PRICES}:{day}"
        return basis.draft(evaluation, once=once)


def check_inputs(workspace: Workspace, day: date) -> Draft | Outcome:
    """Look for gaps and unknown names while there is still time to mend them."""
    basis = Basis(workspace, CHECK_INPUTS, day, ["prices", "inputs"])
    if earlier := basis.already_tried():
        return _as_before(earlier)
    with basis.evaluation() as evaluation:
        basis.hold_for(evaluation.findings("prices", "inputs"))
        if not basis.problems:
            basis.gate(evaluation)
        return basis.draft(evaluation)


def settle_day(workspace: Workspace, day: date, run: str) -> Draft | Outcome:
    """Settle a day on its latest data, and publish the results if every check and suite allows."""
    results = [table.name for table in results_of(workspace.market)]
    basis = Basis(workspace, run, day, get_args(Stage), results)
    if earlier := basis.already_tried():
        return _as_before(earlier)
    superseded = workspace.journal.latest(day, RUNS)
    publication = {"once": f"{run}:{day}", "corrects": superseded.seq if superseded else None}
    if superseded and basis.is_that_of(superseded):
        same = superseded.model_dump(include=set(Draft.model_fields))
        reason = f"Nothing that it rests on has changed since entry {superseded.seq}."
        changes = {"step": run, "inputs": basis.inputs, "reason": reason}
        return Draft.model_validate(same | publication | changes)
    with basis.evaluation() as evaluation:
        settlement = settle(workspace.market, evaluation, publishing=True)
        basis.hold_for(settlement.stops)
        if not basis.problems:
            basis.gate(evaluation)
        if basis.problems:
            return basis.draft(evaluation)
        left_out = built_in(workspace.market).unavailable_charges(workspace.settings)
        return basis.draft(
            evaluation,
            **publication,
            outputs=[workspace.tables.put(name, day, settlement.results[name]) for name in results],
            details={"not_computed": {rule.code: rule.title for rule in left_out}},
        )
