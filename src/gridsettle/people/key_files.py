"""A private key in a file, encrypted under a passphrase."""

import json
import os
import unicodedata
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from gridsettle.documents import parse_json, small_file
from gridsettle.errors import GridsettleError, SignInError
from gridsettle.ledger.details import User
from gridsettle.ledger.entry import KEY_SHOWN
from gridsettle.ledger.signatures import Signer
from gridsettle.paths import KEYS
from gridsettle.system.files import writing_whole

# The costs are RFC 9106's for a machine with little memory to spare. Others would be a new format.
FORMAT = "argon2id-chacha20poly1305-1"
SHORTEST = 8


def key_path(root: Path, user: User) -> Path:
    """Where a user's key is. Each has its own name, so the old one stays until the journal changes."""
    usual = f"{KEYS}/{user.name.casefold()}.{user.key[:KEY_SHOWN]}.key"
    return Path(user.key_file) if user.key_file else root / usual


def cipher_for(passphrase: str, salt: bytes) -> ChaCha20Poly1305:
    """Derive from a passphrase the cipher that seals a key. It is slow on purpose."""
    text = unicodedata.normalize("NFKC", passphrase).encode(errors="surrogateescape")
    derivation = Argon2id(salt=salt, length=32, iterations=3, lanes=4, memory_cost=2**16)
    return ChaCha20Poly1305(derivation.derive(text))


def key_in(path: Path) -> str | None:
    """The public key that a key file is for. None if it is no key file."""
    with suppress(OSError, ValueError, LookupError, TypeError, GridsettleError):
        if path.is_file() and not path.is_symlink():
            fields = parse_json(path.name, small_file(path))
            return str(fields["key"]) if fields["format"] == FORMAT else None
    return None


def write_key(path: Path, signer: Signer, passphrase: str) -> None:
    if len(passphrase) < SHORTEST:
        raise GridsettleError(f"A passphrase has at least {SHORTEST} characters.")
    if os.path.lexists(path):
        raise GridsettleError(f"{path} exists, and a key never overwrites a file. Name another.")
    salt, nonce, private = os.urandom(16), os.urandom(12), signer.private_key.private_bytes_raw()
    sealed = cipher_for(passphrase, salt).encrypt(nonce, private, signer.key.encode())
    parts = {"salt": salt.hex(), "nonce": nonce.hex(), "sealed": sealed.hex()}
    with writing_whole(path) as partial:
        partial.touch(0o600)
        fields = {"format": FORMAT, "user": signer.name, "key": signer.key, **parts}
        partial.write_text(json.dumps(fields, indent=1), "utf-8")


def read_key(path: Path, user: User, passphrase: str) -> Signer | None:
    """Unlock a user's key. Gives None if the passphrase is wrong."""
    try:
        fields = parse_json(str(path), small_file(path))
        if (fields["format"], fields["key"]) != (FORMAT, user.key):
            raise SignInError(f"{path} is not the present key of {user.name}.")
        salt, nonce, sealed = (bytes.fromhex(fields[part]) for part in ("salt", "nonce", "sealed"))
        private = cipher_for(passphrase, salt).decrypt(nonce, sealed, user.key.encode())
        signer = Signer(user.name, Ed25519PrivateKey.from_private_bytes(private))
    except InvalidTag:
        return None
    except OSError as error:
        raise SignInError(
            f"The key of {user.name} cannot be read from {path}: {error.strerror}. "
            "Name its file with --key."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise SignInError(f"{path} is not a key file, or is damaged.") from None
    # Anyone can seal a key of their own under another's name.
    if signer.key != user.key:
        raise SignInError(f"{path} is not the present key of {user.name}.")
    return signer
