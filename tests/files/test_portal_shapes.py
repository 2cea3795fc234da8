"""Meter files as portals lay them out. Period n uses n/100 kWh, so a day uses 1176/100."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from support.dialects import read, workbook
from support.following import Refusal, rows_of, total
from support.half_hours import half_hourly, refusal, said, totals

HALF_HOUR = timedelta(minutes=30)
STARTS = [datetime.fromisoformat("2024-03-13") + n * HALF_HOUR for n in range(96)]
USE = [Decimal(n) / 100 for n in range(1, 49)]
DAY = ",".join(map(str, USE))
TWO_DAYS = [(f"2024-03-{day}", n + 1, kwh) for day in (13, 14) for n, kwh in enumerate(USE)]


def long(header, row, foot=""):
    """`row` is a format of the start a, the end b and the use u, or a function of those."""
    make = row if callable(row) else lambda a, b, u: row.format(a=a, b=b, u=u)
    rows = (make(a, a + HALF_HOUR, u) for a, u in zip(STARTS, USE * 2, strict=True))
    return "\n".join([header, *rows, foot])


def wide(header):
    return f"{header}\n2024-03-13,{DAY}\n2024-03-14,{DAY}\n"


def sun(a):
    """0.5 kWh in each half-hour from 09:00 to 17:00, which is 8 kWh a day."""
    return Decimal("0.5") * (9 <= a.hour < 17)


@pytest.fixture
def asked(cli, tmp_path):
    def ask(content, status=1):
        (tmp_path / "file.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return cli("read", tmp_path / "file.csv", status=status)

    return ask


SHAPES = {
    "a word after the time": long("Datum;Uhrzeit;kWh", "{a:%d.%m.%Y;%H:%M} Uhr;{u}"),
    "a weekday": long("Datum;Zeit;kWh", lambda a, b, u: f"{'MD'[a.day - 13]}o, {a:%d.%m.%Y;%H:%M};{u}"),
    "a point in the time": long("Aika;Kulutus (kWh)", "{a.day}.3.2024 {a:%H.%M};{u}"),
    "points after the date": long("Idő;kWh", "{a:%Y. %m. %d. %H:%M};{u}"),
    "year, month and day signs": long("日付,時間,kWh", "2024年3月{a.day}日,{a:%H:%M}\uff5e{b:%H:%M},{u}"),
    "the time first": long("Zeit;kWh", "{a:%H:%M %d/%m/%Y};{u}"),
    "a word before the time": long("Start;kWh", "{a:%B %d, %Y at %I:%M %p};{u}"),
    "a word between two stamps": long("Zeit;kWh", "{a:%d.%m.%Y %H:%M} bis {b:%d.%m.%Y %H:%M};{u}"),
    "a zone's name after its offset": long("Start,kWh", "{a:%a %b %d %Y %H:%M:%S} GMT+0800 (Singapore Standard Time),{u}"),
    "times with a point": long("Pvm;Klo;Kulutus (kWh)", "{a:%d.%m.%Y;%H.%M};{u}"),
    "five columns": long("Year,Month,Day,Hour,Minute,kWh", "2024,3,{a.day},{a.hour},{a.minute},{u}"),
    "an hour and its interval": long("Date,Hour,Delivery Interval,kWh", lambda a, b, u: f"{a:%Y-%m-%d},{a.hour + 1},{a.minute // 30 + 1},{u}"),
    "times as numbers": long("Tag,Zeit,Menge", lambda a, b, u: f"{a:%Y%m%d},{100 * a.hour + a.minute},{u}"),
    "each date once": long("Date,Time,kWh", lambda a, b, u: f"{f'{a:%Y-%m-%d}' * (u == USE[0])},{a:%H:%M},{u}"),
    "daily totals": long("Date,Time,kWh", lambda a, b, u: f"{a:%Y-%m-%d,%H:%M},{u}" + "\n,Jumlah,11.76" * (b.day > a.day), "Semua,,23.52\n"),
    "a total on top": long("Start,kWh\nTotal,23.52", "{a},{u}"),
    "statistics at the foot": long("Zeit;kWh", "{a};{u}", "Insgesamt;23.52\nMittelwert;0.245\nÉdité le 15/03/2024\n"),
    "a long preamble": long("Note\n" * 40 + "Start,kWh", "{a},{u}"),
    "kinds of record": long("HDR,ICPCONS,15/03/2024,96", "DET,0000123456TR123,X,{a:%d/%m/%Y %H:%M}:01,{b:%d/%m/%Y %H:%M}:00,{u}"),
    "current use": long("Period,Current,Unit", "{a},{u},kWh"),
    "a rate's use": long("Start,Peak rate,Unit", "{a},{u},kWh"),
    "reactive rows": long("Zeit;Wert;Einheit", "{a};{u};kWh\n{a};9.5;kvarh"),
    "a unit in Cyrillic": long("Время;Мощность, кВт", lambda a, b, u: f"{a};{2 * u}"),
    "a unit in the title": long("Satuan: Wh\nWaktu,Nilai", lambda a, b, u: f"{a},{int(1000 * u)}"),
    "lettered periods": wide("Tarikh," + ",".join(f"V{n}" for n in range(1, 49))),
    "a day a row with no header": wide("Report"),
    "a column for each day": "Usage\nTime,13/03/2024,14/03/2024,Sum\n" + "".join(f"{a:%H:%M},{u},{u},{2 * u}\n" for a, u in zip(STARTS, USE, strict=False)) + "Total,11.76,11.76,23.52\n",
    "a margin to the left": workbook(A=[[None, "Tag", "Zeit", "kWh"], *([None, a.date(), a.time(), float(u)] for a, u in zip(STARTS, USE * 2, strict=True)), [None, "Summe", None, 23.52]]),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_every_half_hour_is_read_at_once_or_by_the_one_command(cli, asked, shape):
    if (result := asked(SHAPES[shape], status=None)).exit_code:
        result = cli(*Refusal(result.stderr).as_it_stands())
    found = [(r["trading_date"], int(r["period"]), Decimal(r["kwh"])) for r in rows_of(result)]
    assert found == TWO_DAYS
    assert not total(result, "export_kwh")


@pytest.mark.parametrize(
    "text",
    [
        long("Date,Time,kWh", lambda a, b, u: f"{a:%Y-%m-%d,%H:%M},{u}" + "\n,Total,11.75" * (b.day > a.day)),
        long("Zeit;kWh", "{a};{u}", "Insgesamt;23.99\nMittelwert;0.245\n"),
        long("Date,Time,kWh", lambda a, b, u: f"{f'{a:%Y-%m-%d}' * (u != USE[5])},{a:%H:%M},{u}"),
    ],
    ids=["wrong subtotal", "wrong total", "lost date"],
)  # fmt: skip
def test_a_total_that_disagrees_and_a_lost_date_are_still_refused(text):
    assert "line" in refusal(text)


@pytest.mark.parametrize("name", ["Blk 12-03-45", "HT 1.8.0"])
def test_a_name_is_not_respelled_as_a_date(name):
    assert set(read(long("Start,Meter,kWh", f"{{a}},{name},{{u}}")).rows["meter"]) == {name}


@pytest.mark.parametrize(
    "text",
    [
        long("Zeit;HT (kWh);NT (kWh)", lambda a, b, u: f"{a};{u * bool(sun(a))};{u * (not sun(a))}"),
        long("Zeit;Art;kWh", lambda a, b, u: f"{a};Hoch;{u * bool(sun(a))}\n{a};Tief;{u * (not sun(a))}"),
    ],
    ids=["columns", "rows"],
)  # fmt: skip
def test_a_day_tariff_is_not_offered_as_exports(asked, text):
    found = Refusal(asked(text).stderr)
    assert found.as_it_stands()[2:] == ["CHOICE"]
    assert "up to the use: 23.52 kWh." in found.text or "added up: 23.52 kWh." in found.text


@pytest.mark.parametrize("heading", ["Bezug", "Grid supply"])
def test_use_under_any_heading_is_not_dropped_beside_exports(asked, heading):
    text = long(f"Start,{heading},Export (kWh)", lambda a, b, u: f"{a},{u:.2f},{sun(a):.2f}")
    assert "23.52 kWh and 16 kWh exported" in asked(text).stderr


@pytest.mark.parametrize("other", [lambda a, u: sun(a) * u, lambda a, u: f"{20 + u:.1f}"])
def test_exports_alone_are_read_beside_figures_that_are_unlike_use(other):
    text = long("Start,Zusatz,Export (kWh)", lambda a, b, u: f"{a},{other(a, u)},{sun(a)}")
    assert totals(text) == "0 16"


def test_exports_with_no_unit_beside_use_with_one_may_be_money(asked):
    text = long("Start,Usage (kWh),Export value", lambda a, b, u: f"{a},{u},{sun(a)}")
    assert Refusal(asked(text).stderr).as_it_stands()[2:] == ["CHOICE"]


def test_a_lone_column_that_follows_the_sun_draws_a_warning():
    text = long("Zeit;Einspeisung (kWh)", lambda a, b, u: f"{a};{sun(a) * u}")
    assert "nothing at night" in said(text)
    assert "nothing at night" not in said(text.replace("Einspeisung", "Usage"))


@pytest.mark.parametrize(("use", "label"), [("kWh", "Lieferung"), ("Usage (kWh)", "Injection")])
def test_two_labels_that_may_be_directions_draw_a_warning(use, label):
    text = half_hourly(f"Sens,{use}", "Soutirage,1", f"{label},2")
    assert 'passed over "Sens"' in said(text)


def test_a_point_that_parts_thousands_is_asked_about(cli, asked):
    text = "Start;Usage (Wh)\n2024-03-13 00:00;950\n2024-03-13 00:30;1.050\n"
    assert total(cli(*Refusal(asked(text).stderr).as_it_stands())) == 2


def test_a_register_of_whole_kwh_that_hardly_moves_is_asked_about(cli, asked):
    text = half_hourly("kWh", *[617] * 20, *[618] * 20, *[619] * 9)
    assert total(cli(*Refusal(asked(text).stderr).as_it_stands())) == 2


def test_hours_may_be_ranges_of_numbers(cli, asked):
    text = "Fecha;Hora;kWh\n" + "".join(
        f"13/03/2024;{n:02}-{n + 1:02};{n % 2}\n" for n in range(24)
    )
    rows = rows_of(cli(*Refusal(asked(text).stderr).as_it_stands()))
    assert [Decimal(row["kwh"]) * 2 for row in rows] == [0, 0, 1, 1] * 12


def test_reactive_quadrants_are_left_out():
    rows = "".join(f"2024-03-13,{code},{DAY}\n" for code in ("AI", "AE", "RI", "RE"))
    header = "Date,MQ," + ",".join(map(str, range(1, 49)))
    assert totals(f"{header}\n{rows}", unit="kwh") == "11.76 11.76"


@pytest.mark.parametrize(
    ("suffixes", "wanted"),
    [
        ("E1 F1", "11.76 0"),
        ("E1 E2 N1 B1 C1", "23.52 11.76"),
        ("D1 A1", "11.76 11.76"),
        ("EA BA", "11.76 11.76"),
        ("C1", "0 11.76"),
    ],
)
def test_nem12_counts_the_same_energy_once(suffixes, wanted):
    channel = "200,6001000001,E1,{0},{0},N1,M1,KWH,30,\n300,20240313,{1},A,,,,\n"
    channels = "".join(channel.format(suffix, DAY) for suffix in suffixes.split())
    assert totals(f"100,NEM12,202403160000,A,B\n{channels}900\n") == wanted


def test_no_command_is_offered_that_would_leave_most_rows_at_fault(asked):
    text = asked(long("Masa,Guna", "{a:%Y-%m-%d %H:%M}:17,{u}")).stderr
    assert "is not on a whole minute" in text
    assert "To read it so" not in text


def test_calc_offers_the_command_that_puts_a_file_in_plain_columns(cli, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    (folder / "usage.csv").write_text(long("Masa,Guna", "{a},{u}"))
    found = Refusal(cli("calc", folder, "--out", tmp_path / "out", status=1).stderr)
    assert total(cli(*found.as_it_stands())) == Decimal("23.52")
