"""A statement's workbook is valid XML, and shows any name as it is."""

import re
from datetime import date
from types import SimpleNamespace
from xml.etree import ElementTree

import polars as pl
import pytest

from gridsettle.billing.monthly_statement import MonthlyStatement
from gridsettle.reports.workbook import sheet_rows, workbook
from support.bad_files import members_of

NAMES = ["A\uffffB\ufffe", "_x000A_", "_x0041_x0042_", "a\rb\x0b", "<r>&</r>", "]]>", "=1+1"]
LINES = pl.DataFrame({"account": NAMES, "amount": 1, "quantity_mwh": 1})


def daily():
    return workbook(LINES.columns, sheet_rows(LINES))


def monthly():
    return MonthlyStatement._workbook(SimpleNamespace(lines=LINES, month=date(2021, 7, 1)))


@pytest.mark.parametrize("make", [daily, monthly])
def test_any_name_reads_back_as_excel_would_read_it(make):
    parts = [ElementTree.fromstring(part) for part in members_of(make()).values()]
    texts = [
        item for part in parts for tag in ("is", "si") for item in part.iterfind(f".//{{*}}{tag}")
    ]
    shown = [
        "".join(
            re.sub("_x([0-9A-Fa-f]{4})_", lambda m: chr(int(m[1], 16)), run)
            for run in item.itertext()
        )
        for item in texts
    ]
    assert [text for text in shown if text not in LINES.columns] == NAMES
