"""Exports that are marked by a sign, or by a word that only the user knows."""

import pytest

import gridsettle
from gridsettle.console.typed_values import reading_options
from gridsettle.errors import GridsettleError
from gridsettle.intake.read_files import as_taken
from gridsettle.settings import ReadOptions, read_options
from support import steps
from support.desk import Desk
from support.dialects import read
from support.files import CASES
from support.half_hours import half_hourly, refusal, said, totals

SIGNED = {"negative_is_export": True}


def marked(heading, *labels):
    """Two half-hours. The first label has 1 kWh in each, the second 10 and the third 100."""
    rows = (
        f"2024-03-13 00:{minute},{label},{10**n}\n"
        for minute in ("00", "30")
        for n, label in enumerate(labels)
    )
    return f"Start,{heading},kWh\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("text", "flags", "wanted"),
    [
        (half_hourly("kWh", "1", "-0.25", "-2", "4", minutes=15), {}, "5 2.25"),
        (half_hourly("Net (kW)", "3", "-1"), {}, "1.5 0.5"),
        (half_hourly("kWh", "3", "-1", minutes=60), {"split_hours": True}, "3 1"),
        (half_hourly("kWh,CT", "0.3,40", "-0.1,40"), {"column": "multiplier=CT"}, "12 4"),
        (half_hourly("Import kWh,Export kWh", "3,0", "1,-2"), {}, "4 2"),
        ("trading_date,period,meter,kwh\n2024-03-13,1,M,3\n2024-03-13,2,M,-1\n", {}, "3 1"),
    ],
)
def test_negative_readings_become_exports_and_never_cancel_use(text, flags, wanted):
    assert refusal(text, **flags).count("--negative-is-export") == 1
    assert totals(text, **SIGNED, **flags) == wanted


def test_a_blank_net_reading_is_neither_zero_use_nor_zero_exports():
    rows = read(half_hourly("kWh", "3", "", "-1"), **SIGNED).rows
    assert rows.select("kwh", "export_kwh").rows() == [(3, 0), (None, None), (0, 1)]


def test_a_sign_that_could_mean_two_things_is_refused():
    twice = half_hourly("Net kWh,Export kWh", "3,0", "-1,1")
    assert '--column "unused=Export kWh"' in refusal(twice, **SIGNED)
    assert totals(twice, column="unused=Export kWh", **SIGNED) == "3 1"
    assert "both signs" in refusal(half_hourly("Export kWh", "3", "-1"), **SIGNED)
    assert "not both" in refusal(half_hourly("kWh", "3", "1"), readings="register", **SIGNED)


@pytest.mark.parametrize(
    ("heading", "bought", "sold"),
    [
        ("Direction", "Beli", "Jual"),
        ("Arah", "Beli", "Jual"),
        ("Flow", "1", "19"),
        ("Direction", "+", "-"),
    ],
)
def test_the_word_for_an_export_is_asked_for(heading, bought, sold):
    text = marked(heading, bought, sold)
    assert f"--export-word {sold}" in refusal(text)
    assert totals(text, export_word=sold.upper()) == "2 20"
    assert totals(text, export_word=bought) == "20 2"


@pytest.mark.parametrize("labels", [("Received", "Delivered"), ("E", "B"), ("买", "卖")])
def test_the_users_word_overrules_ours(labels):
    assert totals(marked("Direction", *labels), export_word=labels[1]) == "2 20"


def test_a_third_word_is_not_guessed():
    text = marked("Direction", "Beli", "Jual", "Lain")
    assert "--export-word Lain" in refusal(text, export_word="Jual")
    assert totals(text, export_word=["Jual", "Lain"]) == "2 220"
    assert totals(text, export_word="Jual", column="register=Direction") == "202 20"


def test_a_word_that_is_not_there_is_not_ignored_in_silence():
    assert 'No row is marked "Jual"' in said(half_hourly("kWh", "1", "2"), export_word="Jual")
    assert "--export-word Jual" in refusal(marked("Direction", "Beli", "Jual"), export_word="Jaul")
    with pytest.raises(GridsettleError, match="blank"):
        read_options({"export_word": " "})


def test_the_flags_come_from_python_and_the_form_and_survive_the_journal():
    path = CASES / "files" / "direction_words" / "meter.csv"
    assert str(gridsettle.read(path, export_word="Jual")["export_kwh"].sum()) == "4.800000"
    options = reading_options({"export_word": "Jual\r\nLain", "negative_is_export": "true"})
    recorded = options.model_dump(mode="json", exclude_defaults=True)
    assert recorded == {"export_word": ["Jual", "Lain"], "negative_is_export": True}
    assert read_options(recorded) == options
    assert reading_options({}) == ReadOptions()


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "flags", "exported"),
    [
        ("signed_net_use", SIGNED, "3.200000"),
        ("direction_words", {"export_word": "Jual"}, "4.800000"),
    ],
)
def test_a_file_on_the_record_is_read_again_with_its_flag(tmp_path, case, flags, exported):
    desk = Desk(tmp_path / "workspace")
    with (workspace := desk.workspace).exclusive():
        desk.commit(
            steps.take_in(workspace, CASES / "files" / case / "meter.csv", read_options(flags))
        )
    [entry] = desk.workspace.journal.done(["ingest"])
    assert str(as_taken(desk.workspace, entry)["meter_reads"]["export_kwh"].sum()) == exported
