"""Clears 48 periods beside PyPSA, whole process: python benchmarks/clearing.py PGLIB_FOLDER [PYTHON]

PYTHON is an interpreter that has pypsa and highspy. By default, this one. The two take turns, and the
median round counts. In a round our time is the middle one of three, since one hiccup can spoil a run.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import GRIDSETTLE, measure

from support.files import read_rows, write_tables
from support.networks import day_on

TIMES_FASTER, MOST_MEGABYTES = {"588_sdet": 22, "1354_pegase": 60}, 400
# PyPSA takes minutes on the larger case.
ROUNDS = {"588_sdet": 5, "1354_pegase": 1}
PEER = Path(__file__).with_name("pypsa_peer.py")


def main(pglib: Path, python: str, scratch: Path) -> bool:
    met = True
    for name, target in TIMES_FASTER.items():
        buses = name.partition("_")[0]
        case, folder, out = pglib / f"pglib_opf_case{name}.m", scratch / name, scratch / "out"
        write_tables(folder, day_on(case))
        command = (*GRIDSETTLE, "clear", folder, "--out", out)
        ratios = []
        for _ in range(ROUNDS[name]):
            runs = sorted(measure(f"{buses} buses, changing loads", *command) for _ in range(3))
            ratios.append(measure("  PyPSA", python, PEER, folder, out).seconds / runs[1].seconds)
            met &= all(run.megabytes < MOST_MEGABYTES for run in runs)
        cost = sum(float(row["cost_per_hour"]) for row in read_rows(out / "solves.csv"))
        apart = cost / float((out / "cost.txt").read_text()) - 1
        print(
            f"  {median(ratios):.1f} times faster (target {target}; from {min(ratios):.1f} to "
            f"{max(ratios):.1f}); the costs are {apart:.1%} apart"
        )
        met &= median(ratios) >= target
        write_tables(folder, day_on(case, busy=True))
        label = f"{buses} buses, changing offers, outages, reserve"
        measure(label, *command)
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        python = sys.argv[2] if len(sys.argv) > 2 else sys.executable
        sys.exit(None if main(Path(sys.argv[1]), python, Path(temporary)) else "Target missed.")
