"""A file that the first release took in is read again as it was then, mistakes and all, so that it replays."""

from decimal import Decimal

import pytest

from gridsettle.edition import Edition
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.readers.reader import Reader
from gridsettle.settings import read_options
from support.files import CASES

# The first row's day of the month and period, and the total kWh, as the first release gave them.
THEN = {
    "demand_over_usage": ({"unit": "kWh"}, 13, 1, "7.5"),
    "end_column_ignored": ({}, 13, 1, "4"),
    "generation_as_use": ({}, 13, 25, "6.2"),
    "multiplier_ignored": ({}, 13, 1, "0.75"),
    "null_flag_zero": ({}, 13, 1, "40"),
    "register_total": ({}, 13, 1, "3312"),
    "spaced_unit": ({}, 13, 1, "0.004"),
    "two_import_registers": ({}, 13, 1, "0.75"),
    "wrong_time_column": ({"stamp": "start"}, 14, 1, "6"),
    "zone_in_header": ({}, 13, 21, "100"),
}


@pytest.mark.parametrize("case", THEN)
def test_an_old_entrys_file_gives_the_rows_that_were_stored(case):
    flags, day, period, kwh = THEN[case]
    reader = Reader(FORMATS, read_options(flags), edition=Edition.FIRST)
    rows = reader.path(CASES / "files" / case / "meter.csv")[0].rows
    assert (rows["trading_date"][0].day, rows["period"][0]) == (day, period)
    assert (rows["kwh"].sum(), rows["kwh"].null_count()) == (Decimal(kwh), 0)
