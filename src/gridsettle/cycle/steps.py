"""The steps that take a trading day from final prices to a final statement."""

from datetime import date

from gridsettle.cycle.basis import Basis
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import CHECK_INPUTS, RUNS
from gridsettle.ledger.entry import Draft
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.settlement import SETTLEMENT_STAGES, settle
from gridsettle.validation.catalogue import results_of
from gridsettle.workspace import Workspace


def check_inputs(workspace: Workspace, day: date) -> Draft | Outcome:
    """Look for gaps and unknown names while there is still time to mend them."""
    basis = Basis(workspace, CHECK_INPUTS, day, ["prices", "inputs"])
    if earlier := basis.already_tried():
        return Outcome.as_before(earlier)
    with basis.evaluation() as evaluation:
        basis.hold_for(evaluation.findings("prices", "inputs"))
        if not basis.problems:
            basis.gate(evaluation)
        return basis.draft(evaluation)


def settle_day(workspace: Workspace, day: date, run: str) -> Draft | Outcome:
    """Settle a day on its latest data, and publish the results if every check and suite allows."""
    results = [table.name for table in results_of(workspace.market)]
    basis = Basis(workspace, run, day, SETTLEMENT_STAGES, results)
    if earlier := basis.already_tried():
        return Outcome.as_before(earlier)
    superseded = workspace.journal.latest(day, RUNS)
    publication = {"once": f"{run}:{day}", "corrects": superseded.seq if superseded else None}
    if superseded and basis.is_that_of(superseded):
        same = superseded.model_dump(include=set(Draft.model_fields))
        reason = f"Nothing that it rests on has changed since entry {superseded.seq}."
        changes = {"step": run, "inputs": basis.inputs, "reason": reason}
        return Draft.model_validate(same | publication | changes)
    with basis.evaluation() as evaluation:
        settlement = settle(workspace.market, evaluation, publishing=True)
        basis.hold_for([*settlement.stops, *settlement.warnings])
        if not basis.problems:
            basis.gate(evaluation)
        if basis.problems:
            return basis.draft(evaluation)
        left_out = built_in(workspace.market).unavailable_charges(workspace.settings)
        return basis.draft(
            evaluation,
            **publication,
            outputs=workspace.tables.put_results(day, settlement.results),
            details={"not_computed": {rule.code: rule.title for rule in left_out}},
        )
