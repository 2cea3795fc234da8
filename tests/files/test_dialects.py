"""However a file is written, it reads as the clean one does, or the flag that is needed is named."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gridsettle.errors import BadFileError
from support.dialects import FORMS, Dialect, dialects, read, workbook, zipped

DAY = date(2021, 7, 13)
TABLES = {
    "prices": (
        ["trading_date", "period", "usep"],
        [(DAY, 1, Decimal("1234.50")), (DAY, 2, Decimal("-7.25"))],
    ),
    "meters": (
        ["trading_date", "period", "meter", "kwh"],
        [(DAY, 1, "Café 1", Decimal("0.482")), (DAY, 2, "Café 1", Decimal("1200.5"))],
    ),
    "standing": (
        ["facility", "account", "kind", "capacity_mw", "valid_from"],
        [("Müller; 1", "A, B", "GRF", Decimal("1000.5"), DAY)],
    ),
}


def read_back(dialect, header, rows, **options):
    return read(dialect.write(header, rows), **options).canonical.select(header).rows()


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("aspect", FORMS)
def test_each_form_reads_as_the_clean_file(table, aspect):
    header, rows = TABLES[table]
    for form in FORMS[aspect]:
        assert read_back(Dialect(**{aspect: form}), header, rows) == rows, form


@pytest.mark.long
@settings(max_examples=150)
@given(
    dialects,
    st.dictionaries(
        st.tuples(st.dates(date(2011, 11, 1), date(2013, 2, 28)), st.integers(1, 48)),
        st.integers(0, 10**8),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([("usep", 2), ("kwh", 3), ("kwh", 0)]),
)
def test_a_table_in_any_dialect_is_never_misread(dialect, values, column):
    name, places = column
    meter = {"meter": "Zoë"} if name == "kwh" else {}
    header = ["trading_date", "period", *meter, name]
    rows = [(*k, *meter.values(), Decimal(n).scaleb(-places)) for k, n in sorted(values.items())]
    flags = {
        "day_first": not dialect.dates.startswith("%m"),
        "decimal": "comma" if dialect.marks[0] == "," else "point",
    }
    assert read_back(dialect, header, rows, **flags) == rows
    # In a file parted by commas, a lone 1.000 is one.
    assume((dialect.delimiter, dialect.marks, places) != (",", ",.", 0))
    try:
        reading = read(dialect.write(header, rows))
        found, said = reading.canonical.select(header).rows(), " ".join(reading.notes)
    except BadFileError as error:
        found, said = None, str(error)
    assert found == rows or "--day-first" in said or "--decimal" in said


def test_a_large_file_reads_as_a_small_one_and_keeps_its_line_numbers():
    rows = [(DAY, p, f"M{n:03}", Decimal(n * p) / 8) for p in range(1, 49) for n in range(1, 60)]
    text = Dialect().write(TABLES["meters"][0], rows).decode()
    assert read(text).canonical.rows() == rows
    with pytest.raises(BadFileError, match=r'line 2834: kwh "x" is not a number'):
        read(text + "2021-07-14,1,M001,x\n")


def test_another_code_page_is_read_when_it_is_named():
    content = "account,participant,role\n新能源,新能源,retailer\n".encode("gbk")
    with pytest.raises(BadFileError, match="--encoding"):
        read(content)
    assert read(content, encoding="gbk").canonical["account"].to_list() == ["新能源"]


def test_a_workbook_gives_each_known_sheet_and_names_the_rest():
    header, rows = TABLES["prices"]
    reading = read(workbook(Notes=[["From finance"]], July=[header, *rows]), "prices.xlsx")
    assert reading.canonical.rows() == rows
    assert reading.notes == ["Left out prices.xlsx/Notes: it holds no known table."]


def test_an_archive_is_taken_in_whole_with_how_each_file_was_read(desk, tmp_path):
    accounts = "account;participant;role\nA;Zoë;retailer\n".encode("cp1252")
    prices = Dialect(marks=",", dates="%d/%m/%Y").write(*TABLES["prices"])
    (path := tmp_path / "july.zip").write_bytes(zipped(a_csv=prices, b_csv=accounts))
    assert desk.ingest_file(path).result == "done"
    first, second = (entry.details.read_as for entry in desk.workspace.journal.entries())
    assert (first["encoding"], first["delimiter"]) == ("cp1252", ";")
    assert (second["decimal"], second["dates"]) == ("comma", "day first")
    path.write_bytes(zipped(a_csv=accounts.replace(b"A;", b"B;"), b_csv="what,is\nthis,file\n"))
    assert desk.ingest_file(path).result == "refused"
    assert desk.sql("select account from accounts") == [("A",)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: zipped(a_csv="0" * 70 * 2**20), "it unpacks to 70 MiB"),
        (lambda: zipped(**{f"{n}_csv": "" for n in range(1001)}), "the limit is 1,000"),
        (lambda: zipped(inner=zipped(a_csv="a")), "an archive within an archive"),
        (lambda: zipped(a_csv="a" * 500)[:-30], "the archive cannot be opened"),
        (lambda: "account,participant,role" + ",x" * 1000 + "\n", "1,003 columns"),
        (lambda: f"account,participant,role\nA,{'x' * 10_001},retailer\n", "10,000 characters"),
    ],
)
def test_a_file_past_a_limit_is_refused(content, message):
    with pytest.raises(BadFileError, match=message):
        read(content())


@pytest.mark.parametrize(
    "cell", ["x" * 200_000, '"' + "x,\n" * 70_000 + '"'], ids=["plain", "quoted"]
)
def test_a_huge_cell_is_refused_before_the_text_is_decoded(cell):
    # The last byte is not text, and would be the fault if the file had been decoded first.
    content = f"account,participant,role\nA,B,retailer\nC,{cell},retailer\n".encode() + b"\0"
    with pytest.raises(BadFileError, match="line 3: a cell is longer than the limit"):
        read(content)


def test_a_huge_file_is_refused_unread(cli, tmp_path):
    with (path := tmp_path / "prices.csv").open("wb") as file:
        file.truncate(3 * 2**30)
    assert "the limit is 2,048 MiB" in cli("read", path, status=1).stderr


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (
            "INFORMATION TYPE,DATE,PERIOD,USEP ($/MWh),LCP ($/MWh),DEMAND (MW),RUSEP ($/MWh),"
            "MAP ($/MWh),MAPT ($/MWh),TPC Applied\nUSEP,13-Jul-2021,2,90.5,0,6000,99,80,500,No\n",
            (DAY, 2, Decimal("90.5"), 6000, 0, 99, 80, 500, False, None),
        ),
        (
            "INFORMATION TYPE,DATE,PERIOD,PRICE ($/MWh),REFERENCE PRICE ($/MWh)\n"
            "MFP,13 Jul 2021,2,7.5,9\n",
            (DAY, 2, Decimal("7.5")),
        ),
        (
            "Date,Period,Demand (MW),USEP ($/MWh)\n13 Jul 2021,23:30-00:00,6000,90.5\n",
            (DAY, 48, Decimal("90.5"), 6000),
        ),
        (
            "INFORMATION TYPE,NODE,DATE,PERIOD,PRICE ($/MWh)\nMEP,GEN : 1,13 Jul 2021,2,88\n",
            (DAY, 2, "GEN : 1", 88),
        ),
    ],
    ids=["price cap columns", "reference price", "real time", "nodal"],
)
def test_emc_layouts_that_are_known_only_by_description(text, row):
    assert read(text).canonical.rows() == [row]
