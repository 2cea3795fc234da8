"""A full disk is called one, and named, whatever meets it first."""

import subprocess
import sys

import pytest

from gridsettle.errors import describe
from support.bad_files import run_capped
from support.files import write_tables
from support.markets import small_market
from support.processes import COMMAND, environment

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="it needs Linux's limits and mounts"
)

# In a mount of its own: start the server, fill the disk, try, make room, and try again.
_ON_A_SMALL_DISK = """
disk=$1 files=$2; shift 2
mount -t tmpfs -o size=40m none "$disk" || exit 77
"$@" init "$disk/w" && "$@" ingest -w "$disk/w" "$files/accounts.csv" || exit
cat /dev/zero > "$disk/filler" 2> /dev/null
"$@" ingest -w "$disk/w" "$files"
rm "$disk/filler"
"$@" ingest -w "$disk/w" "$files"; status=$?
"$@" stop -w "$disk/w"; exit $status
"""


def test_a_write_that_finds_no_room_says_so():
    with pytest.raises(OSError, match="No space") as raised, open("/dev/full", "wb", 0) as full:  # noqa: PTH123
        full.write(b"x")
    assert describe(raised.value).startswith("The disk is full at ")


@pytest.mark.long
@pytest.mark.usefixtures("no_other_server")
def test_prefects_database_is_named_when_it_cannot_grow(desk):
    write_tables(desk.root / "inbox", small_market())
    result = run_capped("run", "-w", desk.root, limit="RLIMIT_FSIZE", most=600_000)
    assert result.returncode == 1
    assert f"The disk is full for {desk.root}/.prefect/prefect.db" in result.stderr


@pytest.mark.long
@pytest.mark.usefixtures("no_other_server")
def test_a_disk_that_fills_under_a_running_server_is_named_and_work_resumes(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    write_tables(tmp_path / "files", small_market())
    script = ["sh", "-c", _ON_A_SMALL_DISK, "sh", disk, tmp_path / "files", *COMMAND]
    result = subprocess.run(
        ["env", "unshare", "-rm", *script],
        capture_output=True,
        text=True,
        env=environment(),
        timeout=240,
    )
    if result.returncode in (77, 127) or result.stderr.startswith("unshare:"):
        pytest.skip(f"a small disk cannot be mounted here: {result.stderr.strip()}")
    assert f"The disk is full at {disk}" in result.stderr
    assert result.returncode == 0, result.stderr
