"""Holding a run or an adjustment until a second user has authorised exactly its figures."""

from collections.abc import Collection, Sequence
from datetime import date

import polars as pl

from gridsettle.formatting import day_name, money
from gridsettle.incidents.decisions import changed_since, opening
from gridsettle.ledger.details import Stopped
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.outcome import Outcome, StepResult
from gridsettle.ledger.proposals import AUTHORISATION, Authorisation, Proposal
from gridsettle.ledger.steps import INGEST, TITLES
from gridsettle.rulebook.book import ADJUSTMENTS, CHARGES
from gridsettle.settlement.postings import layers_of, posted_in
from gridsettle.workspace.full import Workspace


def _amounts(workspace: Workspace, day: date, run: Draft) -> list[tuple[str, str]]:
    posted = layers_of(posted_in(workspace, run))
    day_layers = [layer for layer in run.outputs if layer.trading_date == day]
    books = [
        workspace.tables.assemble(CHARGES, day_layers),
        workspace.tables.assemble(ADJUSTMENTS, [*day_layers, *posted]),
    ]
    nets = pl.concat(rows.select("account", "amount") for rows in books).group_by("account").sum()
    return [(account, money(amount)) for account, amount in nets.sort("account").rows()]


def _signed_for(workspace: Workspace, day: date, run: Draft) -> set[str]:
    """The users who signed for the day's own files. A workspace with no users has none."""
    seqs = {layer.seq for layer in run.inputs if workspace.approved and layer.trading_date == day}
    entries = map(workspace.journal.entry, filter(None, seqs))
    return {entry.actor.user for entry in entries if entry.step == INGEST and entry.signature}


def authorised(
    workspace: Workspace,
    day: date,
    run: Draft,
    doubts: Sequence[str] = (),
    senders: Collection[str] = (),
) -> StepResult:
    """The step itself if it may be published. If not, it is held, and an incident asks for it.

    A run waits if the settings say so, and anything waits that has `doubts`. Whoever sent the files
    that are in doubt cannot be the second user.
    """
    if run.step not in workspace.settings.authorise and not doubts:
        return run
    figures = [output.digest for output in run.outputs]
    asked = [
        incident
        for incident in all_incidents(workspace.journal)
        if isinstance(incident.proposal, Authorisation)
        and day in incident.periods
        and incident.proposal.run == run.step
    ]
    last = asked[-1] if asked else None
    same = last is not None and Authorisation.of(last.opened).figures == figures
    if last and last.state != "approved" and changed_since(workspace, last):
        same = False
    if last and same and last.state == "approved":
        details = run.details.model_copy(update={"authorised_by": last.id})
        return run.model_copy(update={"details": details})

    def held(incident: str, state: str = "open") -> Draft | Outcome:
        wait = f"The {TITLES[run.step]} waits for a second user: gridsettle approve {incident}."
        refusal = (
            f"{incident} was rejected. The {TITLES[run.step]} stays held until its data changes."
        )
        problems = [*doubts, wait if state == "open" else refusal]
        before = workspace.journal.latest(day, [run.step], done=False)
        if before and before.problems == problems:
            return Outcome.of(before)
        waiting = {
            "outcome": "held",
            "problems": problems,
            "outputs": [],
            "once": None,
            "corrects": None,
        }
        return run.model_copy(update=waiting | {"details": Stopped(awaiting=incident)})

    # A run that is rejected must still be published some day, so it asks again.
    if last and same and (last.state == "open" or doubts):
        return held(last.id, last.state)
    proposal = Authorisation(
        kind=AUTHORISATION,
        periods=workspace.calendar.whole_days([day]),
        run=run.step,
        figures=figures,
        amounts=_amounts(workspace, day, run),
        posted=len(posted_in(workspace, run)),
        senders=sorted(senders or _signed_for(workspace, day, run)),
    )
    request = opening(
        workspace,
        proposal,
        f"The {TITLES[run.step]} for {day_name(day)} is {'held' if doubts else 'ready'}.",
        {v.name for v in run.inputs if workspace.tables.definitions[v.name].is_input},
        inputs=run.inputs,
        warnings=[*doubts, *run.warnings],
        corrects=last.opened.seq if last and last.state == "open" else None,
    )
    return request, held(Proposal.of(request).incident)
