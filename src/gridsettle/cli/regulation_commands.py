"""Commands about regulation performance."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridsettle import operations
from gridsettle.cli.options import HERE, AsOf, InWorkspace, Json, Reason, SomeDays
from gridsettle.cli.output import show_frame, warn_each
from gridsettle.cli.reading_flags import Flags, read_options, reading_flags
from gridsettle.cli.running import Outcomes, act, command

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer(
    help="Score regulation, and pay for it by PJM's rules of 2012.", no_args_is_help=True
)

Samples = Annotated[Path, typer.Argument(help="timestamp, facility, signal_mw and response_mw.")]
Charts = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page of charts.")]


def _show(found: "pl.DataFrame", notes: list[str], as_json: bool) -> None:
    show_frame(found, as_json)
    warn_each(notes)


@app.command()
@reading_flags
@command
def score(file: Samples, out: Charts = None, options: Flags = None, as_json: Json = False) -> None:
    """Each facility's correlation, delay, precision and mileage, hour by hour."""
    from gridsettle.operations.regulation_files import score_file

    _show(*score_file(file, read_options(options), out, tests=False), as_json)


@app.command("test")
@reading_flags
@command
def area_test(
    file: Samples, out: Charts = None, options: Flags = None, as_json: Json = False
) -> None:
    """Score each 40-minute Area Regulation test, and say who is certified."""
    from gridsettle.operations.regulation_files import score_file

    _show(*score_file(file, read_options(options), out, tests=True), as_json)


@app.command()
@reading_flags
@command
def clear(
    file: Annotated[
        Path,
        typer.Argument(
            help="One hour's offers: facility, signal (RegA or RegD), capability_mw, capability_price, "
            "performance_price, lost_opportunity_cost, mileage_ratio and historic_score; and for "
            "payments, score and actual_mileage_ratio."
        ),
    ],
    requirement: Annotated[str, typer.Option(metavar="MW", help="In effective MW.")],
    curve: Annotated[
        str | None,
        typer.Option(
            metavar="POINTS", help="Benefits factor by percent of RegD. By default 9:2.5,40:1."
        ),
    ] = None,
    scores: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="What regulation score printed. It fills a blank historic_score or mileage_ratio.",
        ),
    ] = None,
    energy_offers: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="facility, up_to_mw and price. With an offer's lmp, it fills a blank "
            "lost_opportunity_cost.",
        ),
    ] = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Rank two-part offers, and give the schedule, RMPCP, RMCCP and payments."""
    from gridsettle.operations.regulation_files import clear_offers

    reading = read_options(options)
    _show(*clear_offers(file, requirement, curve, reading, scores, energy_offers), as_json)


@app.command()
@act
def assess(
    reason: Reason,
    day: SomeDays = None,
    option: Annotated[
        Literal["A", "B"] | None,
        typer.Option(case_sensitive=False, help="A is correlation alone. B weighs in precision."),
    ] = None,
    effective: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="By default, the first day that is not settled."),
    ] = None,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Open an incident that proposes effectiveness factors, from the workspace's samples."""
    return operations.flow_calls.assess(workspace, reason, day or [], option, effective, as_of)
