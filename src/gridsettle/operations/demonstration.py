"""`demo`: a synthetic market, taken through the whole cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from gridsettle.cycle import inbox
from gridsettle.cycle.incidents import all_incidents
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.plan import statement_folder
from gridsettle.cycle.timetable import CHECK_PRICES, FINAL, milestone
from gridsettle.errors import GridsettleError
from gridsettle.files import write_whole
from gridsettle.ledger.entry import acting_as
from gridsettle.operations import operate
from gridsettle.operations.create import create_workspace
from gridsettle.synthetic import nems
from gridsettle.synthetic.grid import LONE_PLANT, LONE_STATION
from gridsettle.workspace import INBOX, Workspace

HOUR = timedelta(hours=1)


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
    market = nems.Market(seed)

    def when(step: str, day: date) -> datetime:
        return milestone(step, day, workspace.calendar, workspace.settings).opens

    def run(as_of: datetime, files: Mapping[str, pl.DataFrame]) -> list[Outcome]:
        _deliver(workspace, files)
        return operate.run(workspace, as_of)

    islanded, day, account = sorted(nems.ISLANDED), nems.MISREAD_DAY, nems.MISREAD_ACCOUNT
    found = when(CHECK_PRICES, islanded[-1])
    reason = f"Substation {LONE_STATION} was out for maintenance, which islanded {LONE_PLANT}."
    with operate.operating(workspace), acting_as("demo-operator"):
        outcomes = run(found, market.before_the_day)
        metering, corrections = market.metering(
            *map(workspace.tables.read, ("schedules", "solves"))
        )
        _deliver(workspace, metering)
        outcomes += operate.call_flow(
            workspace, "ingest_metering.ingest_metering", found, paths=inbox.waiting(workspace)
        )
        outcomes += operate.rerun(workspace, islanded, reason, None, {}, [], found + HOUR)
        incident = all_incidents(workspace)[0]
        with acting_as("demo-supervisor"):
            outcomes += operate.approve(workspace, incident.id, found + 2 * HOUR)
        outcomes += run(when(FINAL, nems.LATE_DAY), {})
        outcomes += run(when(FINAL, nems.DAYS[-1]), corrections)
    folder = root / statement_folder(day, FINAL)
    sizes = (
        f"{market.before_the_day[n].height} {n}"
        for n in ("facilities", "buses", "accounts", "meters")
    )
    return Demonstration(
        story=(
            f"This market is synthetic: {', '.join(sizes)} and a week of trading, all made up from "
            f"seed {seed}. A substation outage islanded {LONE_PLANT} at a price of 4,500: that was "
            "flagged, rerun, approved by a second user and finalised. One meter of "
            f"{account} was corrected before its final statement, and two more after one, which "
            "made an adjustment."
        ),
        outcomes=outcomes,
        pages={
            folder / f"{account}.html": "a final statement, with what the correction changed",
            folder / "index.html": "every account on that day",
            root / incident.report: "the investigation report",
        },
        commands=[
            ["status"],
            ["explain", account, str(day), "30", "LESD"],
            [
                "sql",
                "select charge, sum(amount) as paid from charges "
                "where account not like 'operator:%' group by all order by paid",
            ],
            ["diff", incident.id],
            ["verify"],
        ],
    )
