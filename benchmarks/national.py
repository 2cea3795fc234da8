"""A day of very many meters, beside a bare DuckDB scan: python benchmarks/national.py [METERS...]

Each figure is a whole process, less the same command on 40 meters, which is its start-up.
Below a million meters that difference is a few seconds, so the best of three tries is taken.
"""

import os
import shutil
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

from measure import GRIDSETTLE, Cost, measure

from gridsettle.server.local import LocalServer

TIMES_THE_SCAN = {"calc": 4, "ingest and settle": 6}
MOST_MEGABYTES, MOST_GROWTH = 2048, 1.2

BARE = """
import duckdb, sys
duckdb.sql(f'''
    select trading_date, period, account, sum(kwh * loss_factor)
    from read_csv('{sys.argv[1]}/meter_reads.csv') join read_csv('{sys.argv[1]}/meters.csv') using (meter)
    group by all''').fetchall()
"""


def write_day(folder: Path, meters: int) -> None:
    from support.national import national_day

    national_day(folder, meters)


def costs(meters: int, scratch: Path) -> dict[str, Cost]:
    print(f"{meters:,} meters")
    # In another process, because a child's peak memory starts from its parent's.
    with get_context("spawn").Pool(1) as pool:
        pool.apply(write_day, [data := scratch / "data", meters])
    tries = [try_once(data, scratch) for _ in range(3 if meters < 10**6 else 1)]
    shutil.rmtree(data)
    return {name: min(own[name] for own in tries) for name in tries[0]}


def try_once(data: Path, scratch: Path) -> dict[str, Cost]:
    root = scratch / "workspace"
    found = {
        "bare": min(measure("  bare scan", sys.executable, "-c", BARE, data) for _ in range(2)),
        "calc": measure("  calc", *GRIDSETTLE, "calc", data, "--out", scratch / "out"),
    }
    measure("  init", *GRIDSETTLE, "init", root)
    ingest = measure("  ingest", *GRIDSETTLE, "ingest", data, "-w", root)
    run = measure("  run to a final statement", *GRIDSETTLE, "run", "-w", root)
    found["ingest and settle"] = Cost(
        ingest.seconds + run.seconds, max(ingest.megabytes, run.megabytes)
    )
    shutil.rmtree(root)
    return found


def main(sizes: list[int], scratch: Path) -> bool:
    start_up, met, before = costs(40, scratch), True, {}
    for meters in sizes:
        found = costs(meters, scratch)
        seconds = {name: cost.seconds - start_up[name].seconds for name, cost in found.items()}
        for name, most in TIMES_THE_SCAN.items():
            times, each = seconds[name] / seconds["bare"], seconds[name] / meters
            growth = each / before.setdefault(name, each)
            print(
                f"  {name}: {seconds[name]:.1f} s, {times:.1f} times the scan, "
                f"{growth:.2f} times the first size's time a read"
            )
            met &= (
                times <= most and found[name].megabytes < MOST_MEGABYTES and growth <= MOST_GROWTH
            )
    return met


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as temporary,
        LocalServer(Path(temporary) / "prefect") as server,
    ):
        server.wait_until_ready()
        os.environ.update(server.client_environment)
        sizes = list(map(int, sys.argv[1:])) or [200_000, 2_000_000]
        sys.exit(None if main(sizes, Path(temporary)) else "Target missed.")
