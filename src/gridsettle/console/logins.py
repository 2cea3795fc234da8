"""Who is signed in to the console. It is kept in memory, so a restart signs everyone out."""

import hmac
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from gridsettle.ledger.details import User
from gridsettle.ledger.signatures import Signer
from gridsettle.ledger.users import Users
from gridsettle.people.sign_in import sign_in
from gridsettle.workspace.light import LightWorkspace

IDLE_SECONDS, LONGEST_SECONDS = 3600, 12 * 3600
# Unlocking a key is slow, so a script's name and passphrase are remembered for this long.
SCRIPT_SECONDS = 300
INVITED_SECONDS = 60


@dataclass(frozen=True)
class Unsent:
    """What was typed into the form of `path`, under a login that had ended."""

    path: str
    typed: Mapping[str, str]
    had_files: bool


@dataclass
class Login:
    """One signed-in session. `form_token` is in each of its forms, which no other site can read."""

    signer: Signer
    ends_at: float
    used_at: float = field(default_factory=time.time)
    form_token: str = field(default_factory=secrets.token_urlsafe)
    unsent: Unsent | None = None

    def has_ended(self) -> bool:
        return time.time() > min(self.ends_at, self.used_at + IDLE_SECONDS)


@dataclass(frozen=True)
class Viewer:
    user: User
    login: Login


class Logins:
    def __init__(self) -> None:
        self.by_token: dict[str, Login] = {}
        self._pepper = secrets.token_bytes()
        # With no users, `serve --open` lets one browser in without the secret. Each has its end.
        self._invitations: dict[str, float] = {}
        self._guests: dict[str, float] = {}

    def invite(self) -> str:
        self._invitations[invitation := secrets.token_urlsafe()] = time.time() + INVITED_SECONDS
        return invitation

    def accept(self, invitation: str) -> str | None:
        """Exchange an invitation, once, for the token of a guest's cookie."""
        if self._invitations.pop(invitation, 0) < time.time():
            return None
        self._guests[token := secrets.token_urlsafe()] = time.time() + LONGEST_SECONDS
        return token

    def is_guest(self, token: str) -> bool:
        return self._guests.get(token, 0) > time.time()

    def _begin(
        self, workspace: LightWorkspace, name: str, passphrase: str, token: str, seconds: float
    ) -> None:
        signer = sign_in(workspace, name, passphrase, where="at the console")
        for ended in [token for token, login in list(self.by_token.items()) if login.has_ended()]:
            self.end(ended)
        self.by_token[token] = Login(signer, time.time() + seconds)

    def begin(
        self, workspace: LightWorkspace, name: str, passphrase: str, unsent: Unsent | None = None
    ) -> str:
        """Sign a browser in, and give the token for its cookie."""
        self._begin(workspace, name, passphrase, token := secrets.token_urlsafe(), LONGEST_SECONDS)
        self.by_token[token].unsent = unsent
        return token

    def end(self, token: str) -> None:
        self.by_token.pop(token, None)

    def viewer(self, token: str, users: Users) -> Viewer | None:
        """Who holds a token. A user who is removed, or has a new key, is signed out at once."""
        if not (login := self.by_token.get(token)):
            return None
        user = users.find(login.signer.name)
        if login.has_ended() or user is None or user.key != login.signer.key:
            self.end(token)
            return None
        login.used_at = time.time()
        return Viewer(user, login)

    def script(self, workspace: LightWorkspace, users: Users, credentials: str) -> Viewer | None:
        """Sign a script in for a while. `credentials` are the name, a colon and the passphrase."""
        token = hmac.new(self._pepper, credentials.encode(), "sha256").hexdigest()
        if not self.viewer(token, users):
            name, _, passphrase = credentials.partition(":")
            self._begin(workspace, name, passphrase, token, SCRIPT_SECONDS)
        return self.viewer(token, users)
