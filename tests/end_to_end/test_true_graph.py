"""After a backlog of 16 days, Prefect's history says where each piece of work was really done.

The real functions are watched as they run, and what is seen is held to a real server's API.
"""

import re
from collections import Counter, defaultdict
from datetime import UTC, date, datetime
from typing import NamedTuple

import pytest
from great_expectations.datasource.fluent.interfaces import Batch
from prefect.context import TaskRunContext

import gridsettle
from gridsettle.formatting import short_span
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.settlement import statements
from support.desk import Desk
from support.history import History
from support.markets import backlog, row

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("server")]


class Work(NamedTuple):
    kind: str
    what: object
    task: str | None
    at: datetime


@pytest.fixture(scope="module")
def watched(server, tmp_path_factory):
    """The third day lacks a reading until its preliminary run is due, and the last is corrected after it."""
    desk, seen = Desk(tmp_path_factory.mktemp("backlog")), []
    market = backlog([100] * 16)
    late = market["injections"].pop(100)
    desk.ingest(**market)

    with pytest.MonkeyPatch.context() as patch:

        def watch(owner, name, kind, what):
            def watching(*arguments, real=getattr(owner, name), **keywords):  # noqa: B008
                context = TaskRunContext.get()
                task = context and str(context.task_run.id)
                seen.append(Work(kind, what(*arguments), task, datetime.now(UTC)))
                return real(*arguments, **keywords)

            patch.setattr(owner, name, watching)

        watch(
            Evaluation,
            "_run",
            "rule",
            lambda self, rule, _: (rule, {*self._given("periods")["trading_date"]}),
        )
        watch(Batch, "validate", "suite", lambda self, _: len(self.data.dataframe))
        watch(statements, "write_whole", "statement", lambda path, _: path)
        with pytest.raises(
            gridsettle.GridsettleError, match="injection of facility UNIT is missing"
        ):
            gridsettle.run(desk.root, as_of="2021-07-28")
        desk.ingest(
            injections=[late], withdrawals=[row(1, "2021-07-16", account="RET", weq_mwh=98)]
        )
        gridsettle.run(desk.root, as_of="2021-08-31")
    assert gridsettle.status(desk.root)["stage"].to_list() == ["final"] * 16
    history = History(server, desk)
    return history, {task["id"]: task for task in history.tasks}, seen


def days_of(task):
    return {date.fromisoformat(tag[4:]) for tag in task["tags"] if tag.startswith("day:")}


def title_of(task):
    title, _, rest = task["name"].partition(f" {short_span(days_of(task))}")
    assert not rest
    return title


def titles(watched, kind):
    return {title_of(watched[1][work.task]) for work in watched[2] if work.kind == kind}


def test_all_work_was_done_within_a_task_while_it_ran(watched):
    _, tasks, seen = watched
    for work in seen:
        began, ended = (
            datetime.fromisoformat(tasks[work.task][end]) for end in ("start_time", "end_time")
        )
        assert began <= work.at <= ended


def test_every_rule_ran_in_a_task_that_is_named_for_it_and_for_its_days(watched):
    _, tasks, seen = watched
    ran = defaultdict(set)
    for work in (work for work in seen if work.kind == "rule"):
        rule, days = work.what
        assert days <= days_of(tasks[work.task])
        ran[rule.name].add(title_of(tasks[work.task]))
    assert ran["gesc"] == ran["invoices"] == ran["unbalanced_period"] == {"apply rules"}
    assert ran["missing_injection"] == {"validate inputs", "look for gaps"}
    assert ran["price_flags"] == {"flag prices"}
    assert ran["load_trend"] == {"check charges"}
    assert ran["vanished_withdrawal"] == {
        "check charges",
        "check against earlier days",
        "look for gaps",
    }
    assert titles(watched, "rule") == {
        *("validate prices", "flag prices", "validate inputs", "apply rules", "check charges"),
        *("check against earlier days", "look for gaps", "review missing metering"),
    }


def test_no_task_claims_a_rule_or_suite_that_it_did_not_run(watched):
    history, tasks, seen = watched
    history.log(f"entry {history.desk.workspace.journal.last_seq()}, hash")
    lines = [
        (line["task_run_id"], line["message"]) for line in history.all("logs", logs=history.ours)
    ]
    claimed = {
        task: int(n[1]) for task, text in lines if (n := re.search(r"Ran (\d+) rule file", text))
    }
    assert claimed == Counter(
        task for task, _ in {(w.task, w.what[0].file) for w in seen if w.kind == "rule"}
    )
    judged = {work.task for work in seen if work.kind == "suite"}
    assert {task for task, text in lines if " expectations met on " in text} == judged
    assert {
        key for key, task in tasks.items() if task["name"].startswith("check charges")
    } <= judged
    assert {
        key for key, task in tasks.items() if task["name"].startswith("apply rules")
    } <= claimed.keys()


def test_every_entry_holds_a_suite_result_of_its_own_rows(watched):
    history, tasks, seen = watched
    assert titles(watched, "suite") == {"check prices", "check charges"}
    judged = Counter(
        (day, w.what) for w in seen if w.kind == "suite" for day in days_of(tasks[w.task])
    )
    for entry in history.desk.workspace.journal.done(["check-prices", "preliminary"]):
        for result in entry.validation["suites"].values():
            rows = result["results"][0]["result"]["element_count"]
            assert rows == 48 * len(result.get("days", [entry.trading_date]))
            judged[entry.trading_date, rows] -= 1
    assert min(judged.values()) >= 0


def test_every_statement_was_written_by_its_days_task_which_its_entry_names(watched):
    history, tasks, seen = watched
    assert titles(watched, "statement") == {"write statements"}
    written = {work.what: work.task for work in seen if work.kind == "statement"}
    entries = history.desk.workspace.journal.done(["preliminary-statements", "final-statements"])
    assert len(entries) == 32
    for entry in entries:
        assert days_of(tasks[entry.attempt.task_run_id]) == {entry.trading_date}
        assert {written[history.desk.root / name] for name in entry.statements} == {
            entry.attempt.task_run_id
        }


def test_a_backlog_is_computed_in_spans_and_each_day_follows_its_own(watched):
    edges = watched[0].edges(watched[0].flow("preliminary run 1-16 Jul"))
    for span, days in (("1-8", (1, 2, 4, 5, 6, 7, 8)), ("9-16", range(9, 17))):
        assert (f"validate inputs {span} Jul 2021", f"apply rules {span} Jul 2021") in edges
        for day in days:
            assert (f"check prices {span} Jul 2021", f"check charges {day} Jul 2021") in edges
            assert (f"publish charges {day} Jul 2021", f"write statements {day} Jul 2021") in edges
