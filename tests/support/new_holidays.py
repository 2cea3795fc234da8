"""Standing in for another version of the holidays package."""

from contextlib import contextmanager
from datetime import date
from unittest.mock import patch

from gridsettle.schedule import calendar


@contextmanager
def with_holidays(*days):
    """As if an upgrade had added these public holidays."""
    real, more = calendar._public_holidays, dict.fromkeys(map(date.fromisoformat, days), "New")
    with patch.object(calendar, "_public_holidays", lambda *key: real(*key) | more):
        yield
