"""Writing a file so that no reader ever sees part of it, and naming bytes by their hash."""

import errno
import hashlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsettle.errors import NO_ROOM
from gridsettle.system.sharing import make_folder, share_like


def sha256(content: bytes) -> str:
    """The digest that names content throughout the record."""
    return hashlib.sha256(content).hexdigest()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def writing_whole(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Give a temporary path, renamed to `path` when done. `durable` also waits for the disk."""
    make_folder(path.parent)
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        yield partial
        share_like(path.parent, partial)
        if durable:
            _sync(partial, os.O_RDWR)
        partial.replace(path)
    except BaseException as error:
        partial.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno in (*NO_ROOM, errno.EFBIG):
            error.filename = str(path)
        raise
    if durable and os.name == "posix":
        _sync(path.parent, os.O_RDONLY)


def write_whole(path: Path, content: bytes, *, durable: bool = True) -> None:
    with writing_whole(path, durable=durable) as partial:
        partial.write_bytes(content)


def copy_whole(source: Path, target: Path) -> None:
    """Copy a file, with its time and permissions."""
    with writing_whole(target) as partial:
        shutil.copyfile(source, partial)
        shutil.copystat(source, partial)
        # Waiting for the disk needs to open it for writing.
        partial.chmod(partial.stat().st_mode | stat.S_IWUSR)
