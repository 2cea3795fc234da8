"""Commands that run the cycle."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridsettle import operations
from gridsettle.acts import FILE, completed
from gridsettle.cli.options import (
    HERE,
    AsOf,
    Dask,
    ForMarket,
    InWorkspace,
    Json,
    KeyFile,
    SaveProfile,
    Scheduler,
    UseProfile,
    cluster,
)
from gridsettle.cli.output import say, show_json, showing_progress, warn_each
from gridsettle.cli.process import importing, leave_cores_free
from gridsettle.cli.reading_flags import Flags, given, read_options, reading_flags
from gridsettle.cli.running import Outcomes, command, run_flow, run_signed
from gridsettle.errors import GridsettleError
from gridsettle.installed import DEFAULT_MARKET, package_of
from gridsettle.paths import INBOX
from gridsettle.settings import Role

if TYPE_CHECKING:
    from gridsettle.operations.profile_use import Choices
from gridsettle.system.sharing import make_folder


@command
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")] = Path(
        "gridsettle-demo"
    ),
    market: ForMarket = DEFAULT_MARKET,
    seed: Annotated[int, typer.Option(help="The same seed gives the same market.")] = 1,
    story: Annotated[
        Literal["usual", "today", "live"],
        typer.Option(
            help="today shows Singapore's price cap, a battery and demand response. live runs up to "
            "the present, with users, and leaves work waiting in the console."
        ),
    ] = "usual",
    as_json: Json = False,
) -> None:
    """Make a synthetic market and take it through the whole cycle."""
    leave_cores_free()
    from gridsettle.server.background import start_early

    if story != "usual" or package_of(market):
        from gridsettle.markets.demos import load_demo

        # A market that lacks the story is refused before anything is made.
        load_demo(market, story)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GridsettleError(f"{folder} is not empty. Name a new folder: gridsettle demo DIR.")
    make_folder(folder)
    start_early(folder, new=True)
    with importing():
        from gridsettle.operations.init import create_workspace

        create_workspace(folder, market, "operator", synthetic=True)
        from gridsettle.cli.demo_view import show_demo
        from gridsettle.operations.demo import demonstrate
        from gridsettle.validation.expectations import warm_up

        warm_up()

    with showing_progress():
        shown, outcomes = demonstrate(folder, market, seed, story)
    show_demo(shown, outcomes, folder, as_json)


@command
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    market: ForMarket = DEFAULT_MARKET,
    role: Annotated[
        Role,
        typer.Option(help="An operator settles the whole market; a participant, its own accounts."),
    ] = "operator",
    journal: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="An empty PostgreSQL database for the journal. By default, an SQLite file.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a workspace with a commented market.toml."""
    from gridsettle.operations.init import create_workspace

    workspace = create_workspace(folder, market, role, journal=journal)
    if as_json:
        show_json(ok=True, workspace=workspace.root, market=market, role=role)
        return
    say(f"Made a workspace for the {workspace.market.title}, as {role}, in {folder}.")
    say(f"The settings are in {folder / 'market.toml'}.")
    say(f"The columns of each table are in {folder / 'templates'}.")
    say(f"Put files in {folder / 'inbox'}, then: gridsettle run -w {shlex.quote(str(folder))}")


@reading_flags
@command
def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show what would change, and the money. Store nothing."),
    ] = False,
    key: KeyFile = None,
    workspace: InWorkspace = HERE,
    profile: UseProfile = None,
    save_profile: SaveProfile = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Take in files. Each file's table is told from its header, then its name."""

    def chosen() -> "Choices":
        from gridsettle.operations.profile_use import choices_in_workspace

        return choices_in_workspace(workspace, paths, read_options(options), profile, save_profile)

    def take_in() -> Outcomes:
        outcomes = operations.flow_calls.ingest(workspace, paths, (choices := chosen()).options)
        if not any(outcome.stopped for outcome in outcomes if outcome.file):
            warn_each(choices.keep())
        more = given(key=key, save_profile=save_profile)
        return [replace(o, remedies=tuple(completed(o.remedies, FILE, *more))) for o in outcomes]

    if not dry_run:
        return run_signed(workspace, key, as_json, take_in)
    from gridsettle.cli.dry_run_view import show_dry_run
    from gridsettle.operations.preview import preview

    with showing_progress():
        found = preview(workspace, paths, (choices := chosen()).options)
    if not any(file.problems for file in found.files):
        warn_each(choices.keep())
    return show_dry_run(found, as_json)


@command
def run(
    as_of: AsOf = None,
    dask: Dask = False,
    scheduler: Scheduler = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Take in the inbox, then do all that is due."""
    leave_cores_free(workspace / INBOX)
    spread = cluster(dask, scheduler)
    run_flow(workspace, as_json, lambda: operations.flow_calls.run(workspace, as_of, spread))


@command
def status(as_of: AsOf = None, workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """Show each trading day's stage and next deadline, and all that needs a person."""
    from gridsettle.cli.status_view import show_status
    from gridsettle.operations.status import status

    found = status(workspace, as_of)
    if as_json:
        show_json(ok=True, **vars(found))
    else:
        show_status(found)
