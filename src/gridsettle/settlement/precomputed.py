"""Running the rules for several days ahead of their steps.

Planning a query takes DuckDB far longer than running it on one day, so days that share their rules
and standing data are worked out together, as `calc` does, and the results are then cut up by day.
Rules that read earlier days' results come in a second pass, since those may not exist yet.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

import polars as pl

from gridsettle.ledger.entry import Version, content_of, in_effect
from gridsettle.rulebook.book import POSTED, RECENT
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.rulebook.settlement import evaluate
from gridsettle.settlement.inputs import (
    PrecomputedRules,
    StepInputs,
    frames_for,
    history_key,
    layers_for,
    whole_day,
)
from gridsettle.validation.expectations import judge_days

Frames = dict[str, pl.DataFrame]


def _wanted(inputs: StepInputs) -> list[str]:
    """The rules that a step needs and that read no history, and the day's tables that the others read."""
    rules = inputs.rule_set
    history = {name for name, (prefix, _) in inputs.sources.items() if prefix == RECENT}
    waiting = {n for n in rules.in_order(inputs.targets) if history & set(rules.in_order([n]))}
    wanted = {*inputs.targets, *(read for name in waiting for read in rules.reads.get(name, ()))}
    daily = {
        name
        for name, (prefix, table) in inputs.sources.items()
        if not (prefix or table.streams or table.group == "standing")
    }
    return sorted((wanted - waiting) & {*rules.reads, *daily})


def _kind(inputs: StepInputs) -> object:
    """Days of one kind can be worked out together. Some days must go alone.

    A user's own rule may assume one day. Posted adjustments are matched to a day by period alone.
    A day of very many meters already fills the memory that is allowed.
    """
    tables = inputs.workspace.tables
    posted = {table.name for prefix, table in inputs.sources.values() if prefix == POSTED}
    if (
        any(rule.is_own for rule in inputs.rule_set.rules.values())
        or any(version.name in posted for version in inputs.versions)
        or any(tables.is_large(table.name, inputs.versions) for _, table in inputs.sources.values())
    ):
        return inputs.day
    standing = [version for version in inputs.versions if version.trading_date is None]
    turns = tables.turning_days(standing)
    return inputs.rule_texts, content_of(standing), sum(turn <= inputs.day for turn in turns)


def _stopping(inputs: StepInputs) -> list[str]:
    return [rule.name for rule in inputs.rule_set.of_kind("check") if rule.stops(publishing=True)]


def _evaluation(
    days: Sequence[StepInputs],
    wanted: Sequence[str],
    known: Mapping[str, pl.DataFrame],
    history: Sequence[Version] = (),
) -> Evaluation:
    first, workspace = days[0], days[0].workspace
    needed = first.rule_set.in_order(wanted, known)
    sources = {name: own for name, own in first.sources.items() if name in needed}
    versions = list(
        dict.fromkeys(
            v for inputs in days for v in inputs.versions if v.trading_date in (None, inputs.day)
        )
    )
    frames = frames_for(
        sources, first.day, versions if days[1:] else first.versions, workspace.tables.open
    )
    for name, (prefix, table) in sources.items():
        if prefix == RECENT:
            frames[name] = workspace.tables.load(table.name, history)
    periods = pl.concat(whole_day(workspace, inputs.day) for inputs in days)
    return evaluate(workspace.market, first.rule_set, frames, periods, known)


def _by_day(whole: Frames, days: Sequence[StepInputs]) -> dict[date, Frames]:
    parts = {name: rows.partition_by("trading_date", as_dict=True) for name, rows in whole.items()}
    return {
        inputs.day: {
            name: parts[name].get((inputs.day,), rows.clear()) for name, rows in whole.items()
        }
        for inputs in days
    }


def _stopped_days(inputs: StepInputs, evaluation: Evaluation, wanted: Sequence[str]) -> set[date]:
    """By the first stage of checks to stop any. The later ones may need every rule to be run."""
    stopping = [inputs.rule_set.rules[name] for name in _stopping(inputs) if name in wanted]
    for stage in inputs.stages:
        found = (evaluation.table(check.name) for check in stopping if check.stage == stage)
        if days := {day for rows in found for day in rows["trading_date"]}:
            return days
    return set()


