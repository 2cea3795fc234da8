"""Figures that are not the energy in an interval are never taken as it in silence."""

from decimal import Decimal

import pytest

from gridsettle.edition import Edition
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.readers.reader import Reader
from gridsettle.settings import ReadOptions
from support.dialects import read
from support.files import CASES
from support.half_hours import half_hourly, refusal, said, totals

OWN = "trading_date,period,meter,kwh,export_kwh\n"


@pytest.mark.parametrize(
    ("header", "rows", "wanted"),
    [
        ("Import kWh,Export kWh", ["871.406,0.1", "871.406,0.2", "871.406,0.5"], "0 0.4"),
        ("Import kWh,Export kWh", ["0.1,5000", "0.2,5000", "0.5,5000"], "0.4 0"),
        ("Meter reading (kWh)", ["4312"] * 48, "0 0"),
        ("kWh", ["871.406", "871.406", "871.406", "871.506"], "0.1 0"),
    ],
)
def test_a_register_that_stands_still_is_asked_about(header, rows, wanted):
    text = half_hourly(header, *rows)
    assert "--readings register or --readings interval" in refusal(text)
    assert totals(text, readings="register") == wanted


def test_an_idle_register_is_found_in_the_tables_own_columns():
    text = OWN + "".join(f"2024-03-13,{n},M,871.406,0.{n * n}\n" for n in (1, 2, 3))
    assert '"kwh" of meter "M" looks like a register\'s running total, standing at' in refusal(text)


@pytest.mark.parametrize(("figure", "use"), [("871.406", "3485.624"), ("5000", "20000")])
def test_a_figure_that_never_changes_is_taken_with_a_warning(figure, use):
    text = half_hourly("kWh", *[figure] * 4)
    assert totals(text) == f"{use} 0"
    assert f"standing at {figure}," in said(text)
    assert "--readings" not in said(text, readings="interval")


def test_a_stray_zero_does_not_hide_an_idle_register():
    assert "standing at 871.406" in said(half_hourly("kWh", *["871.406"] * 5, "0", "871.406"))


@pytest.mark.parametrize(("unit", "figure"), [("kWh", "0.25"), ("kWh", "10"), ("Wh", "250")])
def test_a_small_flat_load_draws_no_warning(unit, figure):
    assert read(half_hourly(unit, *[figure] * 48)).notes == []


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Export Earnings", "0.07"),
        ("Feed-in credit", "0.07"),
        ("Solar savings", "0.07"),
        ("Export (EUR)", "0.07"),
        ("Export (c/kWh)", "7"),
        ("Feed in tariff", "7"),
        ("Export %", "7"),
        ("Export", "$0.07"),
        ("Export", "0.07 EUR"),
        ("Import spend", "0.07"),
    ],
)
def test_money_and_the_like_are_not_energy(heading, cell):
    text = half_hourly(f"Unit,Consumption,{heading}", f"kWh,1,{cell}", f"kWh,2,{cell}")
    assert totals(text) == "3 0"
    assert f'not used: "{heading}"' in read(text).understood


def test_money_is_not_taken_for_want_of_any_other_figures():
    assert "no column seems to hold" in refusal(half_hourly("Unit,Cost", "kWh,0.1", "kWh,0.2"))


def test_a_unit_or_a_flag_makes_it_energy_whatever_it_is_called():
    assert totals(half_hourly("kWh,Export credit (kWh)", "1,4", "2,3")) == "3 7"
    text = half_hourly("Unit,Usage,Export credit", "kWh,1,4", "kWh,2,3")
    assert totals(text, column="export=Export credit") == "3 7"


def test_exports_with_no_unit_and_a_strange_heading_draw_a_warning():
    text = half_hourly("Unit,Usage,Export Erloes", "kWh,1,4", "kWh,2,3")
    assert '--column "unused=Export Erloes"' in said(text)
    assert '--column "unused=Export Erloes"' in refusal(
        half_hourly("kWh,Export Erloes", "1,4", "2,3")
    )


