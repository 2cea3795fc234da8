"""How `explain` grows from 60 facilities to 600: python benchmarks/explain.py

Every unit has a size of its own, which is the worst case for the runway. Each time is the best of three.
"""

import sys
import tempfile
import time
from pathlib import Path

from measure import GRIDSETTLE, measure

import gridsettle
from support.desk import Desk
from support.markets import MONDAY
from support.people import console_of, log_in, passphrase
from support.reserve import market_of

SIZES, MOST_RATIO, TRIES = (60, 600), 4, 3
FIGURES = (("GEN1", "RSD"), ("GEN1", "GESC"), ("RET", "HEUD"), ("GEN1", "TOTAL"))


def settled(folder: Path, facilities: int) -> Desk:
    desk = Desk(folder)
    desk.ingest(**market_of(facilities))
    desk.publish()
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        own = {"participant": "GEN1 Co", "passphrase": passphrase("gen")}
        gridsettle.add_user(desk.root, "gen", roles="participant", **own)
    return desk


def seconds_in(desk: Desk) -> dict[str, float]:
    seconds = {}
    for account, code in FIGURES:
        command = (*GRIDSETTLE, "explain", account, MONDAY, 30, code, "-w", desk.root)
        tries = [measure(f"explain {code}", *command).seconds for _ in range(TRIES)]
        seconds[f"The command, {code}"] = min(tries)
    run = desk.workspace.journal.find(f"preliminary:{MONDAY}")
    page = f"/entries/{run.seq}/explain?account=GEN1&charge=RSD"
    with console_of(desk.root) as client:
        for name, who in (("ada", "the staff"), ("gen", "a participant")):
            log_in(client, name)
            tries = []
            # The console keeps a tree that it has worked out, so each try is of another period.
            for period in range(1, TRIES + 1):
                started = time.perf_counter()
                client.get(f"{page}&period={period}").raise_for_status()
                tries.append(time.perf_counter() - started)
            seconds[f"The page of RSD, for {who}"] = min(tries)
    return seconds


def main(folder: Path) -> str | None:
    small, large = (seconds_in(settled(folder / str(size), size)) for size in SIZES)
    print(f"\n{'':<40}{SIZES[0]:>8}{SIZES[1]:>8}   ratio")
    for name, seconds in small.items():
        print(f"{name:<40}{seconds:6.2f} s{large[name]:6.2f} s{large[name] / seconds:8.1f}")
    return "Target missed." if any(large[n] > MOST_RATIO * small[n] for n in small) else None


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
