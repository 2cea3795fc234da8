"""Times the commands, whole process: python benchmarks/cycle.py FOLDER_OF_EMC_FILES

The folder must hold EMC's USEP, MFP and MRP files for July 2021. There is no peer to compare with.
"""

import os
import sys
import tempfile
from pathlib import Path

from measure import GRIDSETTLE, measure

from gridsettle.server.local import LocalServer
from support.files import write_tables
from support.july import generated_market


def timed(label: str, *arguments: object) -> None:
    measure(label, *GRIDSETTLE, *arguments)


def main(emc: Path, scratch: Path) -> None:
    timed("--help", "--help")
    timed("demo, starting its own server", "demo", scratch / "demo")

    prices = [emc / f"{name}_Jul-2021.csv" for name in ("USEP", "MFP", "MRP")]
    files = write_tables(scratch, generated_market(prices[0], facilities=60, retailers=20))
    july = scratch / "july"
    timed("init", "init", july)
    with LocalServer(scratch / "prefect") as server:
        server.wait_until_ready()
        os.environ["PREFECT_API_URL"] = server.api_url
        os.environ["PREFECT_API_AUTH_STRING"] = server.auth_string
        timed("ingest a month, server running", "ingest", *prices, *files, "-w", july)
        timed("run a month to final, server running", "run", "-w", july)
    timed("status of a month", "status", "-w", july)
    timed("verify a month", "verify", "-w", july)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
