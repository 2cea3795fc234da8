"""The few lines that each task leaves in Prefect's log, written for an accountant."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache

from prefect import get_run_logger
from prefect.context import FlowRunContext, TaskRunContext

from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, day_runs, first_few, money
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import TITLES
from gridsettle.rulebook.book import BOOKS
from gridsettle.rulebook.compute import noting_rules
from gridsettle.rulebook.rule import Rule
from gridsettle.settlement.day_results import DayResult, Days
from gridsettle.settlement.inputs import StepInputs
from gridsettle.system.files import sha256
from gridsettle.workspace.full import Workspace

HASH_SHOWN = 12


_RUN_LOGGERS = [logging.getLogger(f"prefect.{kind}_runs") for kind in ("flow", "task")]
_our_flows: set[str] = set()


def _worth_keeping(record: logging.LogRecord) -> bool:
    """Prefect's own lines about our runs repeat their states, or give a traceback for a held day."""
    # A flow's last line is written outside its context, so its name is noted at the first.
    context = FlowRunContext.get()
    if context and context.flow and context.flow.fn.__module__.startswith("gridsettle."):
        _our_flows.add(context.flow.name)
    if getattr(record, "flow_name", None) not in _our_flows or not record.module.endswith(
        "_engine"
    ):
        return True
    if record.exc_info and isinstance(record.exc_info[1], GridsettleError):
        return False
    return not str(record.msg).startswith(("Beginning ", "Finished in state ", "View at "))


def filter_noise() -> None:
    for logger in _RUN_LOGGERS:
        logger.addFilter(_worth_keeping)


@contextmanager
def without_noise() -> Iterator[None]:
    """Filter Prefect's loggers within, and then leave them as they were."""
    unfiltered = [logger for logger in _RUN_LOGGERS if _worth_keeping not in logger.filters]
    filter_noise()
    try:
        yield
    finally:
        for logger in unfiltered:
            logger.removeFilter(_worth_keeping)


def say(line: str, level: int = logging.INFO) -> None:
    """A flow's page shows all its tasks' lines together, so each begins with its day or file."""
    if (task := TaskRunContext.get()) or FlowRunContext.get():
        subject = str(task.parameters.get("subject", "")) if task else ""
        get_run_logger().log(level, "%s", f"{subject}: {line}" if subject else line)


def listed(names: Iterable[str], most: int = 30) -> str:
    return ", ".join(first_few(list(names), most)).rstrip(".")


@lru_cache(maxsize=256)
def _origin(workspace: Workspace, layer: Version) -> tuple[int, str]:
    entry = origin_of(workspace.journal, layer)
    return entry.seq, entry.file or entry.incident or TITLES.get(entry.step, entry.step)


def sources(workspace: Workspace, versions: Iterable[Version]) -> None:
    """The files and earlier steps that a step reads, with the rows that each gave it."""
    rows: dict[tuple[int, str], int] = defaultdict(int)
    for version in set(versions):
        rows[_origin(workspace, version)] += workspace.store.rows_in(version.digest)
    origins = (
        f"{name} (entry {seq}, {count(number, 'row')})"
        for (seq, name), number in sorted(rows.items())
        if number
    )
    say(f"Reads {listed(origins) or 'nothing'}.")


def _ran(number: int, shown: Iterable[Rule]) -> None:
    if number:
        versions = listed((f"{rule.code} {sha256(rule.text.encode())[:8]}" for rule in shown), 40)
        say(f"Ran {count(number, 'rule file')}." + f" Versions: {versions}." * bool(versions))


@contextmanager
def saying_rules() -> Iterator[None]:
    """Say which rules were run within."""
    with noting_rules() as rules:
        yield
    _ran(len(rules), sorted(rules, key=lambda rule: rule.file))


