"""Signing an entry, and checking a signature.

What is signed is the whole entry. That includes the hash of the one before, so a signature fits no
other entry, and fails if anything earlier is rewritten.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from gridsettle.ledger.entry import Entry, Signature, acting_as
from gridsettle.system.files import sha256


def _message(entry_hash: str) -> bytes:
    return f"gridsettle journal entry {entry_hash}".encode()


@dataclass(frozen=True)
class Signer:
    """A user whose key has been unlocked."""

    name: str
    private_key: Ed25519PrivateKey = field(repr=False, default_factory=Ed25519PrivateKey.generate)

    @property
    def key(self) -> str:
        return self.private_key.public_key().public_bytes_raw().hex()

    def sign(self, entry: Entry) -> Entry:
        value = self.private_key.sign(_message(sha256(entry.body().encode()))).hex()
        signed = entry.model_copy(update={"signature": Signature(key=self.key, value=value)})
        return Entry.parse(signed.body())


@lru_cache(maxsize=1024)
def _holds(signature: Signature, entry_hash: str) -> bool:
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signature.key))
        key.verify(bytes.fromhex(signature.value), _message(entry_hash))
    except (InvalidSignature, ValueError):
        return False
    return True


def is_truly_signed(entry: Entry) -> bool:
    """By the key that it names. Whose key that is, is another question."""
    return entry.signature is not None and _holds(entry.signature, entry.signed_hash)


_signer: ContextVar[Signer | None] = ContextVar("signer", default=None)


def current_signer() -> Signer | None:
    return _signer.get()


@contextmanager
def signing_as(signer: Signer | None) -> Iterator[None]:
    """A person's acts within are signed. With None, nothing is."""
    token = _signer.set(signer)
    try:
        with acting_as(signer.name if signer else None):
            yield
    finally:
        _signer.reset(token)
