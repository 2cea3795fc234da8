from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import gridsettle
from gridsettle.errors import BadFileError
from support.dialects import read
from support.files import DATA, needs_real_data, read_rows

HEADER = "trading_date,period,account,weq_mwh\n"
CLEAN = HEADER + "2021-07-05,1,Café,1.5\n2021-07-05,2,Café,0.482\n"
ROWS = [
    (date(2021, 7, 5), 1, "Café", Decimal("1.5")),
    (date(2021, 7, 5), 2, "Café", Decimal("0.482")),
]


def problems(content, name="file.csv"):
    with pytest.raises(BadFileError) as refusal:
        read(content, name)
    return refusal.value.problems


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "Withdrawals for July\n\n" + CLEAN + ",,,\n\n",
        CLEAN.replace(HEADER, "Trading Date,PERIOD,Account,WEQ (MWh)\n"),
        CLEAN.replace("2021-07-05", "5-Jul-21"),
        CLEAN.replace("2021-07-05", "2021-07-05 00:00:00"),
        CLEAN.replace("0.482", "0.48200000000000004"),
        CLEAN.replace("0.482", "4.82E-1"),
        CLEAN + "2021-07-05,1,Café,1.500\n",
    ],
    ids=repr,
)
def test_spellings_of_one_table_read_the_same(content):
    assert read(content).canonical.rows() == ROWS


def test_parquet_reads_like_csv(tmp_path):
    frame = read(CLEAN).canonical.cast({"weq_mwh": pl.Float64})
    frame.write_parquet(tmp_path / "any.parquet")
    assert gridsettle.read(tmp_path / "any.parquet").rows() == ROWS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2021-07-05,99,A,1", "period 99 does not exist; 5 Jul 2021 has 48."),
        ("2021-07-05,0,A,1", "period 0 does not exist; 5 Jul 2021 has 48."),
        ("2021-07-05,1.5,A,1", 'period "1.5" is not a whole number.'),
        ("40 Jul 2021,1,A,1", 'trading_date "40 Jul 2021" is not a date.'),
        ("05/07/2021,1,A,1", "whether the day or the month is first"),
        ("9999-12-31,1,A,1", "is outside the years"),
        ("2021-07-05,1,A,abc", 'weq_mwh "abc" is not a number.'),
        ("2021-07-05,1,A,inf", 'weq_mwh "inf" is not a number.'),
        ("2021-07-05,1,A,1.0005", 'weq_mwh "1.0005" has more than 3 decimal places.'),
        ("2021-07-05,1,A,1e30", 'weq_mwh "1e30" is too large.'),
        ("2021-07-05,1,A,-1", 'weq_mwh "-1.000" of account "A" is negative.'),
        ("2021-07-05,1,,1", "account is blank."),
        ("2021-07-05,1,operator:meuc,1", "kept for the operator's own accounts"),
        ("2021-07-05,1,A\x1b[2J,1", "control character"),
        ("2021-07-05,1,A", "the row has 3 values, but the header has 4 columns."),
        ("2021-07-05,1,A,1,234", "the row has 5 values, but the header has 4 columns."),
        ('2021-07-05,1,"A,1', "not a row of CSV"),
        ("2021-07-05,1,Café,2", "as line 2, but different values."),
    ],
)
def test_a_bad_row_is_named_with_its_file_line_value_and_cause(line, message):
    [problem] = problems(f"{CLEAN}\n{line}\n")
    assert problem.startswith("file.csv, line 5: ")
    assert message in problem


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("", "a.csv", "the file is empty"),
        ("name,age\nx,1\n", "a.csv", "not that of any known table"),
        ("trading_date,period,account,mwh\n", "withdrawals.csv", "has no column weq_mwh"),
        (HEADER.strip() + ",weq_mwh\n", "a.csv", "weq_mwh is in the header twice"),
        ("account,participant,role\nA,B,king\n", "a.csv", "not one of generator, retailer, mssl"),
        (b"\x89PNG\r\n\x1a\n\x00", "a.csv", "not UTF-8"),
        (b"PAR1 and no more", "a.parquet", "not a flat Parquet table"),
    ],
)
def test_a_file_that_is_no_table_is_refused(content, name, message):
    assert message in problems(content, name)[0]


def test_a_long_list_of_faults_is_cut_short():
    listed = problems(HEADER + "".join(f"2021-07-05,1,A{n},x\n" for n in range(100)))
    assert listed[-1] == "... and 75 more."


