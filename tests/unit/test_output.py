import os
import subprocess
import sys

import polars as pl

from gridsettle.reports.csv_text import to_csv

FAILING = """
import typer
from gridsettle.cli.output import command, say

try:
    with command(as_json=False, debug=False):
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
