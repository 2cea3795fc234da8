"""Holding a user's rules to their limits of time and memory.

DuckDB counts only some of the memory that a query takes, and cannot be interrupted within one
function. So work that rests on a user's rule is done in another process, which can be ended.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import TypeVar

from gridsettle.errors import RuleError
from gridsettle.settings import SETTINGS_FILE, LimitSettings
from gridsettle.system import apart, worker

R = TypeVar("R")

# A day whose meter reads are streamed may have millions of meters, and has this many times as long.
STREAMED_TIMES = 10
# Rules that run out of time so often in a row are not tried for a while, or each day would wait.
MOST_OVERRUNS, REST_SECONDS = 3, 300

_overruns = defaultdict[Hashable, list[tuple[float, str]]](list)


def out_of_memory(file: str, limits: LimitSettings) -> str:
    return (
        f"{file}: it was stopped at its limit of {limits.rule_memory_mb:,} MB of memory. Look for a "
        f"join that lacks a condition, or raise rule_memory_mb under [limits] in {SETTINGS_FILE}."
    )


def _explained(cut: apart.CutShortError, limits: LimitSettings, seconds: float) -> str:
    # A rule's part is its file, and then a line for each user's rule that it reads.
    file, _, suspects = (cut.part or "The workspace's own rules").partition("\n")
    if cut.why == "memory":
        said = out_of_memory(file, limits)
    elif cut.why == "time":
        said = (
            f"{file}: it was stopped at its limit of {seconds:,g} seconds. Look for a recursion that "
            "never ends or a join that lacks a condition, or raise rule_seconds under [limits] in "
            f"{SETTINGS_FILE}."
        )
    else:
        said = f"{file}: it crashed the database ({cut.detail[:200]}). Write it more simply."
    return f"{said}\n{suspects}".strip()


def within(
    limits: LimitSettings, work: Callable[[], R], rules: Hashable, *, streamed: bool = False
) -> R:
    """Do some work on rules, each of which has the whole time limit. `rules` tells them from others."""
    if worker.is_this_process():
        return work()
    overruns = _overruns[rules, limits]
    if len(overruns) >= MOST_OVERRUNS and time.monotonic() - overruns[-1][0] < REST_SECONDS:
        raise RuleError(overruns[-1][1])
    seconds = limits.rule_seconds * (STREAMED_TIMES if streamed else 1)
    try:
        result = apart.run(work, apart.Allowance(seconds, limits.rule_memory_mb * 10**6))
    except apart.CutShortError as cut:
        said = _explained(cut, limits, seconds)
        if cut.why == "time":
            overruns.append((time.monotonic(), said))
        raise RuleError(said) from None
    overruns.clear()
    return result
