"""The tasks of an indicative run."""

from collections.abc import Mapping
from datetime import date

from gridsettle.finance import indicative
from gridsettle.finance.indicative import Prepared
from gridsettle.settlement.day_results import DayResult, spans_of
from gridsettle.tasks import logs
from gridsettle.tasks.span import span_task
from gridsettle.tasks.step import Step, step_task
from gridsettle.workspace.full import Workspace


@span_task("estimate every gap")
def estimate_every_gap(days: Mapping[date, Workspace]) -> dict[date, Prepared]:
    """Estimate all the metering that the days lack, whatever its share. Nothing is published."""
    return {day: indicative.prepared(workspace, day) for day, workspace in days.items()}


@span_task("apply rules to estimates")
def apply_indicative_rules(days: Mapping[date, Prepared]) -> dict[date, tuple[DayResult, Prepared]]:
    """Run the SQL rule book in DuckDB, on the days' present prices and those estimates."""
    results: dict[date, DayResult] = {}
    for span in spans_of(DayResult(ready.inputs) for ready in days.values()):
        results |= logs.computed(span, indicative.apply_rules(span))
    return {day: (results[day], ready) for day, ready in days.items()}


@step_task("record indicative run")
def record_indicative_run(step: Step, result: DayResult, ready: Prepared) -> None:
    """Journal the day's indicative charges, and each account whose figure is incomplete."""
    step.commit(indicative.indicative_entry(result, ready))
