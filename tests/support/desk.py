"""An operator's desk: the product's own flows on a real workspace, with no Prefect server."""

from contextlib import suppress
from datetime import date
from itertools import count

import gridsettle
from gridsettle.errors import GridsettleError, RefusalError
from gridsettle.flows.adjust_metering import adjust_days
from gridsettle.flows.check_prices import check_days
from gridsettle.flows.check_schedule import check_schedules
from gridsettle.flows.clear_market import clear_days
from gridsettle.flows.cycle_run import CycleRun, cycle_run
from gridsettle.flows.daily import daily
from gridsettle.flows.estimate import open_estimation
from gridsettle.flows.mistakes import open_resettlement
from gridsettle.flows.review_late_changes import review_days
from gridsettle.flows.settle import publish_days
from gridsettle.incidents import decisions
from gridsettle.ledger.entry import Attempt, acting_as
from gridsettle.ledger.outcome import UnfinishedError, commit
from gridsettle.markets.nems import price_steps
from gridsettle.schedule.timetable import Day
from gridsettle.settlement import statements
from gridsettle.workspace.loading import open_workspace
from support import steps
from support.files import write_rows, write_tables
from support.markets import MONDAY


def _unless_failed(outcomes):
    for outcome in outcomes:
        if outcome.result in ("failed", "refused") and not outcome.file:
            kind = RefusalError if outcome.result == "refused" else GridsettleError
            raise kind("\n".join(outcome.problems))
    return outcomes


def in_play(*days):
    return [Day(date.fromisoformat(str(day)), "open", None, {}, None, 1) for day in days]


class Desk:
    def __init__(self, folder, role="operator", market="nems", journal=None):
        self.now = "2021-08-31"
        self.root = folder / "workspace"
        self._deliveries = (folder / f"delivery-{number}" for number in count())
        gridsettle.init(self.root, role=role, market=market, journal=journal)

    @classmethod
    def at(cls, root):
        """The desk of a workspace that exists."""
        desk = cls.__new__(cls)
        desk.now, desk.root = "2021-08-31", root
        desk._deliveries = (root.parent / f"{root.name}-delivery-{number}" for number in count())
        return desk

    def advance(self, now):
        """Do all that is due. Gives what came of each step."""
        self.now = now
        try:
            return _unless_failed(daily.fn(self.root, now))
        except UnfinishedError as error:
            return _unless_failed(error.outcomes)

    def within_run(self, order, *arguments, now=None):
        """Take some of a flow's steps, whether or not they are due. Gives what came of each."""
        with suppress(UnfinishedError), cycle_run(self.root, now or self.now) as run:
            order(run, *arguments)
        return _unless_failed(run.outcomes)

    @property
    def workspace(self):
        return open_workspace(self.root)

    def set(self, old, new):
        path = self.root / "market.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def commit(self, result):
        workspace = self.workspace
        attempt = Attempt(as_of=workspace.calendar.clock(self.now))
        return commit(workspace.journal, result, attempt)

    def ingest_file(self, path):
        with (workspace := self.workspace).exclusive():
            return self.commit(steps.take_in(workspace, path))

    def offer(self, name, rows):
        return self.ingest_file(write_rows(next(self._deliveries) / f"{name}.csv", rows))

    def ingest(self, **tables):
        for name, rows in tables.items():
            outcome = self.offer(name, rows)
            assert outcome.result == "done", outcome.problems

    def step(self, step, day=MONDAY, *arguments):
        with (workspace := self.workspace).exclusive():
            return self.commit(step(workspace, date.fromisoformat(day), *arguments))

    def clear(self, day=MONDAY):
        return self.within_run(clear_days, in_play(day))[0]

    def check_schedule(self, day, as_of=None):
        return self.within_run(check_schedules, in_play(day), now=as_of)[0]

    def check(self, day=MONDAY):
        """Check the prices, and declare provisional any that are flagged."""
        return self.within_run(check_days, in_play(day))[0]

    def finalise(self, day=MONDAY):
        checked = self.workspace.journal.find(f"check-prices:{day}")
        if not checked and (outcome := self.check(day)).stopped:
            return outcome
        return self.step(price_steps.finalise_prices, day)

    def adjust(self, day=MONDAY, as_of="2021-08-31"):
        return self.within_run(adjust_days, in_play(day), now=as_of)[0]

    def review(self):
        self.within_run(review_days)

    def withdraw(self, file):
        return self.commit(steps.withdraw(self.workspace, file))

    def resettle(self, *days):
        """Gives the incident's outcome, or that of the first day that cannot be settled."""
        dates = list(map(date.fromisoformat, days or [MONDAY]))
        outcomes = self.within_run(open_resettlement, dates, "A late change")
        return next(outcome for outcome in outcomes if outcome.stopped or outcome.incident)

    def estimate(self, *days):
        """Gives the incident's outcome."""
        dates = list(map(date.fromisoformat, days or [MONDAY]))
        outcomes = self.within_run(open_estimation, dates, "It has not reported")
        return next(outcome for outcome in outcomes if outcome.incident)

    def write_notices(self):
        self.within_run(CycleRun.write_notices)

    def files(self, **tables):
        return write_tables(next(self._deliveries), tables)

    def reject(self, incident):
        return self.commit(decisions.reject(self.workspace, incident, "Not needed"))

    def approve(self, incident, user="second"):
        with acting_as(user):
            return self.commit(steps.approve(self.workspace, incident))

    def settle(self, run="preliminary", day=MONDAY):
        return self.within_run(publish_days, run, in_play(day))[0]

    def publish(self, run="preliminary", day=MONDAY):
        """Settle, write the statements, and give their folder."""
        outcome = self.settle(run, day)
        assert outcome.result == "done", outcome.problems
        self.commit(statements.write_statements(self.workspace, date.fromisoformat(day), run))
        return self.root / "statements" / day / run

    def sql(self, query, at=None):
        return gridsettle.query(self.root, query, at=at).rows()
