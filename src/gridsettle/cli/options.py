"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle.errors import GridsettleError
from gridsettle.installed import require_market

HERE = Path()


def installed_market(name: str | None) -> str | None:
    try:
        if name is not None:
            require_market(name)
    except GridsettleError as error:
        raise typer.BadParameter(str(error)) from None
    return name


InWorkspace = Annotated[
    Path,
    typer.Option(
        "--workspace",
        "-w",
        envvar="GRIDSETTLE_WORKSPACE",
        metavar="DIR",
        help="The workspace. By default, the current folder.",
        show_default=False,
    ),
]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="WHEN",
        help="Judge deadlines by this earlier time, such as 2021-07-31T12:00 in the market's "
        "zone. A bare date means the end of that day. It hides no data.",
    ),
]
Day = Annotated[str, typer.Argument(metavar="DAY", help="A trading day, such as 2021-07-31.")]
SomeDays = Annotated[
    list[str] | None,
    typer.Option("--day", metavar="DAY", help="Only this day, or span: 2021-07-01..2021-07-31."),
]
Holder = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Only this holder's part of an account that changed hands."),
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
ForMarket = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        callback=installed_market,
        help="The market: nems, sem, or one that you installed.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the results in.")]
Dask = Annotated[bool, typer.Option("--dask", help="Spread the days over a local Dask cluster.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Spread them over this Dask scheduler, whose workers see the workspace.",
    ),
]
KeyFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your key, if it is not where it was put when it was made."),
]
UseProfile = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME",
        help="Read with the choices in profiles/NAME.toml, or in a file that ends in .toml.",
        rich_help_panel="When a file does not say",
    ),
]
SaveProfile = Annotated[
    str | None,
    typer.Option(
        "--save-profile",
        metavar="NAME",
        help="If the file is read, keep these choices as that profile.",
        rich_help_panel="When a file does not say",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks and Prefect's log.")]


def cluster(dask: bool, scheduler: str | None) -> str | None:
    return scheduler or ("local" if dask else None)
