"""Clears seeded random networks beside a separate model: python benchmarks/random_networks.py [HOW_MANY]

They have very short lines, islands, DC links, negative prices and ties. By default there are 2,000.
"""

import sys
from collections import Counter

import measure  # noqa: F401  It puts the tests' helpers on the path.

from gridsettle.cli.process import tune_process

tune_process()

from gridsettle import GridsettleError  # noqa: E402
from support.awkward_networks import check  # noqa: E402


def main(networks: int) -> bool:
    found = Counter[bool | None]()
    for seed in range(networks):
        try:
            found[check(seed)] += 1
        except (AssertionError, GridsettleError) as error:
            print(f"Seed {seed}: {error}", flush=True)
            found[None] += 1
    print(f"{found[True]:5,} cost the least that the separate model finds")
    print(f"{found[False]:5,} are not convex, and cost the least on the same pieces of each curve")
    print(f"{found[None]:5,} failed, needed a fallback, or cost something else")
    return not found[None]


if __name__ == "__main__":
    sys.exit(None if main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000) else "Target missed.")
