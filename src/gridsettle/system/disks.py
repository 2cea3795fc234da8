"""Telling a network disk, on which SQLite's write-ahead log is unsafe, from a local one."""

from collections.abc import Iterable
from pathlib import Path, PurePath

import psutil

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
