"""A file that crashes its reader is set aside and named, and the rest go on."""

import ctypes
import errno
import json
import os
import re
import sys
from functools import partial
from pathlib import Path

import pytest

from gridsettle.errors import BadFileError
from gridsettle.readers import limits
from gridsettle.readers.guard import guarded
from support import bad_files, crashes
from support.bad_files import REFUSED, run_capped
from support.files import write_tables
from support.markets import small_market


@pytest.mark.parametrize(
    ("work", "said"),
    [
        (os.abort, "reading it failed (Abort"),
        (partial(ctypes.string_at, 0), "reading it failed (Segmentation fault"),
        (partial(int, "x"), "reading it failed (ValueError"),
        (crashes.panic, "reading it failed (PanicException"),
        (crashes.take_memory, "more than the 200 MiB of memory"),
        (partial(re.fullmatch, "(a+)+b", "a" * 99), "more than the 1 seconds"),
    ],
    ids=["abort", "segfault", "exception", "panic", "memory", "hang"],
)
def test_however_a_reader_fails_the_file_is_refused(monkeypatch, work, said):
    if "memory" in said:
        monkeypatch.setattr(limits, "READING_BYTES", 200 * 2**20)
    if "seconds" in said:
        monkeypatch.setattr(limits, "READING_SECONDS", 1)
    with pytest.raises(BadFileError, match=f"^odd.xlsx: .*{re.escape(said)}"):
        guarded("odd.xlsx", 0, work)


@pytest.mark.parametrize("work", [partial(int, "x"), crashes.panic])
def test_an_ordinary_file_that_is_read_in_this_process_is_refused_too(work):
    with pytest.raises(BadFileError, match=r"plain\.csv: reading it failed"):
        guarded("plain.csv", 0, work, here=True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("here", [True, False])
def test_a_fault_of_the_disk_is_not_blamed_on_the_file(here):
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        guarded("good.csv", 0, partial(Path("/dev/full").write_text, "x"), here=here)


def fill_inbox(desk):
    """Bad files, and behind them a day's good ones. Gives the bad ones' names."""
    bad = {name: REFUSED[name][0]() for name in ("corner.xlsx", "long_name.parquet")}
    bad["damaged.xlsx"] = bad_files.xlsx_changed(bad_files.xlsx(), b"<v>0</v>", b"<v>99999</v>")
    for name, content in bad.items():
        (path := desk.root / "inbox" / name).write_bytes(content)
        os.utime(path, (0, 0))
    for path in write_tables(desk.root / "inbox", small_market()):
        os.utime(path, (1, 1))
    return sorted(bad)


def test_the_files_behind_it_are_settled_and_status_names_it(desk, cli):
    bad = fill_inbox(desk)
    desk.advance("2021-08-31")
    assert desk.sql("select stage from trading_days") == [("final",)]
    assert sorted(path.stem for path in (desk.root / "refused").glob("*.txt")) == [
        f"{name}.why" for name in bad
    ]
    assert "corner.xlsx: cell XFD1048576" in cli("status", "-w", desk.root).stdout
    listed = json.loads(cli("status", "-w", desk.root, "--json").stdout)["refused"]
    assert sorted(each["file"] for each in listed) == bad
    (desk.root / "refused/corner.xlsx").unlink()
    assert "corner.xlsx" not in cli("status", "-w", desk.root).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_no_name_stops_the_inbox(desk):
    for name in (os.fsdecode(b"caf\xe9.csv"), "y" * 250 + ".csv", "a.gridsettle-list"):
        (path := desk.root / "inbox" / name).write_text("[[")
        os.utime(path, (0, 0))
    assert [outcome.result for outcome in desk.advance("2021-08-31")] == ["refused"] * 3
    assert list((desk.root / "inbox").iterdir()) == []


@pytest.mark.long
@pytest.mark.usefixtures("no_other_server")
def test_the_command_goes_on_under_a_cap_of_two_gigabytes(desk):
    bad = fill_inbox(desk)
    result = run_capped("run", "-w", desk.root, "--as-of", "2021-08-31")
    assert result.returncode == 1
    assert all(name in result.stderr for name in bad)
    assert desk.sql("select stage from trading_days") == [("final",)]
