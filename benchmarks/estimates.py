"""A day with 2% of its meters missing, beside a whole one: python benchmarks/estimates.py [METERS]

Both workspaces have the week before, and estimate at the deadline. Each figure is the best of three
tries of a whole process, less the same command on 50 meters, which is its start-up.
"""

import os
import shutil
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

from measure import GRIDSETTLE, Cost, measure

from gridsettle.server.local import LocalServer

MOST_TIMES, MOST_MEGABYTES = 2, 2048
DAY, WEEK = (
    "2021-07-05",
    ["2021-06-28", "2021-06-29", "2021-06-30", *(f"2021-07-0{n}" for n in "1234")],
)
SETTINGS = f'first_trading_day = {DAY}\nrole = "operator"\n[estimation]\nat_deadline = true\n'


def write_days(folder: Path, meters: int) -> None:
    from support.national import national_day, write_reads

    national_day(folder / "before", meters)
    (folder / "before/meter_reads.csv").rename(folder / "whole.csv")
    write_reads(folder / "gaps.csv", meters, DAY, without_every=50)
    for day in WEEK:
        write_reads(folder / f"before/meter_reads-{day}.csv", meters, day)


def try_once(data: Path, name: str, start: Path) -> dict[str, Cost]:
    root = shutil.copytree(start, start.with_name("workspace"), copy_function=copy_or_link)
    ingest = measure(f"  {name}: ingest", *GRIDSETTLE, "ingest", data / f"{name}.csv", "-w", root)
    run = measure(f"  {name}: run to a final statement", *GRIDSETTLE, "run", "-w", root)
    page = (root / f"statements/{DAY}/final/RET0.html").read_text()
    if ("rests on estimates" in page) != (name == "gaps"):
        sys.exit(f"The statement of the {name} day is not marked as it should be.")
    shutil.rmtree(root)
    both = Cost(ingest.seconds + run.seconds, max(ingest.megabytes, run.megabytes))
    return {"ingest and settle": both, "settle alone": run}


def copy_or_link(source: str, target: str) -> None:
    """Stored tables and files are large, and never change."""
    is_stored = Path(source).parents[1].name in ("tables", "files")
    (os.link if is_stored else shutil.copy2)(source, target)


def costs(meters: int, scratch: Path) -> dict[str, dict[str, Cost]]:
    print(f"{meters:,} meters")
    # In another process, because a child's peak memory starts from its parent's.
    with get_context("spawn").Pool(1) as pool:
        pool.apply(write_days, [data := scratch / "data", meters])
    measure("  init", *GRIDSETTLE, "init", start := scratch / "start")
    (start / "market.toml").write_text(SETTINGS)
    measure("  ingest the week before", *GRIDSETTLE, "ingest", data / "before", "-w", start)
    shutil.rmtree(data / "before")
    tries = [{name: try_once(data, name, start) for name in ("whole", "gaps")} for _ in range(3)]
    shutil.rmtree(data)
    shutil.rmtree(start)
    return {
        day: {
            what: Cost(
                min(each[day][what].seconds for each in tries),
                max(each[day][what].megabytes for each in tries),
            )
            for what in tries[0][day]
        }
        for day in tries[0]
    }


def main(meters: int, scratch: Path) -> bool:
    start_up, found, ratios = costs(50, scratch)["whole"], costs(meters, scratch), {}
    for what, fixed in start_up.items():
        whole, gaps = found["whole"][what], found["gaps"][what]
        ratios[what] = (gaps.seconds - fixed.seconds) / (whole.seconds - fixed.seconds)
        print(
            f"  {what}: {gaps.seconds:.1f} s against {whole.seconds:.1f} s, which is "
            f"{gaps.seconds / whole.seconds:.2f} times, or {ratios[what]:.2f} without start-up; "
            f"{gaps.megabytes:.0f} MB"
        )
    most = found["gaps"]["ingest and settle"].megabytes
    return ratios["ingest and settle"] <= MOST_TIMES and most < MOST_MEGABYTES


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as temporary,
        LocalServer(Path(temporary) / "prefect") as server,
    ):
        server.wait_until_ready()
        os.environ.update(server.client_environment)
        size = int(sys.argv[1]) if sys.argv[1:] else 200_000
        sys.exit(None if main(size, Path(temporary)) else "Target missed.")
