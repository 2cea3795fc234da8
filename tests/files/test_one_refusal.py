"""A refusal shows the likeliest reading, says what only the user can choose, and gives one command."""

import json
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

import gridsettle
from support.dialects import workbook, zipped
from support.files import CASES, write_rows
from support.following import Refusal, rows_of, total
from support.half_hours import half_hourly, said, totals
from support.half_hours import refusal as refusal_of
from support.markets import every_period

DAY = "2024-03-13"
BANK = (
    "Kontoauszug\nKonto;123456\n\nTag;Auftraggeber;Zweck;Ref;Soll;Haben;Saldo\n"
    "13.03.2025;Ret Co;20250301-RET;B001;;1.000,50;11.000,50\n"
    "14.03.2025;Gen Co;20250301-GEN;B002;400,00;;10.600,50\n"
    "15.03.2025;Ret Co;20250302-RET;B003;;2.000,00;12.600,50\n"
)


@pytest.fixture
def refused(cli, tmp_path):
    def read(content, *flags, name="file.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Refusal(cli("read", tmp_path / name, *flags, status=1).stderr)

    return read


def choosing(refusal, *flags):
    return [word for word in refusal.as_it_stands() if word != "CHOICE"] + list(flags)


@pytest.mark.parametrize(
    ("content", "use"),
    [
        (f"Tarikh,Masa,Usage\n{DAY},00:00,1\n{DAY},00:30,2\n", 3),
        (f"Zeit;Menge\n{DAY} 00:00;1,5\n{DAY} 00:30;1,5\n", 3),
        (f"Von,Bis,Menge,EUR\n{DAY} 00:00,{DAY} 00:30,1,9\n{DAY} 00:30,{DAY} 01:00,2,9\n", 3),
        (f"日期,时段,电量\n{DAY},1,1\n{DAY},2,2\n{DAY},3,1\n", 4),
        ("Tag," + ",".join(map(str, range(1, 49))) + f"\n{DAY}" + ",1" * 48 + "\n", 48),
        (f"{DAY} 00:00,4\n{DAY} 00:30,2\n{DAY} 01:00,1\n", 7),
        (f"Laporan\nMasa,Guna\n{DAY} 00:00,1\n{DAY} 00:30,2\nJumlah,3\n", 3),
        ("Tag;Zeit;Stand\n20240313;00:00;1.234,50\n20240313;00:30;1.235,00\n20240313;01:00;1.236,25\n", "1.75"),
        (f"时间,电量\n{DAY} 00:00,1\n{DAY} 00:30,2\n".encode("gbk"), 3),
        (zipped(a_csv=f"$(id) 'x',-y\n{DAY} 00:00,1\n{DAY} 00:30,2\n"), 3),
        (workbook(Nota=[["Sila baca"]], Data=[["Masa", "Guna"], [f"{DAY} 00:00", 1], [f"{DAY} 00:30", 2]]), 3),
        (workbook(Data=[[f"{DAY} 00:00", 4], [f"{DAY} 00:30", 2], [f"{DAY} 01:00", 1]]), 7),
    ],
    ids=range(12),
)  # fmt: skip
def test_the_command_as_it_stands_gives_the_use(cli, refused, content, use):
    refusal = refused(content)
    assert total(cli(*refusal.as_it_stands())) == Decimal(use)
    assert f"; {use} kWh." in refusal.text


def test_five_questions_come_at_once_with_the_first_rows(cli, refused):
    times = (datetime.fromisoformat("2024-03-04 05:00") + timedelta(hours=n) for n in range(6))
    figures = ["1,500", "2,500", "-1,000", "1,250", "1,750", "3,000"]
    rows = "".join(f"{t:%d/%m/%Y %H:%M};{f}\n" for t, f in zip(times, figures, strict=True))
    refusal = refused(f"Zeit;Menge\n{rows}")
    assert "  2     2024-03-04    11      METER  0.750000  estimated  0.000000" in refusal.text
    assert len(refusal.questions) == 5
    result = cli(*refusal.as_it_stands())
    assert (total(result), total(result, "export_kwh")) == (10, 1)


@pytest.mark.parametrize(
    ("text", "flags", "use"),
    [
        (
            f"Zeit,Bezug,Abgabe\n{DAY} 00:00,1,5\n{DAY} 00:30,2,4\n",
            ["--column", "reading=Bezug"],
            3,
        ),
        (half_hourly("Menge", "250", "310", "120"), ["--unit", "Wh"], "0.68"),
        (half_hourly("kWh,Multiplier", "1,40", "2,40"), ["--column", "unused=Multiplier"], 3),
        (half_hourly("kWh", '"1,250"', '"2,500"'), ["--decimal", "point"], 3750),
    ],
)
def test_a_choice_that_the_cells_do_not_favour_is_not_made(cli, refused, text, flags, use):
    refusal = refused(text)
    assert cli(*refusal.as_it_stands(), status=None).exit_code
    assert " ".join(flags) in [" ".join(choice) for choice in refusal.questions[0][1]]
    assert total(cli(*choosing(refusal, *flags))) == Decimal(use)


def test_directions_are_never_offered_to_be_added_up(refused):
    text = refused((CASES / "files/direction_words/meter.csv").read_text()).text
    assert '--export-word Jual  # "Jual" is an export, and the other is the use: 14.4 kWh' in text
    assert "register" not in text


@pytest.mark.parametrize("figures", [("-1", "-2", "0"), ("1", "-999", "2")])
def test_no_command_makes_exports_of_negative_use_or_of_a_mark_for_no_reading(refused, figures):
    text = refused(half_hourly("kWh", *figures)).text
    assert "is negative" in text
    assert "To read it so" not in text


def test_a_fault_in_the_use_does_not_make_another_column_the_answer(refused):
    rows = [
        f"{DAY} {n // 2:02}:{n % 2 * 30:02},{'x' if n == 3 else n % 3 + 1},{7 - n % 5}"
        for n in range(8)
    ]
    refusal = refused("\n".join(["Zeit,Bezug,Preis", *rows, ""]))
    assert "CHOICE" in refusal.command
    assert '"Bezug" alone, but the file then has faults' in refusal.text


def test_a_repeated_hour_leads_to_the_zone_whose_clocks_went_back(cli, refused):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = "".join(f"2023-10-29 {time},{n}\n" for time, n in zip(times, "314159", strict=True))
    refusal = refused(f"Start,kWh\n{rows}")
    assert total(cli(*choosing(refusal, "--timezone", "Europe/Berlin"))) == 23
    assert "--timezone Europe/Berlin" in refusal.text


def test_the_command_for_a_bill_keeps_all_that_was_given(cli, tmp_path):
    prices = write_rows(tmp_path / "my prices.csv", every_period(["2021-07-14"], usep=100))
    meter = CASES / "files/unknown_headings_no_hint/meter.csv"
    given = ["--meter", meter, "--prices", prices, "--out", tmp_path, "--meter-id", "Shop 1"]
    command = Refusal(
        cli("bill", *given, "--fixed-rate", "20c/kWh", status=1).stderr
    ).as_it_stands()
    # 12 kWh at 100.00 a MWh, and at 20 cents.
    found = json.loads(cli(*command, "--json").stdout)
    assert (found["total"], found["fixed_total"]) == ("1.20", "2.40")
    assert "Shop 1" in command


def test_python_is_given_arguments():
    with pytest.raises(gridsettle.GridsettleError, match="give: readings='register'"):
        gridsettle.read(CASES / "files/idle_register/meter.csv")


def test_a_banks_statement_gives_its_receipts_and_not_its_payouts_or_balance(cli, refused):
    rows = rows_of(cli(*refused(BANK).as_it_stands()))
    assert [list(row.values()) for row in rows] == [
        ["B001", "2025-03-13", "Ret Co", "1000.50", "20250301-RET"],
        ["B003", "2025-03-15", "Ret Co", "2000.00", "20250302-RET"],
    ]


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        (["100.00,x", "-50.00,x", "7.00,x"], ["--column", "paid_out=Amount"]),
        (["100.00,H", "50.00,S", "7.00,H"], ["--column", "paid_out=Way", "--export-word", "S"]),
    ],
)
def test_only_the_user_can_say_that_money_was_paid_out(cli, refused, rows, flags):
    lines = [f"13/03/2025,Firm {'ABC'[n]},B{n},{row}" for n, row in enumerate(rows)]
    refusal = refused("\n".join(["Date,Payer,Reference,Amount,Way", *lines, ""]))
    assert "CHOICE" in refusal.command
    assert " ".join(flags) in refusal.text
    assert total(cli(*choosing(refusal, *flags)), "amount") == 107


