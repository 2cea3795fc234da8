"""The steps that take a trading day from final prices to a final statement."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from gridsettle.cycle.adjusting import layers_of, posted_in, postings, unposted
from gridsettle.cycle.authorising import authorised
from gridsettle.cycle.basis import Basis
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.timetable import CHECK_INPUTS, RUNS
from gridsettle.ledger.entry import Draft, Version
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


def run_basis(
    workspace: Workspace, day: date, run: str, laid_over: Sequence[Version], **more: Any
) -> Basis:
    results = [table.name for table in results_of(workspace.market)]
    return Basis(workspace, run, day, SETTLEMENT_STAGES, results, laid_over, **more)


def settle_day(workspace: Workspace, day: date, run: str) -> Step:
    """Settle a day on its latest data, and publish the results if every check and suite allows.

    Its first run posts the adjustments that are waiting, and later runs carry the same ones.
    """
    superseded = workspace.journal.latest(day, RUNS)
    posted = posted_in(workspace, superseded) if superseded else unposted(workspace)
    basis = run_basis(workspace, day, run, layers_of(posted))
    if (earlier := basis.already_tried()) and "awaiting" not in earlier.details:
        return Outcome.as_before(earlier)
    left_out = workspace.book.unavailable_charges(workspace.settings)
    publication = {
        "once": f"{run}:{day}",
        "corrects": superseded.seq if superseded else None,
        "details": {
            "not_computed": {rule.code: rule.title for rule in left_out},
            "posted": [entry.seq for entry in posted],
        },
    }
    if superseded and basis.is_that_of(superseded):
        same = superseded.model_dump(include=set(Draft.model_fields)) | publication
        same |= {
            "step": run,
            "inputs": basis.inputs,
            "outputs": [output for output in superseded.outputs if output.trading_date == day],
            "reason": f"Nothing that it rests on has changed since entry {superseded.seq}.",
        }
        return authorised(workspace, day, Draft.model_validate(same))
    with basis.evaluation() as evaluation:
        settlement = settle(workspace.market, evaluation, publishing=True)
        basis.hold_for([*settlement.stops, *settlement.warnings])
        if not basis.problems:
            basis.gate(evaluation)
    if basis.problems:
        return basis.draft(evaluation)
    outputs = workspace.tables.put_results(day, settlement.results)
    outputs += [] if superseded else postings(workspace, posted, day)
    return authorised(workspace, day, basis.draft(evaluation, **publication, outputs=outputs))
