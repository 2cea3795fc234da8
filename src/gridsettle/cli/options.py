"""Options that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class MarketName(StrEnum):
    NEMS = "nems"


class RoleName(StrEnum):
    OPERATOR = "operator"
    PARTICIPANT = "participant"


HERE = Path()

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
ForMarket = Annotated[MarketName, typer.Option(help="The market.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the results in.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks and Prefect's log.")]
