"""A small file that asks for far more than its size is refused before the work is done."""

import json
import random
import sys
import time
from contextlib import suppress
from datetime import date

import polars as pl
import pytest

from gridsettle.errors import GridsettleError
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.readers import limits
from gridsettle.readers.meters.quality import described, gaps_in
from gridsettle.readers.reader import Reader
from gridsettle.settings import ReadOptions, parse_settings
from support import bad_files
from support.bad_files import REFUSED, run_capped
from support.files import CASES
from support.parsers import PARSERS

pytestmark = pytest.mark.xdist_group("sizes")

READ = {
    "formatted.xlsx": lambda: bad_files.xlsx(stray="XFD1048576", value=None),
    "formatted.ods": lambda: bad_files.ods(bad_files.ods_rows(10**6, 16384, filled=False)),
    "like_zlib.csv": lambda: b"account,participant,role\n" + b"x^,P,retailer\n" * 2000,
    "years_apart.csv": lambda: (
        b"trading_date,period,meter,kwh\n"
        + b"".join(b"2001-01-01,1,M%d,1\n2049-01-01,1,M%d,1\n" % (n, n) for n in range(2000))
    ),
}
_READ_EACH = """
import json, pathlib, sys, time, gridsettle
said = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    began = time.monotonic()
    try:
        answer = f"read {gridsettle.read(path, market='nems').height}"
    except gridsettle.GridsettleError as error:
        answer = str(error)
    said[path.name] = answer, time.monotonic() - began
print(json.dumps(said))
"""


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """What is said of each file, and how soon, by one process under the cap."""
    folder = tmp_path_factory.mktemp("bad")
    for name, make in ({name: make for name, (make, _) in REFUSED.items()} | READ).items():
        (folder / name).write_bytes(make())
    result = run_capped(folder, program=[sys.executable, "-c", _READ_EACH])
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", [*REFUSED, *READ])
def test_it_is_refused_by_name_or_read_within_five_seconds_and_two_gigabytes(answers, name):
    said, seconds = answers[name]
    assert said.startswith(name if name in REFUSED else "read ")
    assert name in READ or REFUSED[name][1] in said
    # The first also waits for the libraries to load.
    assert seconds < 5 or name == next(iter(answers))


def test_a_file_on_the_record_is_held_to_no_new_limit():
    content = bad_files.xlsx(stray="E1048576", value=" ")
    with pytest.raises(GridsettleError, match="cell E1048576"):
        Reader(FORMATS, ReadOptions()).file("a.xlsx", content)
    assert (
        Reader(FORMATS, ReadOptions(), trust="record").file("a.xlsx", content)[0].rows.height == 1
    )


def test_gaps_are_counted_and_named_as_if_each_half_hour_were_listed():
    chance, calendar = random.Random(1), FORMATS.market.timetable.calendar
    every = [
        (date(2021, 7, day), period, meter)
        for meter in "AB"
        for day in (1, 2, 3)
        for period in range(1, 49)
    ]
    given = [(*key, chance.choice([1, 1, None])) for key in sorted(chance.sample(every, 200))]
    schema = {"trading_date": pl.Date, "period": pl.Int32, "meter": pl.String, "kwh": pl.Int32}
    gaps = gaps_in(pl.DataFrame(given, schema, orient="row"), calendar)
    rows = {meter: [row[:3] for row in given if row[2] == meter] for meter in "AB"}
    read = {row[:3] for row in given if row[3]}
    missing = [
        key for key in every if rows[key[2]][0] <= key <= rows[key[2]][-1] and key not in read
    ]
    assert gaps.listed().select("trading_date", "period", "meter").rows() == missing
    assert gaps.half_hours == len(missing)
    assert described(gaps).startswith('"A" 1 Jul 2021 period')


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{a = " * 5000 + "1" + "}" * 5000,
        "issuer = " + "[" * 200 + "]" * 200,
        "a." * 200_000 + "a = 1",
        "[" + '"a".' * 200_000 + "a]",
    ],
    ids=["arrays", "tables", "within reach", "key", "heading"],
)
def test_deeply_nested_settings_are_refused_by_name(text):
    with pytest.raises(GridsettleError, match=r"market.toml.*nested more than 50 deep"):
        parse_settings(text.encode(), "market.toml")


def test_every_other_file_of_the_users_is_named_if_it_is_nested_or_huge(desk, cli, tmp_path):
    from gridsettle.billing.tariff import read_tariff
    from gridsettle.validation.expectations import check_suite

    deep = "[" * 100_000 + "]" * 100_000
    (tariff := tmp_path / "tariff.toml").write_text(f"a = {deep}")
    with pytest.raises(GridsettleError, match=r"tariff\.toml: its values are nested"):
        read_tariff(tariff)
    with pytest.raises(GridsettleError, match=r"suite\.json: its values are nested"):
        check_suite("suite.json", deep.encode())
    for members, said in [
        ({"evidence.json": deep}, "nested too deeply"),
        ({"evidence.json": bytes(limits.PACKED_FREELY + 1)}, "it unpacks to"),
        ({"a/" * 500 + "b": ""}, "is not packed as"),
        ({"a.parquet": bad_files.parquet(10**5, "x" * 9000)}, "a.parquet: it unpacks to"),
    ]:
        (archive := tmp_path / "evidence.zip").write_bytes(bad_files.zipped(members))
        refusal = cli("verify", archive, status=1).stderr
        assert "evidence.zip" in refusal
        assert said in refusal
    (desk.root / "market.toml").write_text("# note\n" * 200_000)
    assert "market.toml: the file is" in cli("status", "-w", desk.root, status=1).stderr


@pytest.mark.parametrize("path", sorted((CASES / "fuzzed").glob("*.*")), ids=lambda path: path.name)
def test_what_the_fuzzer_found_is_promptly_read_or_refused(path):
    began = time.process_time()
    with suppress(GridsettleError):
        PARSERS[path.suffix[1:]][0](path.read_bytes())
    assert time.process_time() - began < 5
