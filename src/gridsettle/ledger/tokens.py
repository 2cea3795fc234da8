"""The tokens with which programs read the API, as the journal has them. It has only their hashes."""

from dataclasses import dataclass
from datetime import datetime

from gridsettle.ledger.details import TokenAdded, TokenRevoked, User
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import ADD_TOKEN, REVOKE_TOKEN


@dataclass(frozen=True)
class Token:
    """Its `id` is the number of the entry that added it."""

    id: int
    name: str
    user: User
    added_at: datetime
    digest: str


def tokens_in_force(journal: Journal) -> list[Token]:
    """A token ends when it is revoked, when its user is removed, and when that user has a new key."""
    entries, users = journal.remembered([ADD_TOKEN, REVOKE_TOKEN]), journal.users()
    revoked = {TokenRevoked.of(entry).token for entry in entries if entry.step == REVOKE_TOKEN}
    return [
        Token(entry.seq, entry.reason, user, entry.recorded_at, TokenAdded.of(entry).digest)
        for entry in entries
        if entry.step == ADD_TOKEN and entry.seq not in revoked
        if (user := users.find(entry.actor.user)) and not users.signature_fault(entry)
    ]
