"""Telling a user that a file which could not be read is XML or a web page, and not a table."""

import re

from gridsettle.errors import BadFileError
from gridsettle.readers.limits import refuse

_START = re.compile(
    rb"(?i)(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(\?xml|!--|!doctype|[a-z][^<>]*>\s*<)"
)


def markup_refusal(file: str, content: bytes) -> BadFileError | None:
    """The refusal of a file that is markup, if it is."""
    start = content[:20_000].replace(b"\0", b"").lower()
    if not _START.match(start):
        return None
    if b"naesb.org/espi" in start or b"intervalblock" in start:
        cause = "this is Green Button XML, which is not read. Download the CSV instead."
    elif b"<html" in start or b"<table>" in start:
        cause = "this is a web page (HTML). Download the CSV instead, or save its table as CSV."
    else:
        cause = "this is XML, which is not read. Download or save the data as CSV instead."
    return refuse(file, cause)
