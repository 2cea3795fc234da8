"""Whether history slows the daily work: python benchmarks/history.py

One small synthetic market is measured with 30 days settled, and again with 365.
"""

import os
import sys
import tempfile
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path

from measure import GRIDSETTLE, measure

from gridsettle.server.local import LocalServer
from support.files import write_tables
from support.markets import small_market

FIRST, SIZES = date(2021, 1, 1), (30, 365)
MOST_SLOWDOWN = 1.25


def market_of(first: int, last: int) -> dict[str, list[dict[str, object]]]:
    """No two days are alike, so that nothing is stored only once."""
    market = small_market(*(FIRST + timedelta(n) for n in range(first, last)))
    for row in market["withdrawals"]:
        row["weq_mwh"] = round(99 - (row["trading_date"] - FIRST).days / 1000, 3)
    return market


def settle(root: Path, first: int, last: int) -> None:
    from gridsettle.cli.process import tune_process
    from support.desk import Desk

    tune_process()
    desk = Desk.at(root) if root.exists() else Desk(root.parent)
    for day in range(first, last):
        desk.ingest(
            **{
                name: rows
                for name, rows in market_of(day, day + 1).items()
                if not day or "period" in rows[0]
            }
        )
    desk.advance("2022-06-01")


def main(root: Path) -> bool:
    times, done, met = [], 0, True
    for size in SIZES:
        with get_context("spawn").Pool(1) as pool:
            pool.apply(settle, [root, done, size])
        print(f"{size} days")
        done = size + 1
        new = {name: rows for name, rows in market_of(size, done).items() if "period" in rows[0]}
        write_tables(root / "inbox", new)
        day = FIRST + timedelta(size)
        commands = {"run": [], "status": [], "explain": ["RET", day, 30, "HEUD"]}
        times.append(
            {
                name: min(
                    measure(f"  {name}", *GRIDSETTLE, name, *more, "-w", root).seconds
                    for _ in range(1 if name == "run" else 3)
                )
                for name, more in commands.items()
            }
        )
    for name in times[0]:
        print(f"{name}: {times[1][name] / times[0][name]:.2f} times as long with a year")
        met &= times[1][name] <= MOST_SLOWDOWN * times[0][name]
    return met


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as temporary,
        LocalServer(Path(temporary) / "prefect") as server,
    ):
        server.wait_until_ready()
        os.environ.update(server.client_environment)
        sys.exit(None if main(Path(temporary) / "workspace") else "Target missed.")
