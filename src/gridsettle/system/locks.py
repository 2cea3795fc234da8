"""Locks on files. The system drops one when its process dies, so a crash leaves nothing to clear."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gridsettle import progress
from gridsettle.paths import WRITER_LOCK
from gridsettle.system.sharing import share_like, writing_for_group


def is_held(path: Path) -> bool:
    """Whether some process holds a lock. One that cannot be seen counts as not held."""
    try:
        if path.exists():
            with FileLock(path).acquire(blocking=False):
                pass
    except Timeout:
        return True
    except OSError:
        pass
    return False


@contextmanager
def only_holder(root: Path, path: Path) -> Iterator[None]:
    """Hold a lock in a workspace, waiting for any other holder."""
    with writing_for_group(root), FileLock(path):
        share_like(root, path)
        yield


@contextmanager
def only_writer(root: Path) -> Iterator[bool]:
    """Be a workspace's only writer, waiting for any other. Gives False if this thread already was."""
    lock = FileLock(root / WRITER_LOCK, is_singleton=True)
    with writing_for_group(root):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress.announce("Waiting for another command on this workspace to finish")
            lock.acquire()
        try:
            share_like(root, root / WRITER_LOCK)
            yield lock.lock_counter == 1
        finally:
            lock.release()
