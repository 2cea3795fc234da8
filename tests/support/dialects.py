"""Writing a table as other people's software would, with none of the product's code."""

import csv
import io
import zipfile
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import openpyxl
from hypothesis import strategies as st

from gridsettle.markets.nems.market import NEMS
from gridsettle.readers.market_formats import load_formats
from gridsettle.readers.reader import Reader
from gridsettle.settings import read_options


def read(content, name="file.csv", market=NEMS, **options):
    content = content.encode() if isinstance(content, str) else content
    return Reader(load_formats(market.name), read_options(options)).file(name, content)[0]


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in files.items():
            archive.writestr(name.replace("_csv", ".csv"), own)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@dataclass(frozen=True)
class Dialect:
    container: str = "csv"
    encoding: str = "utf-8"
    delimiter: str = ","
    line_end: str = "\n"
    marks: str = "."
    """The decimal mark, then any thousands separator."""
    currency: str = "{}"
    dates: str = "%Y-%m-%d"
    headers: str = "lower"
    title: bool = False
    empty_rows: bool = False
    extra_column: bool = False
    reversed_columns: bool = False
    quote_all: bool = False

    def cell(self, value):
        if self.container == "xlsx":
            return float(value) if isinstance(value, Decimal) else value
        if isinstance(value, date):
            serial = (value - date(1899, 12, 30)).days
            return serial if self.dates == "serial" else value.strftime(self.dates)
        if isinstance(value, Decimal):
            marks = str.maketrans({".": self.marks[0], ",": self.marks[1:]})
            return self.currency.format(f"{value:,f}".translate(marks))
        return value

    def write(self, header, rows):
        names = [getattr(str, self.headers)(name) for name in header]
        if self.headers == "title":
            names = [f" {name.replace('_', ' ')} " for name in names]
        table = [names, *([self.cell(value) for value in row] for row in rows)]
        if self.extra_column:
            table = [[*row, "checked" if n else "Remarks"] for n, row in enumerate(table)]
        if self.reversed_columns:
            table = [row[::-1] for row in table]
        if self.empty_rows:
            table = [*table[:2], [], *table[2:], [""] * len(table[0])]
        if self.title:
            table = [["Monthly export"], [], *table]
        if self.container == "xlsx":
            return workbook(Sheet1=table)
        csv.writer(
            text := io.StringIO(),
            delimiter=self.delimiter,
            lineterminator=self.line_end,
            quoting=csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL,
        ).writerows(table)
        content = text.getvalue().encode(self.encoding)
        return zipped(data_csv=content) if self.container == "zip" else content


FORMS = {
    "container": ["csv", "zip", "xlsx"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"],
    "delimiter": [",", ";", "\t"],
    "line_end": ["\n", "\r\n", "\r"],
    "marks": [".", ".,", ",", ",.", ", ", ",\xa0", ".'"],
    "currency": ["{}", "${}", "S$ {}", "{} €"],
    "dates": [
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y"),
        *("%B %d, %Y", "%Y%m%d", "%Y/%m/%d", "%a, %d %b %Y", "serial"),
    ],
    "headers": ["lower", "upper", "title"],
    **{
        name: [False, True]
        for name in ("title", "empty_rows", "extra_column", "reversed_columns", "quote_all")
    },
}

dialects = st.builds(Dialect, **{name: st.sampled_from(own) for name, own in FORMS.items()})