def test_any_table_may_have_other_headings(cli, refused):
    text = f"trading_date,period,Kunde,Menge\n{DAY},1,ACME,1.5\n{DAY},2,ACME,2.25\n"
    result = cli(*refused(text, name="withdrawals.csv").as_it_stands())
    assert total(result, "weq_mwh") == Decimal("3.75")
    assert {row["account"] for row in rows_of(result)} == {"ACME"}


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        (["--table", "receipts"], '--table cannot be "receipts". The tables are'),
        (["--table", "payments", "--column", "sum=Haben"], "The roles in payments are reference,"),
        (
            ["--table", "payments", "--column", "amount=Soll", "--column", "reference=Soll"],
            "two roles",
        ),
    ],
)
def test_a_wrong_table_or_role_is_named(refused, flags, wanted):
    assert wanted in refused(BANK, *flags).text


def test_credit_support_must_say_whose_it_is(refused):
    text = refused("instrument,amount\nLC-1,5000\n", name="credit_support.csv").text
    assert "looks like credit_support, but the header has no column participant" in text


def test_a_last_line_of_marks_is_no_participant(cli, tmp_path):
    (file := tmp_path / "participants.csv").write_text(
        "participant,email\nRet Co,a@b.example\n```\n"
    )
    result = cli("read", file)
    assert [row["participant"] for row in rows_of(result)] == ["Ret Co"]
    assert 'Left out line 3, "```"' in result.stderr


