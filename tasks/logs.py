"""The few lines that each task leaves in Prefect's log, written for an accountant."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import lru_cache

from prefect import get_run_logger
from prefect.context import FlowRunContext, TaskRunContext

from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, first_few, money
from gridsettle.ledger.entry import Version
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import TITLES
from gridsettle.settlement.inputs import StepInputs
from gridsettle.settlement.late_rows import origin_of
from gridsettle.system.files import sha256
from gridsettle.workspace.full import Workspace

HASH_SHOWN = 12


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


for _logger in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_logger).addFilter(_worth_keeping)


def say(line: str, level: int = logging.INFO) -> None:
    """A flow's page shows all its tasks' lines together, so each begins with its day or file."""
    task = TaskRunContext.get()
    subject = task.parameters["step"].subject if task else ""
    get_run_logger().log(level, "%s", f"{subject}: {line}" if subject else line)


def listed(names: Iterable[str], most: int = 30) -> str:
    return ", ".join(first_few(list(names), most)).rstrip(".")


@lru_cache(maxsize=256)
def _origin(workspace: Workspace, layer: Version) -> tuple[int, str]:
    entry = origin_of(workspace, layer)
    step = entry.details.get("incident") or TITLES.get(entry.step, entry.step)
    return entry.seq, str(entry.details.get("file") or step)


def sources(workspace: Workspace, versions: Iterable[Version]) -> None:
    """The files and earlier steps that a step reads, with the rows that each gave it."""
    rows: dict[tuple[int, str], int] = defaultdict(int)
    for version in versions:
        rows[_origin(workspace, version)] += workspace.store.rows_in(version.digest)
    origins = (
        f"{name} (entry {seq}, {count(number, 'row')})"
        for (seq, name), number in sorted(rows.items())
        if number
    )
    say(f"Reads {listed(origins) or 'nothing'}.")


def rules(inputs: StepInputs) -> None:
    """A rule's version is the hash of its file, as the journal has it."""
    texts = inputs.rule_texts
    shown = (
        f"{rule.code} {sha256(texts[rule.file])[:8]}"
        for rule in inputs.rule_set.rules.values()
        if rule.file in texts
        and (rule.kind in ("charge", "adjustment") or rule.name in inputs.tables)
    )
    say(f"Applies {count(len(texts), 'rule file')}. Versions: {listed(shown, 40)}.")


@contextmanager
def checking(inputs: StepInputs) -> Iterator[None]:
    """Give the result of each check and suite that is run within, even if one holds the day."""
    before = {*inputs.checks_run, *inputs.suites_run}
    try:
        yield
    finally:
        found = {name: number for name, number in inputs.checks_run.items() if name not in before}
        if passed := [name for name, number in found.items() if not number]:
            say(f"Checks passed: {listed(passed, 40)}.")
        if failed := [f"{name} ({number:,})" for name, number in found.items() if number]:
            say(f"Checks that found something: {listed(failed)}.", logging.WARNING)
        for file in sorted(inputs.suites_run.keys() - before):
            met = [own["success"] for own in inputs.suites_run[file]["results"]]
            say(f"{file}: {sum(met)} of {count(len(met), 'expectation')} met.")


def totals(workspace: Workspace, sides: Mapping[str, str]) -> str:
    to, by = (money(Decimal(sides[side])) for side in ("paid_to", "paid_by"))
    currency = workspace.market.currency
    return f"Accounts are paid {currency} {to}, and pay {currency} {by}."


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
    if "totals" in entry.details:
        line += f" {totals(workspace, entry.details['totals'])}"
    say(line)


def conclusion(workspace: Workspace, outcomes: Sequence[Outcome]) -> None:
    """A flow run's last lines. The hash of its last entry covers all those before."""
    for own in [own for own in outcomes if own.stopped and own.trading_date][:10]:
        step = TITLES.get(own.step, own.step)
        say(
            f"{day_name(own.trading_date or date.min)}: {step} {own.result}. {in_brief(own)}",
            logging.WARNING,
        )
    last = max((own.entry or 0 for own in outcomes), default=0)
    head = (
        f" Up to journal entry {last}, hash {workspace.journal.entry(last).hash[:HASH_SHOWN]}."
        if last
        else ""
    )
    say(tally(outcomes) + head)
