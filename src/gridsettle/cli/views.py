"""What came of a flow, in words."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import typer

from gridsettle.acts import distinct
from gridsettle.cli.output import say, say_each, show_json, warn, warn_each
from gridsettle.formatting import by_message, count, day_runs, first_few
from gridsettle.ledger import steps
from gridsettle.ledger.outcome import Outcome

FILES_LISTED = 20
_ON_METERING = (steps.CHECK_INPUTS, steps.PRELIMINARY, steps.INITIAL)
_DAYS_SUMMED_UP = (steps.REVIEW, steps.REVIEW_PRICES, steps.ESTIMATE)
_INCIDENT_STEPS = {
    steps.OPEN_INCIDENT: "was opened",
    steps.ENDORSE: "has your approval, and waits for a second approver",
    steps.APPROVE: "was approved",
    steps.REJECT: "was rejected, and changes nothing",
    steps.LAPSE: "has lapsed, and changes nothing",
}
_SUMMED_UP = (
    steps.ENDORSE,
    steps.REPAIR,
    steps.LAPSE,
    steps.INVOICING,
    steps.PAYMENT_RUN,
    steps.CREDIT_CHECK,
    steps.CLOSE,
    steps.SETTLE_DISPUTE,
)


def report(outcomes: Sequence[Outcome], root: Path, as_json: bool, **more: object) -> None:
    """Say what came of a flow, and exit with 1 if any of it needs attention. `more` is for JSON."""
    ok = not any(outcome.needs_attention for outcome in outcomes)
    if as_json:
        incident = next(
            (o.incident for o in outcomes if o.incident and o.step != steps.LAPSE), None
        )
        errors = [text for o in outcomes if o.needs_attention for text in o.problems]
        about = ({"incident": incident} if incident else {}) | more
        show_json(ok=ok, **about, **({} if ok else {"error": "\n".join(errors)}), outcomes=outcomes)
    elif any(
        outcome.file or outcome.incident or outcome.result != "unchanged" for outcome in outcomes
    ):
        _show_files(outcomes)
        _show_days(outcomes)
        _show_incidents(outcomes, root)
        _show_remedies(outcomes)
    elif outcomes and outcomes[0].step in (steps.REPAIR, steps.CLOSE):
        say(outcomes[0].summary)
    else:
        say("Nothing is due. gridsettle status shows what comes next.")
        warn_each(
            text for outcome in outcomes if not outcome.trading_date for text in outcome.warnings
        )
    if not ok:
        raise typer.Exit(1)


def _show_remedies(outcomes: Sequence[Outcome]) -> None:
    """Those of a day that has gone on since, within one command, are left out."""
    last = {outcome.trading_date: outcome for outcome in outcomes}
    current = (
        o for o in outcomes if not (o.stopped and o.trading_date) or last[o.trading_date].stopped
    )
    remedies = distinct(remedy for outcome in current for remedy in outcome.remedies)
    warn_each(first_few(list(map(str, remedies)), 10))


def _show_incidents(outcomes: Sequence[Outcome], root: Path) -> None:
    decided = {o.incident for o in outcomes if o.step != steps.OPEN_INCIDENT}
    for outcome in outcomes:
        if outcome.file or outcome.trading_date:
            continue
        warn_each(outcome.problems, "red")
        warn_each(outcome.warnings)
        if outcome.step == steps.WITHDRAW and not outcome.stopped:
            say(
                f"The file was withdrawn, in entry {outcome.entry}. The next run takes up what changes."
            )
        if outcome.step == steps.REMOVE_COPIES and not outcome.stopped:
            say(f"Old copies of statements: removed {outcome.summary}.")
        if outcome.step == steps.SET_ASIDE and not outcome.stopped:
            say(f"Set aside, in entry {outcome.entry}. It comes back if its money or files change.")
        if outcome.incident and outcome.result == "unchanged":
            say(f"{outcome.incident} is already open, and proposes the same.")
        elif outcome.incident:
            say(f"{outcome.incident} {_INCIDENT_STEPS[outcome.step]}.")
        if outcome.step in _SUMMED_UP and outcome.result == "done":
            say(outcome.summary)
        if outcome.incident not in decided | {None}:
            say(
                f"Nothing is published until a second user runs: gridsettle approve {outcome.incident}"
            )
    pages = [page for outcome in outcomes for page in outcome.pages]
    say_each(first_few([f"Wrote {root / page}" for page in pages], 10))


def _show_files(outcomes: Sequence[Outcome]) -> None:
    """Say what came of each file. Of many files, only those that need a look are listed."""
    files = [outcome for outcome in outcomes if outcome.file]
    many = len(files) > FILES_LISTED
    refusals: list[str] = []
    notes: list[str] = []
    for outcome in files:
        if outcome.stopped:
            refusals += outcome.problems
            refusals.append(
                f"Nothing was taken from {outcome.file}. Correct it and ingest it again."
            )
        elif not many:
            say(f"{outcome.file}: {outcome.summary}.")
        notes += [f"{outcome.file}: {note}" for note in outcome.warnings]
    whole = next((len(outcome.problems) + 1 for outcome in files if outcome.stopped), 0)
    warn_each(first_few(refusals, max(whole, 30)), "red")
    warn_each(first_few(notes, 15))
    if many:
        results = Counter(
            "taken in" if outcome.result == "done" else outcome.result for outcome in files
        )
        tally = ", ".join(f"{number:,} {result}" for result, number in results.items())
        say(f"{count(len(files), 'file')}: {tally}. --json lists them all.")


def _show_days(outcomes: Sequence[Outcome]) -> None:
    by_day = [(outcome.trading_date, outcome) for outcome in outcomes if outcome.trading_date]
    for step, name in steps.TITLES.items():
        if done := [day for day, o in by_day if o.step == step and o.result == "done"]:
            say(f"{name.capitalize()}: {count(len(done), 'day')} done ({day_runs(done)}).")
    reviews = [
        (day, o.summary) for day, o in by_day if o.step in _DAYS_SUMMED_UP and o.result == "done"
    ]
    for line in first_few(by_message(reviews), 5):
        say(f"  {line}")
    for line in by_message((day, text) for day, o in by_day for text in o.warnings):
        warn(f"Warning, {line}")
    # A day that has gone on since, within one command, is no longer held.
    last = dict(by_day)
    by_day = [(d, o) for d, o in by_day if o.needs_attention or last[d].stopped]
    # A day that has run its course has no deadline to miss, though its hold fails the run.
    closed = (steps.ADJUST, steps.RESETTLEMENT)
    held = [(d, o) for d, o in by_day if o.result == "held"]
    for label, style, chosen in (
        ("Held", "yellow", [(d, o) for d, o in held if not o.overdue or o.step in closed]),
        ("Overdue", "red", [(d, o) for d, o in held if o.overdue and o.step not in closed]),
        ("Failed", "red", [(d, o) for d, o in by_day if o.result in ("failed", "refused")]),
    ):
        for line in by_message((day, text) for day, o in chosen for text in o.problems):
            warn(f"{label}, {line}", style)
    if any(o.result == "held" and o.step in _ON_METERING for _, o in by_day):
        warn(
            "Ingest what is missing, or a row with blank values to take back a wrong one. To leave "
            "days out, set first_trading_day and last_trading_day in market.toml. For metering that "
            "will not come in time, see gridsettle estimate."
        )
