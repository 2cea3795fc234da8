"""The addresses in `GRIDSETTLE_NOTIFY`, and sending to them with Apprise.

An address may hold a password or a token. So it is read only here, and is named only by its place.
"""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gridsettle.system.files import sha256

VARIABLE = "GRIDSETTLE_NOTIFY"
MOST_SECONDS = 15
UNREADABLE = "Apprise cannot read that address."


@dataclass(frozen=True)
class Address:
    """`fingerprint` is of the address without its secrets. One that cannot be read has no `service`."""

    name: str
    fingerprint: str
    service: Any = field(repr=False, compare=False)

    def send(self, title: str, body: str) -> str | None:
        """Send plain text. Gives the cause if that failed."""
        from apprise import Apprise, NotifyFormat

        if self.service is None:
            return UNREADABLE
        sender = Apprise(self.service)
        if sender.notify(body, title, body_format=NotifyFormat.TEXT, timeout=MOST_SECONDS):
            return None
        return "It did not answer, or refused the message."


def mail_to(email: str) -> Address | None:
    """A participant's address, by way of the first mail server that is given. None if there is none."""
    from apprise import Apprise
    from apprise.plugins.email import NotifyEmail

    for url in (url for url in _given() if url.lower().startswith("mailto")):
        parse: Any = NotifyEmail.parse_url
        if parts := parse(url):
            service: Any = None
            if re.fullmatch(r"[^\s@,;<>:]+@[^\s@,;<>:]+", email):
                service = Apprise.instantiate(parts | {"targets": [email], "cc": [], "bcc": []})
            return Address("its email", "", service if service and service.targets else None)
    return None


def _given() -> list[str]:
    """Spaces, or a comma before the next scheme, part the addresses."""
    return list(filter(None, re.split(r",?\s+|,(?=\w+://)", os.environ.get(VARIABLE, ""))))


def are_given() -> bool:
    return bool(_given())


@contextmanager
def addresses() -> Iterator[list[Address]]:
    """Apprise's own log is dropped within, since it quotes addresses."""
    from apprise import Apprise

    logger, found, seen = logging.getLogger("apprise"), [], Counter[str]()
    logger.addFilter(drop := lambda record: False)
    try:
        for number, url in enumerate(_given(), start=1):
            service: Any = Apprise.instantiate(url)
            public = service.url(privacy=True) if service else "unreadable"
            seen[public] += 1
            kind = f" ({service.service_name})" if service else ""
            fingerprint = sha256(f"{seen[public]} {public}".encode())[:12]
            found.append(Address(f"address {number}{kind}", fingerprint, service))
        yield found
    finally:
        logger.removeFilter(drop)
