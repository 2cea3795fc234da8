"""Prefect tasks. Each does what it is named for, while it runs, and logs what it found."""

import os

from gridsettle.system.guest import keeping_logging

# Prefect looks at this as it is imported, and would otherwise call home.
os.environ.setdefault("DO_NOT_TRACK", "1")

with keeping_logging():
    from prefect import task  # noqa: F401
