"""Keeping the passwords in URLs out of messages."""

import re
from urllib.parse import quote

_URL = re.compile(r"[a-z][a-z0-9+]*://[^\s'\"]+", re.IGNORECASE)


def _parts(url: str) -> tuple[str, str, str, str]:
    """The scheme, login, place and query. A password may hold an @, in the login or the query."""
    scheme, mark, rest = url.partition("://") if "://" in url else ("", "", url)
    query = re.search(r"\?\w+=.*", rest, re.DOTALL)
    login, _, place = rest[: query.start() if query else None].rpartition("@")
    return scheme + mark, login, place, query[0] if query else ""


def escaped(url: str) -> str:
    """The same URL, written so that no parser takes part of its password for the host."""
    scheme, login, place, query = _parts(url)
    return f"{scheme}{quote(login, safe=':%')}{'@' * bool(login)}{place}{query.replace('@', '%40')}"


def without_password(url: str) -> str:
    scheme, login, place, _ = _parts(url)
    user = login.partition(":")[0]
    return f"{scheme}{user}{'@' * bool(user)}{place}"


def without_passwords(text: str) -> str:
    """Take the password out of each URL in a text, such as a library's message."""
    return _URL.sub(lambda found: without_password(found[0]), text)
