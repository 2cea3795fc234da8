"""`demo`: a synthetic market, taken through the whole cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.plan import statement_folder
from gridsettle.cycle.timetable import FINAL, PRELIMINARY, milestone
from gridsettle.errors import GridsettleError
from gridsettle.files import write_whole
from gridsettle.operations.create import create_workspace
from gridsettle.operations.operate import operating, run
from gridsettle.synthetic import nems
from gridsettle.workspace import INBOX, Workspace


@dataclass(frozen=True)
class Demonstration:
    """`story` says what was done. `pages` and `commands` are what to try next, and why."""

    story: str
    outcomes: list[Outcome]
    pages: dict[Path, str]
    commands: list[list[str]]


def _deliver(workspace: Workspace, files: Mapping[str, pl.DataFrame]) -> None:
    for name, frame in files.items():
        write_whole(workspace.root / INBOX / f"{name}.csv", frame.write_csv().encode())


def demonstrate(root: Path, seed: int) -> Demonstration:
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise GridsettleError(f"{root} is not empty. Name a new folder: gridsettle demo DIR.")
    workspace = create_workspace(root, "nems", "operator", synthetic=True)
    calendar, settings = workspace.calendar, workspace.settings
    market = nems.make_market(seed)
    day, account = market.corrected_day, market.corrected_account
    with operating(workspace):
        _deliver(workspace, market.tables)
        outcomes = run(workspace, milestone(PRELIMINARY, day, calendar, settings).opens)
        _deliver(workspace, {"meter_reads_corrected": market.correction})
        outcomes += run(workspace, milestone(FINAL, nems.DAYS[-1], calendar, settings).opens)
    folder = root / statement_folder(day, FINAL)
    sizes = {name: market.tables[name].height for name in ("facilities", "accounts", "meters")}
    return Demonstration(
        story=(
            f"This market is synthetic: {', '.join(f'{n} {name}' for name, n in sizes.items())} "
            f"and a week of trading, all made up from seed {seed}. One meter of {account} "
            "was misread, and was corrected between the preliminary and the final statement."
        ),
        outcomes=outcomes,
        pages={
            folder / f"{account}.html": "a final statement, with what the correction changed",
            folder / "index.html": "every account on that day",
        },
        commands=[
            ["status"],
            [
                "sql",
                "select charge, sum(amount) as paid from charges "
                "where account not like 'operator:%' group by all order by paid",
            ],
            ["verify"],
        ],
    )