@pytest.mark.parametrize("blank", ["", "-", "NA"])
def test_no_value_is_missing_and_not_zero(blank):
    reading = read(f"{HEADER}2021-07-05,1,A,{blank}\n")
    assert reading.rows["weq_mwh"].to_list() == [None]
    assert "first at line 2" in reading.notes[0]


def test_a_misspelt_column_is_pointed_out():
    notes = read(HEADER.strip() + ",wcq_mhw\n2021-07-05,1,A,1,2\n").notes
    assert notes == ['Ignored "wcq_mhw": withdrawals has no such column.']


EMC = '"INFORMATION TYPE","DATE","PERIOD","PRICE ($/MWh)"\n'


@pytest.mark.parametrize(("label", "column"), [("USEP", "usep"), ("MFP", "mfp")])
def test_emc_files_with_one_header_are_told_apart_by_their_rows(label, column):
    reading = read(f'{EMC}"{label}","05 Jul 2021","1","7.50"\n', "USEP.csv")
    assert reading.canonical.columns == ["trading_date", "period", column]


def test_an_emc_file_of_an_unknown_or_mixed_kind_is_refused():
    assert '"LCP" file' in problems(f"{EMC}LCP,05 Jul 2021,1,1\n")[0]
    mixed = f"{EMC}MFP,05 Jul 2021,1,1\nMFP,05 Jul 2021,2,1\nUSEP,05 Jul 2021,3,1\n"
    assert problems(mixed) == ['file.csv, line 4: the row is marked "USEP" in a file of MFP.']


def test_the_register_becomes_dated_rows():
    register = (
        "INFORMATION TYPE,DATE,MARKET PARTICIPANT,FACILITY NAME,FACILITY REGISTRATION STATUS,"
        "MAX GENERATION CAPACITY (MW)\n"
        "RC,01 Jul 2021,P,UPRATED,GRF,10\nRC,02 Jul 2021,P,UPRATED,GRF,10\n"
        "RC,03 Jul 2021,P,UPRATED,GRF,12\nRC,01 Jul 2021,P,RETIRED,GSF,1\n"
        "RC,01 Jul 2021,P,LOAD,-,-\n"
    )
    assert read(register).canonical["facility", "capacity_mw", "valid_from", "valid_to"].rows() == [
        ("RETIRED", 1, date(2021, 7, 1), date(2021, 7, 2)),
        ("UPRATED", 10, date(2021, 7, 1), date(2021, 7, 3)),
        ("UPRATED", 12, date(2021, 7, 3), None),
    ]


@needs_real_data
@pytest.mark.parametrize(
    ("file", "column", "headers"),
    [
        ("USEP_Mar-2011.csv", "usep", ["PRICE ($/MWh)"]),
        ("USEP_Aug-2014.csv", "demand_mw", ["DEMAND (MW)"]),
        ("USEP_Jul-2021.csv", "usep", ["USEP ($/MWh)"]),
        ("USEP_Jan-2023.csv", "usep", ["USEP ($/MWh)"]),
        ("resaved/USEP_08Nov2023.csv", "usep", ["USEP ($/MWh)"]),
        ("MFP_Jul-2021.csv", "mfp", ["PRICE ($/MWh)"]),
        ("MRP_Jul-2021.csv", "mrp", ["PRICE ($/MWh)"]),
        ("WEP_Jul-2021.csv", "heuc", ["HEUR ($/MWh)", "HLCU ($/MWh)"]),
        ("WEP_10Oct2023_to_09Nov2023.csv", "pso_fee", ["PSO Fees ($/MWh)"]),
    ],
)
def test_real_emc_files_are_read_whole(file, column, headers):
    rows = read_rows(DATA / "emc" / file)
    frame = gridsettle.read(DATA / "emc" / file)
    assert frame.height == len(rows)
    assert frame[column].sum() == sum(Decimal(row[name]) for row in rows for name in headers)


@needs_real_data
def test_the_real_register_gives_each_generating_facility_once():
    rows = read_rows(DATA / "emc/RC_Jan-2021.csv")
    generating = {r["FACILITY NAME"] for r in rows if r["FACILITY REGISTRATION STATUS"] != "-"}
    assert gridsettle.read(DATA / "emc/RC_Jan-2021.csv")["facility"].to_list() == sorted(generating)


@needs_real_data
def test_the_damaged_file_is_refused_with_both_lines(cli):
    assert cli("read", DATA / "emc/damaged/USEP_Jan-2023.csv", status=1).stderr.splitlines() == [
        "USEP_Jan-2023.csv, line 316: period 99 does not exist; 7 Jan 2023 has 48.",
        'USEP_Jan-2023.csv, line 987: DATE "40 Jan 2023" is not a date.',
        "Nothing was taken from this file.",
    ]
