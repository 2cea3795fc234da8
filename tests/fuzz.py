"""Fuzz the parsers that gridsettle wrote: python tests/fuzz.py [--seconds N] [PARSER ...]

Each is given good files with a few things changed, and must read or refuse them promptly. It is
called without the guard that would turn a crash into a refusal, and under a memory cap. One file
for each distinct fault is left in build/fuzz/. Once that is mended, move the file to
tests/cases/fuzzed/, where `make test` tries it. If the process dies, the file named `last` did it.
"""

import argparse
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from gridsettle.errors import GridsettleError
from gridsettle.system.files import sha256
from support.bad_files import CAP_BYTES
from support.files import ROOT
from support.parsers import PARSERS

OUT, SLOW_SECONDS = ROOT / "build" / "fuzz", 4
AWKWARD = [
    *("", " ", "0", "-0", "-1", "1e999", "1e-999", "9" * 20, "9" * 5000, "0." + "0" * 40 + "1"),
    *(
        "NaN",
        "inf",
        "-Inf",
        "²",
        "٣",
        "1_0",
        "1,5",
        "(1)",
        "2147483648",
        "99999",
        "1e308",
        "5e-324",
    ),
    *("0001-01-01", "9999-12-31", "00010101", "99991231", "2021-02-30", "31/12/9999", "1970-01-01"),
    *("2199-12-31 23:30", "24:00", "99:99", "00:00-00:00", "2021-03-28T01:30+99:00", "+14:00"),
    *(
        "kWh",
        "MW",
        "export",
        "Total",
        "Date",
        "Time",
        "Meter",
        "Unit",
        "Quality",
        "period",
        "V",
        "N",
    ),
    *("100", "200", "300", "400", "900", "\ufeff", "\uffff", "\x00", "\x1c", "\u2028", "x^", "İ"),
    *(*"\"',;\t|\r\n[]{}()=%#.\\*$^", "...", "--", "end", "mpc", "true", "[[a]]", "select"),
]
_WORDS = re.compile(rb"([,;\t =\r\n]+)")
_PLACE = st.integers(0, 60) | st.integers(0, 10**6)
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["word", "word", "all", "insert", "run", "drop", "twice", "cut", "bytes"]),
        _PLACE,
        st.sampled_from(AWKWARD).map(str.encode) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def edited(content, how, place, new):
    words, lines = _WORDS.split(content), content.splitlines(keepends=True) or [b""]
    word, line = place * 2 % (len(words) + 1), place % len(lines)
    if how == "all":
        return b"".join(new if each == words[word] else each for each in words)
    if how in ("word", "insert", "run"):
        before = {"word": b"", "insert": words[word], "run": words[word] + new[:3] * 3000}[how]
        return b"".join([*words[:word], before, new, *words[word + 1 :]])
    if how == "bytes":
        at = place % (len(content) + 1)
        return content[:at] + new[:4] + content[at + len(new[:4]) :]
    if how == "cut":
        return content[: place % (len(content) + 1)]
    kept = {"drop": lines[line + 1 :], "twice": [lines[line], *lines[line:]]}[how]
    return b"".join([*lines[:line], *kept])


class TooSlow(BaseException):
    pass


def _too_slow(*_):
    raise TooSlow


def fault_in(parse, content):
    """What went wrong and where, unless the file is promptly read or refused."""
    signal.setitimer(signal.ITIMER_PROF, SLOW_SECONDS)
    try:
        parse(content)
    except GridsettleError:
        pass
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        ours = [f for f in traceback.extract_tb(error.__traceback__) if "gridsettle" in f.filename]
        where = (
            f"{ours[-1].filename.rpartition('gridsettle/')[2]}:{ours[-1].lineno}" if ours else ""
        )
        return f"{type(error).__name__} at {where}", str(error)[:150]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def fuzz(name, seconds):
    parse, samples = PARSERS[name]
    found, tried, ends = set(), Counter(), time.monotonic() + seconds

    @settings(
        max_examples=200,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.sampled_from(samples()), EDITS)
    def some(content, edits):
        for edit in edits:
            content = edited(content, *edit)[: 2**20]
        (OUT / "last").write_bytes(content)
        tried["files"] += 1
        if (fault := fault_in(parse, content)) and fault[0] not in found:
            found.add(fault[0])
            (path := OUT / f"{sha256(content)[:8]}.{name}").write_bytes(content)
            print(f"{path.name}: {fault[0]}: {fault[1]!r}", flush=True)

    while time.monotonic() < ends:
        some()
    print(f"{name}: {tried['files']:,} files, {len(found)} faults", flush=True)
    return len(found)


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("parsers", nargs="*", help=f"Of {', '.join(PARSERS)}. By default, all.")
    flags.add_argument("--seconds", type=float, default=60, help="How long to spend on each.")
    asked = flags.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    signal.signal(signal.SIGPROF, _too_slow)
    warnings.simplefilter("ignore")
    OUT.mkdir(parents=True, exist_ok=True)
    sys.exit(any([fuzz(name, asked.seconds) for name in asked.parsers or PARSERS]))  # noqa: C419
