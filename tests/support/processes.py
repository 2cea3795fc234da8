import os
import sys
from contextlib import suppress

import psutil

COMMAND = [sys.executable, "-m", "gridsettle"]


def environment(**more):
    return {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | more


def processes_in(folder):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd().startswith(str(folder)):
                found.append(process)
    return found
