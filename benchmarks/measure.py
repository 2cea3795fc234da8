"""Running a whole process, and taking its time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

# The benchmarks make their markets with the tests' helpers.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

GRIDSETTLE = [sys.executable, "-m", "gridsettle"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(label: str, *command: object) -> Cost:
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{label} failed:\n{log.read().decode()[-2000:]}")
    cost = Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    print(f"{label:<52}{cost.seconds:7.1f} s{cost.megabytes:7.0f} MB", flush=True)
    return cost
