"""Whether history slows the daily work: python benchmarks/history.py [FOLDER]

One small synthetic market has a month settled, and another seven years. Every day came as four files of
its own, and has every step of the cycle. That takes about half an hour to make, so give a folder to keep
it in. The two take turns, and each figure is the median of five new days.
"""

import os
import sys
import tempfile
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from measure import GRIDSETTLE, measure

from gridsettle.schedule.due_days import closed_days
from gridsettle.server.local import LocalServer
from gridsettle.workspace.loading import open_light_workspace
from support.files import write_tables
from support.markets import small_market

FIRST, SIZES = date(2018, 1, 1), {"a month": 30, "seven years": 2557}
ROUNDS, DAYS_AT_ONCE, MOST_SLOWDOWN = 5, 128, 1.25


def files_of(number: int) -> dict[str, list[dict[str, object]]]:
    """No two days are alike, so that nothing is stored only once. The first has the standing data."""
    market = small_market(FIRST + timedelta(number))
    market["tariffs"][0]["valid_from"] = FIRST
    for row in market["withdrawals"]:
        row["weq_mwh"] = round(99 - (number % 500 + number // 500 * (row["period"] == 1)) / 1000, 3)
    return {name: rows for name, rows in market.items() if not number or "period" in rows[0]}


def days_settled(root: Path) -> int:
    return len(closed_days(open_light_workspace(root))) if root.exists() else 0


def settle(root: Path, size: int) -> None:
    from gridsettle.cli.process import leave_cores_free, tune_process

    tune_process()
    leave_cores_free()
    from support.desk import Desk

    desk = Desk.at(root) if root.exists() else Desk(root.parent)
    while (done := days_settled(root)) < size:
        for number in range(done, min(done + DAYS_AT_ONCE, size)):
            for name, rows in files_of(number).items():
                desk.offer(name, rows)
        desk.advance(None)
        print(f"{days_settled(root)} of {size} days are settled", flush=True)


def one_new_day(name: str, root: Path) -> dict[str, float]:
    number = days_settled(root)
    write_tables(root / "inbox", files_of(number))
    commands = {"run": [], "status": [], "explain": ["RET", FIRST + timedelta(number), 30, "HEUD"]}
    return {
        command: measure(f"{name}: {command}", *GRIDSETTLE, command, *more, "-w", root).seconds
        for command, more in commands.items()
    }


def main(folder: Path, scratch: Path) -> bool:
    roots = {name: folder / str(size) / "workspace" for name, size in SIZES.items()}
    for name, root in roots.items():
        with get_context("spawn").Pool(1) as pool:
            pool.apply(settle, [root, SIZES[name]])
    with LocalServer(scratch / "prefect") as server:
        server.wait_until_ready()
        os.environ.update(server.client_environment)
        rounds = [[one_new_day(*each) for each in roots.items()] for _ in range(ROUNDS)]
    met = True
    for command in rounds[0][0]:
        short, long = (
            median(times[command] for times in side) for side in zip(*rounds, strict=True)
        )
        print(f"{command}: {short:.2f} s and {long:.2f} s, {long / short:.2f} times as long")
        met &= long <= MOST_SLOWDOWN * short
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        kept = Path(sys.argv[1]).resolve() if sys.argv[1:] else Path(temporary)
        sys.exit(None if main(kept, Path(temporary)) else "Target missed.")
