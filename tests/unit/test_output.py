import os
import subprocess
import sys

import polars as pl
import pytest

from gridsettle.formatting import folded
from gridsettle.reports.csv_text import to_csv

FAILING = """
import typer
from gridsettle.cli.output import reporting_errors, say

try:
    with reporting_errors(as_json=False, debug=False):
        say("The day is held.")
        raise typer.Exit(1)
except typer.Exit as ending:
    raise SystemExit(ending.exit_code)
"""


def test_a_command_that_fails_says_so_by_its_status_though_no_one_reads_its_output():
    unread, output = os.pipe()
    os.close(unread)
    done = subprocess.run([sys.executable, "-c", FAILING], stdout=output, stderr=subprocess.PIPE)
    os.close(output)
    assert (done.returncode, done.stderr) == (1, b"")


def test_text_is_guarded_for_a_spreadsheet_in_a_column_with_no_name():
    written = to_csv(pl.DataFrame({"a": [-1], "": ["=1+1"]}), for_people=True)
    assert written.splitlines()[1] == "-1,'=1+1"


@pytest.mark.parametrize(
    ("units", "names"),
    [
        (1, "U1"),
        (2, "U1 (likewise U2)"),
        (4, "U1 (likewise U2, U3 and U4)"),
        (52, "U1 (likewise U2, U3 and 49 others)"),
    ],
)
def test_a_folded_warning_keeps_one_subject_for_its_verb(units, names):
    messages = [f"Facility U{n} has no scheduled energy." for n in range(1, units + 1)]
    assert folded([*messages, "Prices are missing."]) == [
        f"Facility {names} has no scheduled energy.",
        "Prices are missing.",
    ]