@pytest.mark.parametrize("heading", ["Delivered", "Supplied", "Bought", "Forward"])
def test_use_is_found_beside_exports(heading):
    assert totals(half_hourly(f"Units,{heading},Received", "kWh,1,4", "kWh,2,3")) == "3 7"


def test_what_was_delivered_comes_before_the_net():
    text = half_hourly("Units,Delivered,Received,Net usage", "kWh,5,4,1", "kWh,4,3,1")
    assert totals(text) == "9 7"


def test_strange_figures_beside_exports_are_asked_about():
    text = half_hourly("Units,Bezug,Received", "kWh,1,4", "kWh,2,3")
    assert "--column reading=Bezug if it does, or --column unused=Bezug" in refusal(text)
    assert totals(text, column="reading=Bezug") == "3 7"
    assert totals(text, column="unused=Bezug") == "0 7"
    assert (
        totals(half_hourly("Units,Row,Temperature,Export", "kWh,1,30.5,4", "kWh,2,31,3")) == "0 7"
    )


def nem12(*channels, end="900\n"):
    """Each channel is its suffix, unit, length and the figure in every interval."""
    return (
        "100,NEM12,202403140100,A,B\n"
        + "".join(
            f"200,NMI0000001,E1,{suffix},{suffix},,M1,{unit},{length},\n"
            f"300,20240313,{f'{figure},' * (1440 // int(float(length)))}A,,,,\n"
            for suffix, unit, length, figure in channels
        )
        + end
    )


USE = ("E1", "KWH", "30", "0.5")


@pytest.mark.parametrize("flags", [{}, {"column": "register=Suffix", "unit": "kWh"}])
@pytest.mark.parametrize(
    ("suffix", "unit"), [("V1", "kV"), ("I1", "A"), ("G1", "pf"), ("T1", "kVAh")]
)
def test_a_nem12_channel_of_anything_else_is_left_out(suffix, unit, flags):
    text = nem12(USE, (suffix, unit, "30", "231"), ("B1", "KWH", "30", "0.1"))
    assert totals(text, **flags) == "24 4.8"
    assert "something other than active electricity" in said(text, **flags)


def test_volts_alone_are_refused_and_volts_in_any_file_are_left_out():
    assert '"V", which is not active energy' in refusal(nem12(("V1", "V", "30", "231")))
    text = half_hourly("Value,Unit", "1,kWh", "2,kWh") + "2024-03-13 00:00,231,V\n"
    assert totals(text, unit="kWh") == "3 0"


@pytest.mark.parametrize(("length", "use"), [("05", "144"), ("030", "24"), ("15.0", "48")])
def test_a_nem12_length_may_be_padded(length, use):
    assert totals(nem12(("E1", "KWH", length, "0.5"))) == f"{use} 0"


def test_nem12_with_no_end_record_draws_a_warning():
    cut = nem12(USE, end="")
    assert "no end record (900) after line 3" in said(cut)
    assert "no end record (900) after line 3" in said(cut + nem12(("B1", "KWH", "30", "1")))
    assert "end record" not in said(nem12(USE, end="900,,,\n\n,,,\n"))


@pytest.mark.parametrize(
    ("case", "column", "kwh"),
    [
        ("idle_register", "kwh", "5228.436"),
        ("money_as_export", "export_kwh", "0.7"),
        ("delivered_left_out", "export_kwh", "2"),
    ],
)
def test_a_file_that_the_second_release_misread_is_replayed_as_it_was(case, column, kwh):
    reader = Reader(FORMATS, ReadOptions(), edition=Edition.SECOND)
    rows = reader.path(CASES / "files" / case / "meter.csv")[0].rows
    assert rows[column].sum() == Decimal(kwh)
    assert ("kwh" in rows.columns) == (case != "delivered_left_out")
