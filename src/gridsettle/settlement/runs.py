"""A settlement run for one day, in the four parts that Prefect shows as tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from gridsettle.incidents.authorisation import authorised
from gridsettle.ledger.entry import Draft, Entry, Version
from gridsettle.ledger.incidents import WITHDRAWAL, all_incidents, incidents_on
from gridsettle.ledger.outcome import Outcome, StepEnded, StepResult
from gridsettle.ledger.steps import REPRICED
from gridsettle.rulebook.settlement import ADJUSTED, INPUT_STAGES, SETTLEMENT_STAGES
from gridsettle.settlement.inputs import PrecomputedRules, StepInputs, posted_in, stored_rules
from gridsettle.settlement.postings import layers_of, postings, unposted
from gridsettle.settlement.stored_dates import dates_now
from gridsettle.workspace.full import Workspace


def run_inputs(
    workspace: Workspace, day: date, run: str, laid_over: Sequence[Version], **more: Any
) -> StepInputs:
    results = [table.name for table in workspace.market.results]
    return StepInputs(workspace, run, day, SETTLEMENT_STAGES, results, laid_over, **more)


def likely_inputs(workspace: Workspace, run: str, first: date, day: date) -> StepInputs | None:
    """What a run will rest on if the days before it go through. A repricing is left to its step."""
    superseded = workspace.journal.latest(day, workspace.timetable.runs)
    if superseded and run == REPRICED:
        return None
    posted = (
        posted_in(workspace, superseded)
        if superseded
        else unposted(workspace)
        if day == first
        else []
    )
    return run_inputs(workspace, day, run, layers_of(posted))


def repeats_last_run(inputs: StepInputs) -> bool:
    """Whether the day has been settled on these very inputs."""
    last = inputs.workspace.journal.latest(inputs.day, inputs.workspace.timetable.runs)
    return bool(last and inputs.is_that_of(last))


def _totals(charges: pl.DataFrame) -> dict[str, str]:
    """The net amounts of the accounts that are paid, and of those that pay."""
    sums = charges.group_by("account").agg(pl.sum("amount"))
    nets = sums.filter(~pl.col("account").str.starts_with("operator:"))["amount"]
    sides = {"paid_to": nets.filter(nets > 0), "paid_by": nets.filter(nets < 0).abs()}
    return {side: f"{amounts.sum():.2f}" for side, amounts in sides.items()}


def _waiting(workspace: Workspace, day: date, run: str, incident: str) -> StepResult:
    problems = [f"The {run} run waits until {incident} is decided."]
    last = workspace.journal.latest(day, [run], done=False)
    if last and last.problems == problems:
        return Outcome.of(last)
    return Draft(step=run, trading_date=day, outcome="held", problems=problems)


@dataclass
class PendingRun:
    """A run that is not yet published. `posted` are the adjustments that its statements carry."""

    inputs: StepInputs
    superseded: Entry | None
    posted: list[Entry]
    results: dict[str, pl.DataFrame] = field(default_factory=dict)

    @cached_property
    def repeats(self) -> Entry | None:
        """The run before, if nothing that it rested on has changed, so that its figures stand."""
        return (
            self.superseded if self.superseded and self.inputs.is_that_of(self.superseded) else None
        )

    @property
    def totals(self) -> dict[str, str]:
        return self.repeats.details["totals"] if self.repeats else _totals(self.results["charges"])


def begin_run(
    workspace: Workspace, day: date, run: str, precomputed: PrecomputedRules | None = None
) -> PendingRun:
    """Fix the day's latest data as the run's inputs.

    A day's first run posts the adjustments that are waiting, and its later runs carry the same ones.
    """
    superseded = workspace.journal.latest(day, workspace.timetable.runs)
    posted = posted_in(workspace, superseded) if superseded else unposted(workspace)
    withdrawals = (own for own in all_incidents(workspace.journal) if own.kind == WITHDRAWAL)
    undecided = [own for own in withdrawals if own.state == "open" and day in own.periods]
    if undecided := incidents_on(workspace.journal, day, "open") or undecided:
        raise StepEnded(_waiting(workspace, day, run, undecided[0].id))
    if run == REPRICED and superseded:
        # A repricing changes prices alone. All else, rules included, is as the run before had it.
        prices = workspace.tables.current([*workspace.tables.prices, "administered_periods"], [day])
        rules = stored_rules(workspace, superseded)
        at = superseded.details.get("as_at", superseded.seq - 1)
        inputs = run_inputs(workspace, day, run, [*layers_of(posted), *prices], at=at, rules=rules)
    else:
        inputs = run_inputs(workspace, day, run, layers_of(posted), precomputed=precomputed)
    if (earlier := inputs.already_tried()) and "awaiting" not in earlier.details:
        raise StepEnded(Outcome.as_before(earlier))
    return PendingRun(inputs, superseded, posted)


def validate_inputs(run: PendingRun) -> None:
    """Hold every table to its schema, and look for gaps and unknown names."""
    if not run.repeats:
        run.inputs.run_checks(*INPUT_STAGES)
        run.inputs.end_if_held()


def apply_rules(run: PendingRun) -> None:
    """Work out every charge, if the rules' own checks find that each can be."""
    if run.repeats:
        return
    for stage in ("results", "books"):
        run.inputs.run_checks(stage)
        run.inputs.end_if_held()
    # Quantities that an adjustment has since settled must not go back to what they were.
    kept = ADJUSTED if run.inputs.step == REPRICED else ()
    run.results = {name: run.inputs.result(name) for name in run.inputs.tables if name not in kept}


def check_charges(run: PendingRun) -> None:
    """Put the day's prices and quantities through the workspace's expectation suites."""
    if not run.repeats:
        run.inputs.run_suites()
        run.inputs.end_if_held()


def _folder(workspace: Workspace, day: date, run: str) -> str:
    """A day can be repriced more than once, and each time has a folder of its own."""
    done = workspace.journal.done([REPRICED]) if run == REPRICED else []
    earlier = sum(entry.trading_date == day for entry in done)
    return f"{run}-{earlier + 1}" if earlier else run


def publication(run: PendingRun) -> StepResult:
    """The run's journal entry; or a request for a second user, if the workspace wants one."""
    inputs, superseded = run.inputs, run.superseded
    workspace, day = inputs.workspace, inputs.day
    left_out = workspace.book.unavailable_charges(workspace.settings)
    folder = _folder(workspace, day, inputs.step)
    fields: dict[str, Any] = {
        "once": f"{folder}:{day}",
        "corrects": superseded.seq if superseded else None,
        "details": {
            "not_computed": {rule.code: rule.title for rule in left_out},
            "posted": [entry.seq for entry in run.posted],
            "folder": folder,
            "totals": run.totals,
            **dates_now(workspace, day),
            **({} if inputs.at is None else {"as_at": inputs.at}),
        },
    }
    if earlier := run.repeats:
        same = earlier.model_dump(include=set(Draft.model_fields)) | fields
        same |= {
            "step": inputs.step,
            "inputs": inputs.versions,
            "outputs": [output for output in earlier.outputs if output.trading_date == day],
            "reason": f"Nothing that it rests on has changed since entry {earlier.seq}.",
        }
        return authorised(workspace, day, Draft.model_validate(same))
    inputs.warnings += workspace.timetable.doubts(day, workspace.calendar, workspace.settings)
    outputs = inputs.store(run.results)
    outputs += [] if superseded else postings(workspace, run.posted, day)
    return authorised(workspace, day, inputs.draft(**fields, outputs=outputs))
