"""The files that an installed market can read."""

from functools import cache

from gridsettle.installed import has_module, market_module
from gridsettle.readers.layout import FileFormats


@cache
def load_formats(market: str) -> FileFormats:
    """A market that gives no layouts has each of its tables in its own columns."""
    if not has_module(market, "file_formats"):
        return FileFormats(market_module(market, "market").MARKET, "its operator", ())
    formats: FileFormats = market_module(market, "file_formats").FORMATS
    return formats
