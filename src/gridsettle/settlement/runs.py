"""A settlement run for one day: what it rests on, and the journal entry that publishes it."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from gridsettle.ledger.details import RunDetails, Stopped, Totals
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.estimates import MADE_ESTIMATES
from gridsettle.ledger.incidents import all_incidents, incidents_on
from gridsettle.ledger.layers import Version
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.proposals import RETRACTION
from gridsettle.ledger.steps import REPRICED
from gridsettle.rulebook.book import CHARGES
from gridsettle.rulebook.compute import ADJUSTED, SETTLEMENT_STAGES
from gridsettle.settlement.day_results import DayResult
from gridsettle.settlement.inputs import StepInputs, has_estimates, stored_rules
from gridsettle.settlement.left_out import accounts_by_cause, warnings_of
from gridsettle.settlement.postings import (
    layers_of,
    nets_of,
    posted_in,
    postings,
    totals_of,
    unposted,
)
from gridsettle.validation.estimates import SETTLED_ESTIMATES
from gridsettle.workspace.full import Workspace


def run_inputs(
    workspace: Workspace, day: date, run: str, laid_over: Sequence[Version], **more: Any
) -> StepInputs:
    """What a run rests on. Where the day has estimates, it also gives those that it settles."""
    results = [table.name for table in workspace.market.results]
    made = workspace.tables.current(MADE_ESTIMATES, [day], more.get("at"))
    if has_estimates([*made, *(layer for layer in laid_over if layer.trading_date == day)]):
        results.append(SETTLED_ESTIMATES.name)
    return StepInputs(workspace, run, day, SETTLEMENT_STAGES, results, laid_over, **more)


def _last_run(workspace: Workspace, day: date) -> tuple[Entry | None, list[Entry]]:
    """The run that a new one supersedes, and the adjustments that the new one carries.

    A day's first run posts the adjustments that are waiting, and its later runs carry the same ones.
    """
    last = workspace.journal.latest(day, workspace.timetable.runs)
    return last, posted_in(workspace, last) if last else unposted(workspace)


def latest_inputs(workspace: Workspace, day: date, run: str) -> StepInputs:
    """Fix the day's latest data as a run's inputs."""
    last, posted = _last_run(workspace, day)
    if run != REPRICED or not last:
        return run_inputs(workspace, day, run, layers_of(posted))
    # A repricing changes prices alone. All else, rules included, is as the run before had it.
    names = [*workspace.tables.prices, "administered_periods", "administered_ex_ante"]
    prices = workspace.tables.current(names, [day])
    at, rules = RunDetails.of(last).as_at or last.seq - 1, stored_rules(workspace, last)
    return run_inputs(workspace, day, run, [*layers_of(posted), *prices], at=at, rules=rules)


def undecided_incident(workspace: Workspace, day: date) -> str | None:
    """The open incident, if any, that may change the day's prices or take back one of its files."""
    retractions = (i for i in all_incidents(workspace.journal) if i.kind == RETRACTION)
    undecided = [i for i in retractions if i.state == "open" and day in i.periods]
    return next((i.id for i in incidents_on(workspace.journal, day, "open") or undecided), None)


def waiting(workspace: Workspace, day: date, run: str, incident: str) -> Draft | Outcome:
    problems = [f"The {run} run waits until {incident} is decided."]
    last = workspace.journal.latest(day, [run], done=False)
    if last and last.problems == problems:
        return Outcome.of(last)
    return Draft(
        step=run,
        trading_date=day,
        outcome="held",
        problems=problems,
        details=Stopped(awaiting=incident),
    )


def repeated_run(inputs: StepInputs) -> Entry | None:
    """The run before, if nothing that it rested on has changed, so that its figures stand."""
    last = inputs.workspace.journal.latest(inputs.day, inputs.workspace.timetable.runs)
    return last if last and inputs.is_that_of(last) else None


def _folder(workspace: Workspace, day: date, run: str) -> str:
    """A day can be repriced more than once, and each time has a folder of its own."""
    done = workspace.journal.done([REPRICED]) if run == REPRICED else []
    earlier = sum(entry.trading_date == day for entry in done)
    return f"{run}-{earlier + 1}" if earlier else run


def _fields(inputs: StepInputs, totals: Totals, unsettled: dict[str, list[str]]) -> dict[str, Any]:
    """What a run's entry has, whether its figures are new or stand from the run before."""
    workspace, day = inputs.workspace, inputs.day
    (last, posted), folder = _last_run(workspace, day), _folder(workspace, day, inputs.step)
    left_out = workspace.book.unavailable_charges(workspace.settings)
    details = RunDetails(
        folder=folder,
        totals=totals,
        posted=[entry.seq for entry in posted],
        not_computed={rule.code: rule.title for rule in left_out},
        dates=workspace.timetable.dates(day, workspace.calendar, workspace.settings),
    )
    if inputs.at is not None:
        details = details.model_copy(update={"as_at": inputs.at})
    if unsettled:
        details = details.model_copy(update={"left_out": unsettled})
    return {"once": f"{folder}:{day}", "corrects": last and last.seq, "details": details}


def repetition(inputs: StepInputs, earlier: Entry) -> Draft:
    """The entry of a run that publishes an earlier one's figures again, and says so."""
    same = {name: getattr(earlier, name) for name in Draft.model_fields}
    details = RunDetails.of(earlier)
    same |= _fields(inputs, details.totals, details.left_out) | {
        "step": inputs.step,
        "inputs": inputs.versions,
        "outputs": [layer for layer in earlier.outputs if layer.trading_date == inputs.day],
        "reason": f"Nothing that it rests on has changed since entry {earlier.seq}.",
    }
    return Draft(**same)


def publication(result: DayResult) -> Draft:
    """Store a run's results, and give the entry that publishes them."""
    inputs, workspace, day = result.inputs, result.inputs.workspace, result.inputs.day
    # Quantities that an adjustment has since settled must not go back to what they were.
    kept = ADJUSTED if inputs.step == REPRICED else ()
    outputs = result.store(name for name in inputs.tables if name not in kept)
    last, posted = _last_run(workspace, day)
    outputs += [] if last else postings(workspace, posted, day)
    doubts = workspace.timetable.doubts(day, workspace.calendar, workspace.settings)
    unsettled = accounts_by_cause(result.tables)
    fields = _fields(inputs, totals_of(nets_of(result.tables[CHARGES]).values()), unsettled)
    return result.noting(warnings=[*doubts, *warnings_of(unsettled)]).draft(
        **fields, outputs=outputs
    )
