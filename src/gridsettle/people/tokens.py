"""Making, checking and revoking a token. It reads the API as its user, and can do nothing else."""

import hmac
import secrets

from gridsettle.errors import RefusalError
from gridsettle.ledger.details import TokenAdded, TokenRevoked, User
from gridsettle.ledger.entry import Attempt, Draft, Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.signatures import current_signer
from gridsettle.ledger.steps import ADD_TOKEN, REVOKE_TOKEN
from gridsettle.ledger.tokens import Token, tokens_in_force
from gridsettle.ledger.users import ADMIN
from gridsettle.people.sign_in import signed_in
from gridsettle.system.files import sha256
from gridsettle.workspace.light import LightWorkspace

LONGEST_NAME, MOST_EACH = 100, 20


def _acting(workspace: LightWorkspace) -> User:
    signer = current_signer()
    if not signer or not (user := workspace.journal.users().find(signer.name)):
        raise RefusalError("A token is a user's, and this workspace has no users.")
    return user


def _append(workspace: LightWorkspace, draft: Draft) -> Entry:
    return workspace.journal.append(draft, Attempt(as_of=workspace.calendar.clock()))


def tokens_for(journal: Journal, user: User) -> list[Token]:
    """Those that a user may see and revoke: their own, or as an admin, everyone's."""
    return [
        token for token in tokens_in_force(journal) if ADMIN in user.roles or token.user == user
    ]


def add_token(workspace: LightWorkspace, name: str) -> tuple[int, str]:
    """Give the acting user a token. Gives its id, and its text, which is never shown again."""
    if not 0 < len(name := " ".join(name.split())) <= LONGEST_NAME:
        raise RefusalError(
            f"A token's name says what it is for, in 1 to {LONGEST_NAME} characters."
        )
    with signed_in(workspace):
        user, text = _acting(workspace), f"gst_{secrets.token_urlsafe(32)}"
        if sum(token.user == user for token in tokens_in_force(workspace.journal)) >= MOST_EACH:
            raise RefusalError(f"{user.name} has {MOST_EACH} tokens. Revoke one first.")
        details = TokenAdded(digest=sha256(text.encode()))
        return _append(workspace, Draft(step=ADD_TOKEN, reason=name, details=details)).seq, text


def revoke_token(workspace: LightWorkspace, number: int) -> Token:
    with signed_in(workspace):
        allowed = tokens_for(workspace.journal, _acting(workspace))
        if not (token := next((token for token in allowed if token.id == number), None)):
            raise RefusalError(f"There is no token {number} in force that you may revoke.")
        details, once = TokenRevoked(token=number), f"{REVOKE_TOKEN}:{number}"
        _append(workspace, Draft(step=REVOKE_TOKEN, reason=token.name, details=details, once=once))
    return token


def holder_of(journal: Journal, text: str) -> User | None:
    digest = sha256(text.encode(errors="replace"))
    return next(
        (t.user for t in tokens_in_force(journal) if hmac.compare_digest(t.digest, digest)), None
    )
