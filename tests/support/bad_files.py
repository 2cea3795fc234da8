"""Small files that ask for far more than their size, and a command that is safe to try them on."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile

import polars as pl
import xlsxwriter

from support.files import CASES
from support.processes import COMMAND, environment

CAP_BYTES = 2 * 2**30
ACCOUNTS = [("account", "participant", "role"), ("GEN", "Gen Co", "generator")]
_CAPPED = (
    "import os, resource, sys; kind, most = getattr(resource, sys.argv[1]), int(sys.argv[2]);"
    "resource.setrlimit(kind, (most, most)); os.execv(sys.argv[3], sys.argv[3:])"
)


def capped(*arguments, limit="RLIMIT_DATA", most=CAP_BYTES, program=COMMAND):
    """The words that run a command under a limit."""
    return [sys.executable, "-c", _CAPPED, limit, str(most), *program, *map(str, arguments)]


def run_capped(*arguments, **how):
    words = capped(*arguments, **how)
    return subprocess.run(words, capture_output=True, text=True, env=environment(), timeout=240)


def zipped(members, packing=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", packing) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(rows=ACCOUNTS, stray=None, value="x"):
    """With a `value` of None, the stray cell is only formatted."""
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("July")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        if stray:
            sheet.write(stray, value, book.add_format({"bold": True}))
    return content.getvalue()


def xlsx_changed(content, old, new):
    members = members_of(content)
    sheet = members[name := "xl/worksheets/sheet1.xml"]
    assert old in sheet
    return zipped(members | {name: sheet.replace(old, new)})


def ods(more=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ACCOUNTS
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="July">{rows}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def ods_rows(rows, columns, filled=True):
    value = ' office:value-type="float" office:value="1"' * filled
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}"{value}/></table:table-row>'
    )


def xlsb(*cells):
    """Only as much of one as says where its cells are."""
    records = b"".join(
        b"\x00\x04" + struct.pack("<I", row) + b"\x05\x10" + struct.pack("<IId", column, 0, 1)
        for row, column in cells
    )
    return zipped({"[Content_Types].xml": "<Types/>", "xl/worksheets/sheet1.bin": records})


def parquet(rows, name="x"):
    frame = pl.select(
        account=pl.repeat(name, rows, dtype=pl.Categorical),
        participant=pl.lit("P"),
        role=pl.lit("retailer"),
    ).to_arrow()
    import pyarrow.parquet as pq

    pq.write_table(frame, content := io.BytesIO(), compression="zstd", store_schema=False)
    return content.getvalue()


def _wide_header():
    header = ",".join([*ACCOUNTS[0], *(f"c{number}" for number in range(990))])
    return f"{header}\n".encode() + b"a\n" * 1_000_000


def _repeated_text():
    rows = [ACCOUNTS[0], *[("x" * 30_000,) * 3] * 2_000]
    return xlsx(rows)


def _workbooks_in_a_zip():
    one = zipped(members_of(xlsx()) | {"xl/media/blank": bytes(30 * 2**20)})
    return zipped({f"{number}.xlsx": one for number in range(200)})


# Each file's name, how to make it, and what its refusal says.
REFUSED = {
    "corner.xlsx": (lambda: xlsx(stray="XFD1048576"), 'cell XFD1048576 of sheet "July"'),
    "column_301.xlsx": (lambda: xlsx(stray="KO1048576"), "cell KO1048576"),
    "last_column.xlsx": (lambda: xlsx(stray="XFD2"), "cell XFD2"),
    "false_extent.xlsx": (
        lambda: xlsx_changed(xlsx(stray="ZZ999999"), b'ref="A1:ZZ999999"', b'ref="A1:C2"'),
        "cell ZZ999999",
    ),
    "no_addresses.xlsx": (
        lambda: xlsx_changed(xlsx(stray="A1048576"), b'<c r="A1048576"', b"<c/>" * 300 + b"<c"),
        "cell KO1048576",
    ),
    "repeated_text.xlsx": (_repeated_text, "it unpacks to"),
    "zipped_corner.zip": (
        lambda: zipped({"a.xlsx": xlsx(stray="XFD1048576")}),
        "a.xlsx: cell XFD1048576",
    ),
    "workbooks.zip": (_workbooks_in_a_zip, "it unpacks to"),
    "nested.zip": (lambda: zipped({"a.zip": zipped({"a.csv": "a"})}), "archive within an archive"),
    "corner.ods": (
        lambda: ods(ods_rows(10**6, 900, filled=False) + ods_rows(1, 900)),
        "cell AHP1000003",
    ),
    "repeats.ods": (lambda: ods(ods_rows(10**6, 900)), "it unpacks to"),
    "corner.xls": ((CASES / "stray_cell.xls").read_bytes, "cell IV65536"),
    "corner.xlsb": (lambda: xlsb((0, 0), (1048575, 16383)), "cell XFD1048576"),
    "long_name.parquet": (lambda: parquet(10**6, "x" * 9_000), "it unpacks to"),
    "many_rows.parquet": (lambda: parquet(4 * 10**6), "it unpacks to"),
    "zipped_name.zip": (
        lambda: zipped({"a.parquet": parquet(10**5, "x" * 9_000)}),
        "it unpacks to",
    ),
    "accounts.csv.gz": (lambda: gzip.compress(bytes(10**6)), "this is a gzip archive"),
    "wide_header.csv": (_wide_header, "993 columns"),
    "many_columns.csv": (lambda: b"a," * 500_000 + b"a\n1\n", "columns"),
    "long_line.csv": (lambda: b"account,participant\n" + b"x" * 10**7, "a cell is longer"),
}