def test_a_figure_that_stands_still_is_asked_about_in_a_file_that_is_refused_anyway(refused):
    refusal = refused(half_hourly("Stand", *["871.406"] * 6))
    assert refusal.questions[0] == ("CHOICE", [["--readings register"], ["--readings interval"]])


def test_no_command_is_given_for_a_running_total_beside_use(refused):
    rows = (f"0.{n * 5 % 7 + 1},{1000 + n * n}" for n in range(30))
    text = refused(half_hourly("Usage kWh,Export kWh", *rows)).text
    assert "No flag reads both rightly" in text
    assert "To read it so" not in text


def test_use_that_is_known_by_its_unit_alone_does_not_hide_the_columns_beside_it(cli, refused):
    rows = [f"0.5,{'0.2' if 18 <= n < 28 else '0.0'}" for n in range(48)]
    text = half_hourly("Verbrauch,Einspeisung (kWh)", *rows)
    assert 'passed over "Verbrauch"' in said(text)
    result = cli(*refused(text.replace(DAY, "04/03/2024")).as_it_stands())
    assert (total(result), total(result, "export_kwh")) == (24, 2)


def test_nem12_volts_with_no_unit_are_left_out_and_a_broken_end_is_called_so():
    text = (CASES / "files/nem12_other_channel/meter.csv").read_text()
    assert totals(text.replace(",M1,V,", ",M1,,")) == "24 0"
    assert "Is the file cut short?" in refusal_of(text.strip().removesuffix("0"))


def test_a_directions_day_and_night_registers_are_offered_together(cli, refused):
    rows = [
        f"{DAY} {n // 2:02}:{n % 2 * 30:02},{way} {'Tag' if 12 <= n < 44 else 'Nacht'},{kwh}"
        for n in range(48)
        for way, kwh in (("Kauf", 0.5), ("Verkauf", 0.25 * (20 <= n < 28)))
    ]
    result = cli(*refused("\n".join(["Zeit,Art,Menge", *rows, ""])).as_it_stands())
    assert (total(result), total(result, "export_kwh")) == (24, 2)
