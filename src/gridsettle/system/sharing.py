"""A folder that its group can write to is shared, and all that is made in it must be so too."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def is_shared(folder: Path) -> bool:
    """Whether a POSIX folder's group can write to it. A sticky one, such as /tmp, is not shared."""
    with suppress(OSError):
        mode = folder.stat().st_mode
        return os.name == "posix" and bool(mode & stat.S_IWGRP) and not mode & stat.S_ISVTX
    return False


def share_like(folder: Path, path: Path) -> None:
    """If `folder` is shared, let its group do with `path` what the owner can. Only the owner may."""
    if is_shared(folder):
        with suppress(OSError):
            found, group = path.stat(), folder.stat()
            if found.st_gid != group.st_gid:
                os.chown(path, -1, group.st_gid)  # type: ignore[attr-defined,unused-ignore]
            mode = found.st_mode | (found.st_mode & stat.S_IRWXU) >> 3
            mode |= stat.S_ISGID if stat.S_ISDIR(mode) else 0
            if mode != found.st_mode:
                path.chmod(stat.S_IMODE(mode))


def make_folder(path: Path, mode: int = 0o777) -> None:
    """Make a folder and any parents that it lacks. Each is shared if the one above it is."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(mode, exist_ok=True)
        share_like(path.parent, path)


@contextmanager
def writing_for_group(folder: Path) -> Iterator[None]:
    """If `folder` is shared, the user's umask does not keep the group from what is made within."""
    if not is_shared(folder):
        yield
        return
    before = os.umask(0o007)
    os.umask(before & ~stat.S_IRWXG)
    try:
        yield
    finally:
        os.umask(before)
