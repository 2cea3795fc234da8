"""Checking a day's inputs, and settling it."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.cycle.adjusting import layers_of, postings, unposted
from gridsettle.cycle.authorising import authorised
from gridsettle.cycle.basis import Basis, posted_in, stored_rules
from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.incidents import incidents_on
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.timetable import CHECK_INPUTS, OPEN_INCIDENT, REPRICED
from gridsettle.ledger.entry import Draft, Version
from gridsettle.rulebook.settlement import ADJUSTED, INPUT_STAGES, SETTLEMENT_STAGES, settle
from gridsettle.validation.catalogue import results_of
from gridsettle.workspace import Workspace


def input_basis(workspace: Workspace, day: date) -> Basis:
    return Basis(workspace, CHECK_INPUTS, day, INPUT_STAGES)


def check_inputs(workspace: Workspace, day: date) -> Draft | Outcome:
    """Look for gaps and unknown names while there is still time to mend them."""
    basis = input_basis(workspace, day)
    if earlier := basis.already_tried():
        return Outcome.as_before(earlier)
    with basis.evaluation() as evaluation:
        basis.hold_for(evaluation.findings(*INPUT_STAGES))
        if not basis.problems:
            basis.gate(evaluation)
        return basis.draft(evaluation)


def run_basis(
    workspace: Workspace, day: date, run: str, laid_over: Sequence[Version], **more: Any
) -> Basis:
    results = [table.name for table in results_of(workspace.market)]
    return Basis(workspace, run, day, SETTLEMENT_STAGES, results, laid_over, **more)


def likely_basis(workspace: Workspace, day: date, run: str, *, first: bool) -> Basis | None:
    """What a run will rest on if the days before it go through. None if it has nothing new to settle."""
    superseded = workspace.journal.latest(day, cycle_of(workspace).runs)
    posted = (
        posted_in(workspace, superseded) if superseded else unposted(workspace) if first else []
    )
    basis = run_basis(workspace, day, run, layers_of(posted))
    return None if superseded and basis.is_that_of(superseded) else basis


def net_amounts(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> dict[str, Decimal] | None:
    """What each account would be paid in some periods. None if the day could not be settled."""
    with run_basis(workspace, day, OPEN_INCIDENT, proposed).evaluation() as evaluation:
        settlement = settle(workspace.market, evaluation, publishing=True)
    if settlement.stops:
        return None
    charges = settlement.results["charges"].filter(pl.col("period").is_in(periods))
    return dict(charges.group_by("account").agg(pl.sum("amount")).rows())


def before_and_after(
    before: Mapping[str, Decimal] | None, after: Mapping[str, Decimal]
) -> dict[str, list[str | None]]:
    """Net amounts as an incident stores them. An account with no charges nets to nothing."""
    return {
        account: [None if side is None else str(side.get(account, 0)) for side in (before, after)]
        for account in sorted({*(before or ()), *after})
    }


def _totals(charges: pl.DataFrame) -> dict[str, str]:
    """The net amounts of the accounts that are paid, and of those that pay."""
    own = charges.filter(~pl.col("account").str.starts_with("operator:"))
    nets = own.group_by("account").agg(pl.sum("amount"))["amount"]
    sides = {"paid_to": nets.filter(nets > 0), "paid_by": nets.filter(nets < 0).abs()}
    return {side: f"{amounts.sum():.2f}" for side, amounts in sides.items()}


def _waiting(workspace: Workspace, day: date, run: str, incident: str) -> Step:
    problems = [f"The {run} run waits until {incident} is decided."]
    last = workspace.journal.latest(day, [run], done=False)
    if last and last.problems == problems:
        return Outcome.of(last)
    return Draft(step=run, trading_date=day, outcome="held", problems=problems)


def settle_day(workspace: Workspace, day: date, run: str) -> Step:
    """Settle a day on its latest data, and publish the results if every check and suite allows.

    Its first run posts the adjustments that are waiting, and later runs carry the same ones.
    """
    superseded = workspace.journal.latest(day, cycle_of(workspace).runs)
    posted = posted_in(workspace, superseded) if superseded else unposted(workspace)
    if undecided := incidents_on(workspace, day, "open"):
        return _waiting(workspace, day, run, undecided[0].id)
    basis = run_basis(workspace, day, run, layers_of(posted))
    earlier_repricings = 0
    if run == REPRICED and superseded:
        # A repricing changes prices alone. All else, rules included, is as the run before had it.
        prices = workspace.tables.current([*workspace.tables.prices, "administered_periods"], [day])
        rules = stored_rules(workspace, superseded)
        at = superseded.details.get("as_at", superseded.seq - 1)
        basis = run_basis(workspace, day, run, [*layers_of(posted), *prices], at=at, rules=rules)
        earlier_repricings = sum(e.trading_date == day for e in workspace.journal.done([REPRICED]))
    if (earlier := basis.already_tried()) and "awaiting" not in earlier.details:
        return Outcome.as_before(earlier)
    left_out = workspace.book.unavailable_charges(workspace.settings)
    name = f"{run}-{earlier_repricings + 1}" if earlier_repricings else run
    publication: dict[str, Any] = {
        "once": f"{name}:{day}",
        "corrects": superseded.seq if superseded else None,
        "details": {
            "not_computed": {rule.code: rule.title for rule in left_out},
            "posted": [entry.seq for entry in posted],
            "folder": name,
            **({} if basis.at is None else {"as_at": basis.at}),
        },
    }
    if superseded and basis.is_that_of(superseded):
        same = superseded.model_dump(include=set(Draft.model_fields)) | publication
        same |= {
            "step": run,
            "details": same["details"] | {"totals": superseded.details["totals"]},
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
    # Quantities that an adjustment has since settled must not go back to what they were.
    results = {
        n: rows for n, rows in settlement.results.items() if run != REPRICED or n not in ADJUSTED
    }
    publication["details"] |= {"totals": _totals(results["charges"])}
    outputs = workspace.tables.put_results(day, results)
    outputs += [] if superseded else postings(workspace, posted, day)
    return authorised(workspace, day, basis.draft(evaluation, **publication, outputs=outputs))
