"""Holding a run or an adjustment until a second user has authorised exactly its figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain

import polars as pl

from gridsettle.acts import act
from gridsettle.formatting import day_name, money
from gridsettle.incidents.decisions import changed_since, opening
from gridsettle.incidents.senders import files_behind, last_settled, where_proved
from gridsettle.ledger.details import Publication, Stopped
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.outcome import Outcome, StepResult
from gridsettle.ledger.proposals import AUTHORISATION, Authorisation, Proposal
from gridsettle.ledger.steps import ADJUST, TITLES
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


def requests_for(journal: Journal, step: str) -> list[Incident]:
    """Every request to authorise a step, oldest first."""
    return [
        incident
        for incident in all_incidents(journal)
        if isinstance(incident.proposal, Authorisation) and incident.proposal.run == step
    ]


def last_request(workspace: Workspace, day: date, step: str) -> Incident | None:
    asked = requests_for(workspace.journal, step)
    return next((incident for incident in reversed(asked) if day in incident.periods), None)


def is_for(request: Incident, run: Draft) -> bool:
    """Whether a request was for exactly a step's figures."""
    return Authorisation.of(request.opened).figures == [output.digest for output in run.outputs]


def files_adjusted(workspace: Workspace, adjustments: Iterable[Entry]) -> Iterator[Entry]:
    """The late files behind those of some adjustments that no one has approved."""
    for entry in adjustments:
        day = entry.trading_date
        if day and entry.step == ADJUST and not Publication.of(entry).authorised_by:
            yield from files_behind(
                workspace.journal, entry.inputs, day, last_settled(workspace, day)
            )


def authorised(workspace: Workspace, day: date, run: Draft) -> StepResult:
    """A run, if the settings let it be published. If not, it waits for a second user."""
    if run.step not in workspace.settings.authorise:
        return run
    files = chain(
        files_behind(workspace.journal, run.inputs, day),
        files_adjusted(workspace, posted_in(workspace, run)),
    )
    return once_approved(workspace, day, run, where_proved(workspace, files))


def once_approved(
    workspace: Workspace,
    day: date,
    run: Draft,
    files: Iterable[Entry],
    doubts: Sequence[str] = (),
    moved_before: Mapping[str, Decimal] | None = None,
) -> StepResult:
    """The step itself if exactly its figures were approved. If not, it is held, and an incident asks."""
    last = last_request(workspace, day, run.step)
    same = last is not None and is_for(last, run)
    if last and last.state != "approved" and (last.lapse or changed_since(workspace, last)):
        same = False
    if last and same and last.state == "approved":
        details = run.details.model_copy(update={"authorised_by": last.id})
        return run.model_copy(update={"details": details, "remedies": []})

    def held(incident: str, state: str = "open") -> Draft | Outcome:
        wait = f"The {TITLES[run.step]} waits for a second user to approve {incident}."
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
            "remedies": [*run.remedies, *[act("approve", incident=incident)] * (state == "open")],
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
        figures=[output.digest for output in run.outputs],
        amounts=_amounts(workspace, day, run),
        posted=len(posted_in(workspace, run)),
        moved_before=[(name, money(moved)) for name, moved in (moved_before or {}).items()],
    )
    request = opening(
        workspace,
        proposal,
        f"The {TITLES[run.step]} for {day_name(day)} is {'held' if doubts else 'ready'}.",
        {v.name for v in run.inputs if workspace.tables.definitions[v.name].is_input},
        brings=files,
        inputs=run.inputs,
        warnings=[*doubts, *run.warnings],
        remedies=run.remedies,
        corrects=last.opened.seq if last and last.state == "open" else None,
    )
    return request, held(Proposal.of(request).incident)
