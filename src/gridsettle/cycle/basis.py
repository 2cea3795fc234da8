"""Everything that one step for one day rests on: tables, rules, settings and suites."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from gridsettle.calendar import DAY, days_between
from gridsettle.cycle.timetable import DAY_STEPS
from gridsettle.errors import GridsettleError
from gridsettle.ledger.entry import Draft, Entry, Version, content_of, in_effect
from gridsettle.rulebook.book import CHARGES, RECENT, built_in
from gridsettle.rulebook.evaluation import Evaluation, Finding
from gridsettle.rulebook.settlement import evaluate, periods_frame
from gridsettle.settings import SETTINGS_FILE
from gridsettle.validation.catalogue import results_of, tables_of
from gridsettle.validation.gate import judge
from gridsettle.version import VERSION
from gridsettle.words import first_few
from gridsettle.workspace import EXPECTATIONS, Workspace

RECENT_DAYS = 7


class Basis:
    """Fixes a step's inputs, from the checks and summaries of `stages` and any further `tables`.

    It gathers the step's problems and warnings, and makes its journal entry. `proposed` layers
    are laid over the record, to see what would come of them.
    """

    def __init__(
        self,
        workspace: Workspace,
        step: str,
        day: date,
        stages: Sequence[str],
        tables: Sequence[str] = (),
        proposed: Sequence[Version] = (),
    ) -> None:
        self._workspace, self._step, self._day = workspace, step, day
        market, store = workspace.market, workspace.store
        self._rules = built_in(market).in_force(day, workspace.settings)
        self._summaries = self._rules.of_kind("summary", *stages)
        checks = self._rules.of_kind("check", *stages)
        tables = [name for name in tables if name in self._rules.reads]
        targets = [*tables, *(rule.name for rule in [*checks, *self._summaries])]
        needed = self._rules.in_order(targets)

        given = set(needed) - self._rules.rules.keys() - {CHARGES}
        self._given = [table for table in tables_of(market).values() if table.name in given]
        self._recent = [table for table in results_of(market) if RECENT + table.name in needed]
        self.inputs = [
            *workspace.tables.current([table.name for table in self._given], [day]),
            *workspace.tables.current(
                [table.name for table in self._recent],
                days_between(day - DAY * RECENT_DAYS, day - DAY),
            ),
        ]
        own = [v for v in proposed if v.name in given and v.trading_date in (None, day)]
        self.inputs = in_effect([*self.inputs, *own])
        self._rule_files = {
            file: store.put_file(text.encode()) for file, text in self._rules.texts(targets).items()
        }
        self._settings = {SETTINGS_FILE: workspace.settings_text}
        for summary in self._summaries:
            self._settings[_suite_file(summary.name)] = _suite(workspace, summary.name)
        self._settings_files = {file: store.put_file(text) for file, text in self._settings.items()}

        self.problems: list[str] = []
        self._warnings: list[str] = []
        self._validation: dict[str, Any] = {}

    def is_that_of(self, entry: Entry) -> bool:
        """Whether an earlier step rested on the same content, and so would come out the same."""
        then = (content_of(entry.inputs), entry.rules, entry.settings, entry.product_version)
        return then == (content_of(self.inputs), self._rule_files, self._settings_files, VERSION)

    def already_tried(self) -> Entry | None:
        """The day's last attempt, if it was this step on this basis and came to a verdict."""
        last = self._workspace.journal.latest(self._day, DAY_STEPS, done=False)
        if last and last.step == self._step and last.outcome != "failed" and self.is_that_of(last):
            return last
        return None

    def evaluation(self) -> Evaluation:
        """Load and validate the inputs, and set the rules over every period of the day."""
        workspace, load = self._workspace, self._workspace.tables.load
        tables = {table.name: load(table.name, self.inputs) for table in self._given}
        tables |= {RECENT + table.name: load(table.name, self.inputs) for table in self._recent}
        periods = range(1, workspace.calendar.periods_in(self._day) + 1)
        frame = periods_frame((self._day, period) for period in periods)
        return evaluate(workspace.market, self._rules, tables, frame)

    def hold_for(self, findings: list[Finding]) -> None:
        for finding in findings:
            stops = finding.check.stops(publishing=True)
            (self.problems if stops else self._warnings).append(str(finding))

    def gate(self, evaluation: Evaluation) -> None:
        """Run each summary through the workspace's suite of the same name."""
        for summary in self._summaries:
            file = _suite_file(summary.name)
            verdict = judge(
                file, self._settings[file], evaluation.table(summary.name).sort("period")
            )
            self.problems += verdict.problems
            self._warnings += verdict.warnings
            self._validation[file] = verdict.result

    def draft(self, evaluation: Evaluation, **fields: Any) -> Draft:
        """The journal entry: held if there is any problem, else done."""
        return Draft(
            step=self._step,
            trading_date=self._day,
            outcome="held" if self.problems else "done",
            problems=first_few(self.problems, 200),
            warnings=self._warnings,
            inputs=self.inputs,
            rules=self._rule_files,
            settings=self._settings_files,
            validation={"checks": evaluation.checks_run, "suites": self._validation},
            **fields,
        )


def _suite_file(name: str) -> str:
    return f"{EXPECTATIONS}/{name}.json"


def _suite(workspace: Workspace, name: str) -> bytes:
    try:
        return (workspace.root / _suite_file(name)).read_bytes()
    except FileNotFoundError:
        raise GridsettleError(
            f"{_suite_file(name)} is missing, and nothing is published without it. "
            "Copy it from a new workspace."
        ) from None
