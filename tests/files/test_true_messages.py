"""A refusal or a note says what is so of the file, and leads to a way in."""

import pytest

from support.dialects import zipped
from support.half_hours import half_hourly, refusal, said, totals

DAY = "2024-03-13"


def test_strange_headings_below_a_title_lead_to_their_names():
    text = f"Laporan\nMasa,Guna\n{DAY} 00:00,1\n{DAY} 00:30,2\n"
    assert "--column time=HEADING --column HEADING" in refusal(text)
    assert totals(text, column=["time=Masa", "Guna"], unit="kWh", stamp="start") == "3 0"


FEED = '<feed xmlns:espi="http://naesb.org/espi">' + "<espi:value>250</espi:value>" * 9000


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        (FEED, "this is Green Button XML"),
        (FEED.encode("utf-16"), "this is Green Button XML"),
        (zipped(**{"usage.xml": FEED[:500]}), "usage.xml: this is Green Button XML"),
        ('<?xml version="1.0"?>\n<reads/>', "this is XML"),
        ("<!DOCTYPE html>\n<html>Sign in</html>", "this is a web page"),
        ("<name>,<age>\nx,1\n", "not that of any known table"),
    ],
    ids=["one line", "utf-16", "zipped", "other", "page", "csv"],
)
def test_markup_is_called_what_it_is(content, wanted):
    assert wanted in refusal(content)


def test_one_hourly_row_is_named():
    rows = (f"{DAY},{span}\n" for span in ("00:00,00:30,1", "00:30,01:00,2", "01:00,02:00,4"))
    text = f"Date,Start,End,kWh\n{''.join(rows)}"
    assert "line 4: the reading covers an hour, but the rest are shorter" in refusal(text)
    assert totals(text, split_hours=True) == "7 0"


def test_an_hour_is_one_reading_however_many_cells_it_has():
    text = half_hourly("Import kWh,Export kWh", "2,1", "1,0", "3,1", minutes=60)
    assert "the readings are hourly" in refusal(text)
    assert "Split 3 hourly readings" in said(text, split_hours=True)
