"""Which faults are worth another try."""

from collections.abc import Callable
from typing import TypeVar

import duckdb
import sqlalchemy

from gridsettle.errors import GridsettleError

R = TypeVar("R")

# A disk, a lock or a connection may come right. Bad data, a bad rule or a bug will not.
PASSING_FAULTS = (OSError, sqlalchemy.exc.OperationalError, duckdb.IOException)


def unless_it_fails(work: Callable[[], R]) -> R | None:
    """A fault is left for the step itself to meet, so that it is retried and journalled as ever."""
    try:
        return work()
    except (GridsettleError, *PASSING_FAULTS):
        return None