def computed(before: Days, after: Days) -> Days:
    """Say which rules, checks and suites were run between two states of a span. Gives the later.

    A rule's version is the hash of its file, as the journal has it.
    """
    rules, found = dict[str, Rule](), Counter[str]()
    for when, day in after.items():
        rules |= {rule.file: rule for rule in day.rules_run[len(before[when].rules_run) :]}
        found.update({n: k for n, k in day.checks_run.items() if n not in before[when].checks_run})
    shown = (
        rule
        for rule in rules.values()
        if rule.kind in BOOKS.values() or rule.name in day.inputs.tables
    )
    _ran(len(rules), shown)
    if passed := [name for name, number in found.items() if not number]:
        say(f"Checks passed: {listed(passed, 40)}.")
    if failed := [f"{name} ({number:,})" for name, number in found.items() if number]:
        say(f"Checks that found something: {listed(failed)}.", logging.WARNING)
    suites = defaultdict(list)
    for when, day in after.items():
        for file in sorted(day.suites_run.keys() - before[when].suites_run.keys()):
            met = [result["success"] for result in day.suites_run[file]["results"]]
            suites[f"{file}: {sum(met)} of {count(len(met), 'expectation')} met"].append(when)
    for line, days in suites.items():
        say(f"{line} on {day_runs(days)}.")
    return after


def computed_day(before: DayResult | StepInputs, after: DayResult) -> DayResult:
    """As `computed`, for one day. For its first task, say what it reads too."""
    if isinstance(before, StepInputs):
        sources(before.workspace, before.versions)
        before = DayResult(before)
    return computed({after.inputs.day: before}, {after.inputs.day: after})[after.inputs.day]


def validated(before: Days, after: Days) -> Days:
    """As `computed`, for a span's first task."""
    inputs = [day.inputs for day in after.values()]
    sources(inputs[0].workspace, [layer for day in inputs for layer in day.versions])
    return computed(before, after)


def as_before(earlier: Entry) -> Outcome:
    """The outcome of a step that need not be tried again. Say which entry has its verdict."""
    say(f"The data and rules are those of entry {earlier.seq}, so its verdict stands.")
    return Outcome.as_before(earlier)


def tally(outcomes: Iterable[Outcome]) -> str:
    results = Counter(outcome.result for outcome in outcomes)
    counts = ", ".join(f"{count(number, 'step')} {result}" for result, number in results.items())
    return f"{counts or 'Nothing was due'}."


def in_brief(outcome: Outcome) -> str:
    """For a task's state: the cause of a stop, or else what was done."""
    done = f"Journal entry {outcome.entry}. " * (outcome.result == "done") + outcome.summary
    return " ".join(first_few(outcome.problems, 3)) or done.strip() or "Nothing has changed."


def outcome(workspace: Workspace, outcome: Outcome) -> None:
    for problem in first_few(outcome.problems, 10):
        level = logging.WARNING if outcome.result == "held" else logging.ERROR
        say(f"{outcome.result.title()}: {problem}", level)
    for warning in first_few(outcome.warnings, 10):
        say(warning, logging.WARNING)
    if outcome.entry is None:
        return
    entry = workspace.journal.entry(outcome.entry)
    line = f"Journal entry {entry.seq}, hash {entry.hash[:HASH_SHOWN]}: "
    by = entry.by_whom if workspace.approved else entry.actor.user
    line += f"{TITLES.get(entry.step, entry.step)}, {entry.outcome}, by {by}."
    if outcome.summary:
        line += f" {outcome.summary.rstrip('.')}."
    if isinstance(entry.details, RunDetails):
        totals, currency = entry.details.totals, workspace.market.currency
        to, by = money(totals.paid_to), money(totals.paid_by)
        line += f" Accounts are paid {currency} {to}, and pay {currency} {by}."
    say(line)


def conclusion(workspace: Workspace, outcomes: Sequence[Outcome]) -> None:
    """A flow run's last lines. The hash of its last entry covers all those before."""
    for outcome in [stopped for stopped in outcomes if stopped.stopped and stopped.trading_date][
        :10
    ]:
        step = TITLES.get(outcome.step, outcome.step)
        say(
            f"{day_name(outcome.trading_date or date.min)}: {step} {outcome.result}. {in_brief(outcome)}",
            logging.WARNING,
        )
    last = max((outcome.entry or 0 for outcome in outcomes), default=0)
    head = (
        f" Up to journal entry {last}, hash {workspace.journal.entry(last).hash[:HASH_SHOWN]}."
        if last
        else ""
    )
    say(tally(outcomes) + head)
