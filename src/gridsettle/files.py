"""Writing a file so that no reader ever sees part of it, and naming bytes by their hash."""

import hashlib
import os
import secrets
from pathlib import Path


def sha256(content: bytes) -> str:
    """The digest that names content throughout the record."""
    return hashlib.sha256(content).hexdigest()


def write_whole(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Write beside the target, then rename. `durable` also waits for the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    if durable and os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
