"""Times an installed market beside the month: python benchmarks/added_market.py FOLDER MARKET FILE...

The folder must hold EMC's USEP, MFP and MRP files for July 2021. Each side goes from its files to its
last statements, by `ingest` and `run` in a new workspace. They take turns, and the ratio is the median
of three rounds.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import GRIDSETTLE, measure

from support.files import write_tables
from support.july import generated_market

ROUNDS, MOST_TIMES_AS_LONG = 3, 1


def settle(scratch: Path, market: str, files: list[Path]) -> float:
    root = tempfile.mkdtemp(dir=scratch)
    measure(f"{market}: init", *GRIDSETTLE, "init", root, "--market", market)
    seconds = measure(f"{market}: ingest", *GRIDSETTLE, "ingest", *files, "-w", root).seconds
    seconds += measure(f"{market}: run", *GRIDSETTLE, "run", "-w", root).seconds
    measure(f"{market}: stop", *GRIDSETTLE, "stop", "-w", root)
    return seconds


def main(emc: Path, market: str, files: list[Path], scratch: Path) -> int:
    prices = [emc / f"{name}_Jul-2021.csv" for name in ("USEP", "MFP", "MRP")]
    july = prices + write_tables(scratch, generated_market(prices[0], facilities=60, retailers=20))
    pairs = [(settle(scratch, market, files), settle(scratch, "nems", july)) for _ in range(ROUNDS)]
    ratio = median(own / month for own, month in pairs)
    own, month = map(median, zip(*pairs, strict=True))
    print(f"{market} takes {own:.0f} s and the month {month:.0f} s: {ratio:.2f} times as long.")
    return int(ratio > MOST_TIMES_AS_LONG)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(sys.argv[1]), sys.argv[2], list(map(Path, sys.argv[3:])), Path(folder)))
