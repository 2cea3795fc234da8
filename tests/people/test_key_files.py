"""`user add --key FILE` can be run again after a kill, and overwrites nothing of anyone's."""

import subprocess
import sys

import pytest

from gridsettle.errors import GridsettleError
from gridsettle.ledger.signatures import signing_as
from gridsettle.people.enrolment import add_user
from gridsettle.people.sign_in import sign_in
from support.desk import Desk

WORDS = "a long passphrase"
# It dies when the key has been written, as the journal is about to be.
_KILLED = f"""
import os, pathlib, sys
from gridsettle.people.enrolment import add_user
sys.setprofile(lambda frame, *_: frame.f_code.co_name == "_append" and os._exit(9))
add_user(sys.argv[1], "ada", ["admin"], key=pathlib.Path(sys.argv[2]), passphrase="{WORDS}")
"""


def test_a_killed_command_can_be_run_again_but_no_other_file_is_overwritten(tmp_path):
    desk, other, key = Desk(tmp_path / "a"), Desk(tmp_path / "b"), tmp_path / "ada.key"
    assert subprocess.run([sys.executable, "-c", _KILLED, desk.root, key]).returncode == 9
    left = key.read_bytes()
    # For all that the other workspace knows, the key is in force somewhere.
    with pytest.raises(GridsettleError, match="never overwrites"):
        add_user(other.root, "ada", ["admin"], key=key, passphrase=WORDS)
    add_user(desk.root, "ada", ["admin"], key=key, passphrase=WORDS)
    in_force = key.read_bytes()
    assert in_force != left
    (notes := tmp_path / "notes.txt").write_text("mine")
    with signing_as(sign_in(desk.workspace, "ada", WORDS)):
        for taken in (key, notes):
            with pytest.raises(GridsettleError, match="never overwrites"):
                add_user(desk.root, "eve", ["auditor"], key=taken, passphrase=WORDS)
    assert (key.read_bytes(), notes.read_text()) == (in_force, "mine")
    assert not list(desk.root.glob(".key-*"))
