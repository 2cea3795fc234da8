"""Commands for an auditor."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsettle.cli.options import HERE, Dask, Day, Holder, InWorkspace, Json, Scheduler, SomeDays
from gridsettle.cli.output import say, show_json, showing_progress, warn_each
from gridsettle.cli.running import command, open_workspace, spreading
from gridsettle.formatting import NAMES_ARE_ASSERTED, count, day_span, first_few
from gridsettle.ledger.steps import INGEST
from gridsettle.schedule.calendar import parse_day, parse_days

if TYPE_CHECKING:
    from gridsettle.audit.verify import Verification

ACTS_LISTED = 20


def _show_acts(found: "Verification") -> None:
    if not found.has_users:
        say(NAMES_ARE_ASSERTED)
        return
    say("Every signature is that of a user who had the key and the role at the time.")
    files = Counter(act.by_whom for act in found.acts if act.step == INGEST)
    acts = [act for act in found.acts if act.step != INGEST]
    if len(acts) > ACTS_LISTED:
        say(f"  ... {count(len(acts) - ACTS_LISTED, 'earlier act')}. --json lists them all.")
    for act in acts[-ACTS_LISTED:]:
        line = f"  Entry {act.entry}, {act.step} {act.subject}: {act.by_whom}."
        say(line, None if act.signed else "yellow")
    for by_whom, number in files.most_common(ACTS_LISTED):
        say(f"  {count(number, 'file')} taken in: {by_whom}.")


def _show_intact(found: "Verification", *, replayed: bool) -> None:
    entries = count(found.entries, "journal entry", "journal entries")
    span = f" for {day_span(found.days[0], found.days[-1])}" if found.days else ""
    say(f"The record is intact: {entries} and {count(found.files, 'stored file')}{span}.")
    warn_each(found.notes)
    if replayed:
        say(f"{count(found.replayed, 'step was', 'steps were')} replayed, with the same results.")
    _show_acts(found)
    for digest, seq in found.anchors.items():
        say(f"Entry {seq} has the hash {digest[:12]}..., so nothing up to it has been rewritten.")
    say(f"The chain ends at {found.head}.")


def _show_account(found: "Verification") -> None:
    say(f"The archive of {found.account} is intact: {count(found.files, 'file')}.")
    if found.replayed:
        say(f"{count(found.replayed, 'run was', 'runs were')} replayed, with the same results.")
    for note in found.notes:
        say(f"  {note}")
    for digest, seq in found.anchors.items():
        say(f"The statement of entry {seq} has the hash {digest[:12]}...")
    say("It holds no journal, so compare its statements with those that you received.")


@command
def verify(
    archive: Annotated[
        Path | None, typer.Argument(help="An evidence archive. By default, the workspace.")
    ] = None,
    anchor: Annotated[
        list[str] | None,
        typer.Option(metavar="HASH", help="The hash on a statement, which the chain must hold."),
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Also read, clear and settle again, and compare.")
    ] = False,
    day: SomeDays = None,
    dask: Dask = False,
    scheduler: Scheduler = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Check the journal's hash chain and every stored file."""
    from gridsettle.audit.evidence import verify_either

    with spreading(dask, scheduler):
        found = verify_either(
            archive or workspace, anchor or [], parse_days(day or []), replay=replay
        )
    if as_json:
        show_json(ok=not found.problems, **vars(found))
    elif found.problems:
        warn_each(first_few(found.problems, 100), "red")
        say(f"The record is not intact: {count(len(found.problems), 'problem')}.")
    elif found.account:
        _show_account(found)
    else:
        _show_intact(found, replayed=replay)
    if found.problems:
        raise typer.Exit(1)


@command
def evidence(
    day: Day,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The .zip or its folder. By default, evidence-DAY.zip."),
    ] = None,
    account: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this account's part, which it can be given."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
    participant: Holder = None,
) -> None:
    """Write one archive with all that a day rests on. It can be verified and replayed alone."""
    from gridsettle.audit.evidence import write_evidence

    with showing_progress():
        opened = open_workspace(workspace)
        path, warnings = write_evidence(opened, parse_day(day), out, account, participant)
    if as_json:
        show_json(ok=True, archive=path, warnings=warnings)
        return
    warn_each(warnings)
    shows = "every account's data" if account is None else f"no account but {account}"
    say(f"Wrote {path}. It shows {shows}. Open index.html in it, or run:")
    say(f"  gridsettle verify --replay {path}")
