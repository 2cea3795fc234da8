"""Whom each statement is for, and the name of its files."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gridsettle.system.files import sha256

_PLAIN_NAME = re.compile(
    r"(?!(con|prn|aux|nul|com\d|lpt\d|index|nmea|lmea)$)[a-z0-9][\w-]{0,59}", re.ASCII
)


def file_stems(accounts: Iterable[str]) -> dict[str, str]:
    """A file name for each account that is safe, and distinct, on any file system."""
    names = sorted(accounts)
    spellings = Counter(name.lower() for name in names)
    return {
        name: name
        if _PLAIN_NAME.fullmatch(name.lower()) and spellings[name.lower()] == 1
        else f"{re.sub('[^A-Za-z0-9]+', '-', name).strip('-')[:40] or 'account'}"
        f".{sha256(name.encode())[:10]}"
        for name in names
    }


class Addressee(NamedTuple):
    """An account and one of its holders. A statement has the lines of exactly one."""

    account: str
    participant: str


@dataclass(frozen=True)
class Addressees:
    """Those who have a statement: each account's last holder, and any `former` one with lines too."""

    holders: Mapping[str, str]
    former: frozenset[Addressee] = frozenset()

    @classmethod
    def among(cls, pairs: Iterable[tuple[str, str]]) -> "Addressees":
        """Gather accounts and their holders, which are given oldest first."""
        found = [Addressee(*pair) for pair in pairs]
        holders = dict(found)
        return cls(holders, frozenset(a for a in found if holders[a.account] != a.participant))

    def __iter__(self) -> Iterator[Addressee]:
        """Go through them by account, with each account's last holder first."""
        everyone = [*map(Addressee._make, self.holders.items()), *sorted(self.former)]
        return iter(sorted(everyone, key=lambda addressee: addressee.account))

    def of(self, account: str) -> list[str]:
        """The participants that have a statement of an account, its last holder first."""
        former = sorted(a.participant for a in self.former if a.account == account)
        return [self.holders[account], *former] if account in self.holders else []

    def stems(self) -> dict[Addressee, str]:
        """Each statement's file name: its account's, and for a former holder ACCOUNT@PARTICIPANT."""
        accounts = file_stems(self.holders)
        names = file_stems({addressee.participant for addressee in self.former})
        return {
            a: accounts[a.account] + (f"@{names[a.participant]}" if a in self.former else "")
            for a in self
        }
