"""Prefect's own command line, in a process that ends when its parent does.

The parent holds this process's standard input open. However the parent ends, even by SIGKILL, the
pipe closes and the server shuts down.
"""

import os
import runpy
import signal
import sys
import threading
import time

GRACE_SECONDS = 10


def _stop_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
