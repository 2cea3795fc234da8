"""Tables as Excel workbooks.

A run makes one for every account, and XlsxWriter would take longer over them than settlement does.
So the cells are spelled a column at a time, for all accounts at once. Text is never a formula.
"""

import io
import zipfile
from collections.abc import Iterable
from datetime import date
from html import escape

import polars as pl

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SPACE = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SPACE}/spreadsheetml/2006/main"'
_RELATED = f"{_SPACE}/officeDocument/2006/relationships"
_KIND = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_HEADING, _DATE, _MONEY = 1, 2, 3
_EXCEL_EPOCH = date(1899, 12, 30)
# XML cannot hold these characters, or in the case of a carriage return, does not keep it.
_NOT_XML = [*range(9), *range(11, 32), 0xFFFE, 0xFFFF]
_SPELLINGS = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(n): f"_x{n:04X}_" for n in _NOT_XML}


def _relations(*pairs: tuple[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATED}/{kind}" Target="{to}"/>'
        for n, (kind, to) in enumerate(pairs, 1)
    )
    return f'<Relationships xmlns="{_SPACE}/package/2006/relationships">{listed}</Relationships>'


_FIXED = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SPACE}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_KIND}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_KIND}.worksheet+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_KIND}.styles+xml"/></Types>'
    ),
    "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
    "xl/_rels/workbook.xml.rels": _relations(
        ("worksheet", "worksheets/sheet1.xml"), ("styles", "styles.xml")
    ),
    "xl/workbook.xml": (
        f'<workbook {_MAIN} xmlns:r="{_RELATED}">'
        '<sheets><sheet name="Statement" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
    "xl/styles.xml": (
        f'<styleSheet {_MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts>'
        '<fonts><font><sz val="11"/></font><font><b/><sz val="11"/></font></fonts>'
        '<fills><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
        '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf fontId="1" applyFont="1"/>'
        '<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="4" applyNumberFormat="1"/></cellXfs>'
        '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    ),
}


def _escaped(text: pl.Expr) -> pl.Expr:
    """Text as Excel spells it. It reads _x000A_ as a character, so such a text has its _ spelled so."""
    # Its closing _ is not looked for, since that may begin the next, or come of a later spelling.
    return text.str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1").str.replace_many(_SPELLINGS)


def _cell(name: str, dtype: pl.DataType) -> pl.Expr:
    value = pl.col(name)
    if dtype == pl.Date:
        cell = pl.format(f'<c s="{_DATE}"><v>{{}}</v></c>', (value - _EXCEL_EPOCH).dt.total_days())
    elif dtype.is_numeric():
        style = _MONEY if isinstance(dtype, pl.Decimal) and dtype.scale == 2 else 0
        cell = pl.format(f'<c s="{style}"><v>{{}}</v></c>', value.cast(pl.String))
    else:
        cell = pl.format('<c t="inlineStr"><is><t>{}</t></is></c>', _escaped(value.cast(pl.String)))
    return cell.fill_null("<c/>")


def sheet_rows(frame: pl.DataFrame) -> pl.Series:
    """Each row as the workbook has it."""
    cells = (_cell(name, dtype) for name, dtype in frame.schema.items())
    return frame.select(pl.concat_str(pl.lit("<row>"), *cells, pl.lit("</row>"))).to_series()


def workbook(columns: list[str], rows: Iterable[str]) -> bytes:
    """An Excel workbook of rows from `sheet_rows`. The same rows always give the same bytes."""
    heading = "".join(
        f'<c t="inlineStr" s="{_HEADING}"><is><t>{escape(name)}</t></is></c>' for name in columns
    )
    sheet = (
        f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews>'
        f'<cols><col min="1" max="{len(columns)}" width="16" customWidth="1"/></cols>'
        f"<sheetData><row>{heading}</row>{''.join(rows)}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in _FIXED.items():
            archive.writestr(zipfile.ZipInfo(name), _HEAD + text)
        archive.writestr(
            zipfile.ZipInfo("xl/worksheets/sheet1.xml"), _HEAD + sheet, zipfile.ZIP_DEFLATED, 1
        )
    return content.getvalue()