def _together(days: Sequence[StepInputs]) -> dict[date, Frames]:
    """Each day's tables. A day that a check stops is left out, for its own step to find out why."""
    first, wanted = days[0], _wanted(days[0])
    with _evaluation(days, wanted, {}) as evaluation:
        stopped = _stopped_days(first, evaluation, wanted) if days[1:] else set()
        whole = {} if stopped else {name: evaluation.table(name) for name in wanted}
    if stopped:
        # A check that finds one day's fault may cut its list short, and so hide another's.
        others = [inputs for inputs in days if inputs.day not in stopped]
        return _together(others) if 0 < len(others) < len(days) else {}
    return _by_day(whole, days) if days[1:] else {first.day: whole}


def _is_stopped(inputs: StepInputs, tables: Frames) -> bool:
    return any(tables[name].height for name in _stopping(inputs) if name in tables)


def _judge(days: Sequence[StepInputs], done: Mapping[date, PrecomputedRules]) -> None:
    own = [done[inputs.day] for inputs in days]
    for name in (summary.name for summary in days[0].summaries):
        if name in own[0].tables and name not in own[0].verdicts:
            summaries = [day.tables[name].sort("period") for day in own]
            for day, verdict in zip(own, judge_days(*days[0].suite(name), summaries), strict=True):
                day.verdicts[name] = verdict


def precompute(days: Sequence[StepInputs], *, suites: bool) -> dict[date, PrecomputedRules]:
    """What each day's step will need, short of the rules that read history. Its results are stored."""
    done = {}
    for _, alike in groupby(days, _kind):
        together, passed = {inputs.day: inputs for inputs in alike}, []
        for day, tables in _together(list(together.values())).items():
            inputs = together[day]
            done[day] = own = inputs.precomputed = PrecomputedRules(inputs.key, tables)
            if not _is_stopped(inputs, tables):
                results = {name: inputs.result(name) for name in inputs.tables if name in tables}
                own.outputs.update(zip(results, inputs.store(results), strict=True))
                layers = (layer.digest for layer in (*inputs.versions, *own.outputs.values()))
                own.rows.update({layer: inputs.workspace.store.rows_in(layer) for layer in layers})
                passed.append(inputs)
        if suites and passed:
            _judge(passed, done)
    return done


def _expected_history(inputs: StepInputs, done: Mapping[date, PrecomputedRules]) -> list[Version]:
    """What a day will read of the week before, if those days publish what was worked out."""
    outputs = [layer for own in done.values() for layer in own.outputs.values()]
    read = [source for source in inputs.sources.values() if source[0] == RECENT]
    coming = [layer for source in read for layer in layers_for(*source, inputs.day, outputs)]
    return in_effect([*inputs.history, *coming])


def _on_history(
    days: Sequence[StepInputs], done: Mapping[date, PrecomputedRules]
) -> dict[date, PrecomputedRules]:
    """The rules that read history. There are none if a check among them stops any of the days."""
    first, tables = days[0], [done[inputs.day].tables for inputs in days]
    if not (wanted := [name for name in first.targets if name not in tables[0]]):
        return {}
    read = tables[0].keys() & first.rule_set.in_order(wanted, tables[0])
    known = {name: pl.concat(own[name] for own in tables) for name in read}
    histories = {inputs.day: _expected_history(inputs, done) for inputs in days}
    history = list(dict.fromkeys(layer for own in histories.values() for layer in own))
    with _evaluation(days, wanted, known, history) as evaluation:
        whole = {name: evaluation.table(name) for name in wanted}
    return {
        day: PrecomputedRules(history_key(histories[day]), own)
        for day, own in _by_day(whole, days).items()
        if not _is_stopped(first, whole)
    }


def complete(
    days: Sequence[StepInputs], done: Mapping[date, PrecomputedRules]
) -> dict[date, PrecomputedRules]:
    """Add the suites, and the rules that read history. The days before these have had their steps."""
    completed = dict(done)
    unchanged = [inputs for inputs in days if inputs.key == done[inputs.day].key]
    for inputs in unchanged:
        inputs.workspace.store.note_rows(done[inputs.day].rows)
    for _, group in groupby(unchanged, _kind):
        alike = [inputs for inputs in group if not _is_stopped(inputs, done[inputs.day].tables)]
        if alike[1:]:
            _judge(alike, done)
            if rest := _on_history(alike, done):
                _judge(alike, rest)
                completed |= {day: replace(done[day], on_history=own) for day, own in rest.items()}
    return completed
