"""`export` of a year of 30 accounts, beside a bare copy: python benchmarks/export.py [WORKSPACE]

The workspace is made if it does not exist, which takes some minutes. The peer is a process in which
DuckDB copies the stored files of the same results to Parquet. Each figure is the median of five rounds.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from console import DAYS, settle
from measure import GRIDSETTLE, Cost, measure

from gridsettle.workspace.loading import open_workspace

ROUNDS, MOST_RATIO, MOST_MB = 5, 5, 1000


def bare_copy(root: Path, scratch: Path) -> Path:
    """Write the peer's script."""
    workspace, lines = open_workspace(root), ["import duckdb"]
    for table in workspace.market.results:
        layers = workspace.journal.versions([table.name])
        if paths := [str(workspace.store.table_path(layer.digest)) for layer in layers]:
            query = f"copy (from read_parquet({paths})) to '{scratch / table.name}.parquet'"
            lines.append(f"duckdb.sql({query!r})")
    (script := scratch / "peer.py").write_text("\n".join(lines))
    return script


def main(root: Path, scratch: Path) -> bool:
    if not root.exists():
        settle(root, DAYS)
    script, ours, peers = bare_copy(root, scratch), list[Cost](), list[Cost]()
    for number in range(ROUNDS):
        peers.append(measure("DuckDB", sys.executable, script))
        ours.append(
            measure("export", *GRIDSETTLE, "export", "--out", scratch / str(number), "-w", root)
        )
    ratio = median(cost.seconds for cost in ours) / median(cost.seconds for cost in peers)
    most = max(cost.megabytes for cost in ours)
    print(f"export takes {ratio:.1f} times as long (target {MOST_RATIO}), in {most:.0f} MB")
    return ratio <= MOST_RATIO and most <= MOST_MB


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        given = Path(sys.argv[1]) if sys.argv[1:] else Path(folder) / "year"
        sys.exit(not main(given, Path(folder)))
