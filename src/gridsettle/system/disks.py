"""Telling a full disk, and a network disk, on which SQLite's write-ahead log is unsafe."""

import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath

import psutil

from gridsettle.errors import NO_ROOM, DiskFullError, GridsettleError, ServerLostError, full_disk

# Less than a database needs for one transaction and its log.
_LEAST_FREE_BYTES = 2**20

_NETWORK_KINDS = (
    *("nfs", "cifs", "smb", "afs", "afpfs", "webdav", "davfs", "sshfs", "rclone", "s3fs"),
    *("gcsfuse", "9p", "drvfs", "vboxsf", "ceph", "glusterfs", "lustre", "gpfs", "beegfs"),
)


def is_among_network_disks(path: PurePath, disks: Iterable[tuple[str, str, str]]) -> bool:
    """Whether the innermost disk that holds a path is remote. Each is a mount, a kind and options."""
    if path.drive.startswith("\\\\"):
        return True
    holding = [disk for disk in disks if path.is_relative_to(disk[0])]
    _, kind, options = max(reversed(holding), key=lambda disk: len(disk[0]), default=("", "", ""))
    return kind.removeprefix("fuse.").startswith(_NETWORK_KINDS) or "remote" in options.split(",")


def is_on_network_disk(path: Path) -> bool:
    disks = [(disk.mountpoint, disk.fstype, disk.opts) for disk in psutil.disk_partitions(all=True)]
    return is_among_network_disks(path.resolve(), disks)


def _is_full(folder: Path) -> bool:
    """Whether a folder's disk has no room. Only writing shows a quota, or a lack of inodes."""
    try:
        if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            return True
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(2**16))
    except OSError as error:
        return error.errno in NO_ROOM
    return False


def _at_size_limit(folder: Path) -> Path | None:
    """A file in the folder that is as large as this process may make one."""
    if sys.platform != "win32":
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                return next(
                    (path for path in folder.iterdir() if path.stat().st_size >= most), None
                )
    return None


def lack_of_room(folders: Iterable[Path]) -> str | None:
    """Say which of some folders cannot be written for lack of room, if any."""
    for folder in folders:
        if _is_full(folder):
            return full_disk(folder)
        if large := _at_size_limit(folder):
            return (
                f"The disk is full for {large}, which has reached the limit on a file's size. "
                "Raise the limit (ulimit -f), and run the command again."
            )
    return None


@contextmanager
def naming_a_full_disk(*folders: Path) -> Iterator[None]:
    """If the work within fails while a folder has no room, say so. A server only answers 500."""
    try:
        yield
    except Exception as error:
        is_explained = isinstance(error, GridsettleError) and not isinstance(error, ServerLostError)
        if not is_explained and (said := lack_of_room(folders)):
            raise DiskFullError(said) from error
        raise
