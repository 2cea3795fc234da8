"""Who is signed in to the console. It is kept in memory, so a restart signs everyone out."""

import hmac
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from gridsettle.errors import SignInError
from gridsettle.ledger.details import User
from gridsettle.ledger.signatures import Signer
from gridsettle.ledger.users import Users
from gridsettle.people.attempts import BusyError
from gridsettle.people.sign_in import WRONG, sign_in
from gridsettle.workspace.light import LightWorkspace

IDLE_SECONDS, LONGEST_SECONDS = 3600, 12 * 3600
# Unlocking a key is slow, so a script's name and passphrase are remembered for this long.
SCRIPT_SECONDS = 300
INVITED_SECONDS = 60
MOST_WRONG_KEPT = 1000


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
        self._wrong: dict[str, float] = {}
        self._trying = WeakValueDictionary[str, threading.Lock]()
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

    def _signer(self, workspace: LightWorkspace, name: str, passphrase: str, client: str) -> Signer:
        """A passphrase that was just wrong is refused again, and is not another guess.

        So a script that keeps trying an old one holds up no one, even at its own address.
        """
        user = workspace.journal.users().find(name.strip())
        tried = self._digest(name.strip().casefold(), passphrase, user.key if user else "")
        if self._wrong.get(tried, 0) > time.time():
            raise SignInError(WRONG)
        try:
            return sign_in(workspace, name, passphrase, where="at the console", client=client)
        except BusyError:
            raise
        except SignInError:
            kept = list(self._wrong.items())[-MOST_WRONG_KEPT:]
            self._wrong = dict(kept) | {tried: time.time() + SCRIPT_SECONDS}
            raise

    def _digest(self, *parts: str) -> str:
        return hmac.new(self._pepper, ascii(parts).encode(), "sha256").hexdigest()

    @contextmanager
    def _one_at_a_time(self, name: str, passphrase: str) -> Iterator[None]:
        """The same try, sent many times at once, is not many guesses."""
        with self._trying.setdefault(self._digest(name, passphrase), threading.Lock()):
            yield

    def _begin(self, signer: Signer, token: str, seconds: float) -> None:
        for ended in [token for token, login in list(self.by_token.items()) if login.has_ended()]:
            self.end(ended)
        self.by_token[token] = Login(signer, time.time() + seconds)

    def begin(
        self,
        workspace: LightWorkspace,
        name: str,
        passphrase: str,
        client: str,
        unsent: Unsent | None = None,
    ) -> str:
        """Sign a browser in, and give the token for its cookie."""
        with self._one_at_a_time(name, passphrase):
            signer = self._signer(workspace, name, passphrase, client)
        self._begin(signer, token := secrets.token_urlsafe(), LONGEST_SECONDS)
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

    def script(
        self, workspace: LightWorkspace, users: Users, credentials: str, client: str
    ) -> Viewer | None:
        """Sign a script in for a while. `credentials` are the name, a colon and the passphrase."""
        token, (name, _, passphrase) = self._digest(credentials), credentials.partition(":")
        with self._one_at_a_time(name, passphrase):
            if not self.viewer(token, users):
                self._begin(
                    self._signer(workspace, name, passphrase, client), token, SCRIPT_SECONDS
                )
        return self.viewer(token, users)
