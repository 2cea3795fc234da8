"""Each parser that gridsettle wrote, as a function of bytes, with good files for the fuzzer to change."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import date
from decimal import Decimal

from pydantic import ValidationError

from gridsettle.billing.tariff import Tariff
from gridsettle.documents import parse_toml
from gridsettle.errors import BadFileError
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.markets.nems.market import NEMS
from gridsettle.readers.matpower.case import read_matpower
from gridsettle.readers.reader import Reader
from gridsettle.readers.sheets import extents
from gridsettle.readers.sheets.sizes import require_fit
from gridsettle.rulebook.book import RuleBook, built_in_texts
from gridsettle.rulebook.user_rules import require_shallow, rule_texts
from gridsettle.settings import ReadOptions, Settings, explained, parse_settings
from support import bad_files, meter_files
from support.files import CASES, ROOT

_BUILT_IN = built_in_texts(NEMS)
_ANSWERS = [
    ReadOptions(
        day_first=True, unit="kwh", unit_is_default=True, stamp="start", readings="interval"
    ),
    ReadOptions(day_first=False, stamp="end", estimate_gaps=True, split_hours=True),
    ReadOptions(
        day_first=True, unit="kw", unit_is_default=True, stamp="end", timezone="Europe/Dublin"
    ),
    ReadOptions(day_first=True, unit="kwh", stamp="start", readings="register"),
]


def _csv(content):
    require_fit("fuzzed.csv", content)
    with suppress(BadFileError):
        Reader(FORMATS, ReadOptions()).parts("fuzzed.csv", content)
        return
    # Many are refused with a question, and get further once it is answered.
    Reader(FORMATS, _ANSWERS[len(content) % len(_ANSWERS)]).parts("fuzzed.csv", content)


def _packed(content):
    """The libraries for these formats are not ours, so this goes through the guard."""
    Reader(FORMATS, ReadOptions()).file("fuzzed", content)


def _packed_files():
    table = "\n".join(map(",".join, bad_files.ACCOUNTS))
    return [
        bad_files.parquet(3),
        bad_files.xlsx(),
        bad_files.ods(),
        bad_files.zipped({"a.csv": table}),
    ]


def _sheet(content):
    name = "content.xml" if b"table:" in content else "xl/worksheets/sheet1.xml"
    members = {name: content, "xl/worksheets/sheet2.bin": content}
    with zipfile.ZipFile(io.BytesIO(bad_files.zipped(members))) as archive:
        return [extent.farthest for extent in extents.of_zipped(archive) if extent.rows]


def _tariff(content):
    try:
        Tariff.model_validate(parse_toml("tariff.toml", content, Decimal))
    except ValidationError as error:
        raise explained(error, "tariff.toml") from None


def _settings(content):
    NEMS.timetable.calendar_for(parse_settings(content, "market.toml"))


def _rule(content):
    texts = rule_texts({"rules/fuzzed.sql": content})
    require_shallow(*texts, *texts.values())
    RuleBook(NEMS, _BUILT_IN | texts).in_force(date(2021, 7, 1), Settings())


def _tops(folder, pattern, lines=110):
    found = (path.read_bytes().splitlines(keepends=True)[:lines] for path in folder.rglob(pattern))
    return sorted({b"".join(top) for top in found})


def _meters():
    made = [meter_files.write(random.Random(seed)).text.encode() for seed in range(60)]
    return made + [top for top in _tops(CASES / "files", "*.csv") if b"\n300," not in top]


def _sheets():
    return [
        bad_files.members_of(bad_files.xlsx(stray="Z99"))["xl/worksheets/sheet1.xml"],
        bad_files.members_of(bad_files.ods(bad_files.ods_rows(3, 4)))["content.xml"],
        bad_files.members_of(bad_files.xlsb((0, 0), (5, 7)))["xl/worksheets/sheet1.bin"],
    ]


def _all_settings():
    files = [
        ROOT / "src/gridsettle/operations/market.toml",
        ROOT / "src/gridsettle/markets/nems/settings.toml",
    ]
    lines = b"".join(path.read_bytes() for path in files).splitlines()
    plain = (
        line.removeprefix(b"# ") for line in lines if b"$" not in line and b":" not in line[:12]
    )
    return [
        b"\n".join(line for line in plain if line.startswith(b"[") or line.split()[1:2] == [b"="])
    ]


PARSERS = {
    "table": (
        _csv,
        lambda: _tops(CASES / "settlement", "*.csv", 20) + _tops(CASES / "clearing", "*.csv", 20),
    ),
    "meter": (_csv, _meters),
    "nem12": (_csv, lambda: [top for top in _tops(CASES / "files", "*.csv") if b"\n300," in top]),
    "matpower": (
        lambda content: read_matpower("case.m", content).tables(),
        lambda: _tops(CASES / "files", "*.m"),
    ),
    "sheet": (_sheet, _sheets),
    "packed": (_packed, _packed_files),
    "settings": (_settings, _all_settings),
    "tariff": (_tariff, lambda: _tops(ROOT / "src/gridsettle/billing", "*.toml")),
    "rule": (_rule, lambda: _tops(ROOT / "sql/nems/charges", "*.sql")),
}
