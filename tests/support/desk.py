"""An operator's desk: the real steps on a real workspace, called in order without Prefect."""

from datetime import date
from functools import partial
from itertools import count

import gridsettle
from gridsettle.incidents import decisions, notices, resettlement
from gridsettle.ledger.entry import Attempt, acting_as
from gridsettle.ledger.outcome import commit
from gridsettle.markets.nems import holds, price_steps
from gridsettle.markets.nems.days_waiting import to_adjust, to_check, to_declare
from gridsettle.schedule import due_days
from gridsettle.settlement import review, statements
from gridsettle.workspace.loading import open_workspace
from support import steps
from support.files import write_rows, write_tables
from support.markets import MONDAY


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
        """Take every step of Singapore's cycle that is due, as the daily flow would."""
        self.now, workspace = now, self.workspace
        with workspace.exclusive():
            self._advance(workspace, now)

    def _advance(self, workspace, now):
        clock = workspace.calendar.clock(now)
        work = {
            "check-prices": steps.check_prices,
            "provisionalise": price_steps.declare_flagged,
            "finalise-prices": price_steps.finalise_prices,
            "adjust": partial(steps.adjust_day, as_of=clock),
        }
        due = {"check-prices": to_check, "provisionalise": to_declare, "adjust": to_adjust}
        for run in ("preliminary", "final"):
            work[run] = partial(steps.settle_day, run=run)
            work[f"{run}-statements"] = partial(statements.write_statements, run=run)
        for step, take in work.items():
            for day in (
                due[step](workspace, clock) if step in due else due_days.due(workspace, step, clock)
            ):
                self.commit(take(workspace, day.trading_date))
        self.review()
        if notices.lacking(workspace):
            self.commit(notices.write_notices(workspace))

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

    def check(self, day=MONDAY):
        """Check the prices, and declare provisional any that are flagged."""
        outcome = self.step(steps.check_prices, day)
        if holds.undeclared(self.workspace.journal, date.fromisoformat(day)):
            self.step(price_steps.declare_flagged, day)
        return outcome

    def finalise(self, day=MONDAY):
        checked = self.workspace.journal.find(f"check-prices:{day}")
        if not checked and (outcome := self.check(day)).stopped:
            return outcome
        return self.step(price_steps.finalise_prices, day)

    def adjust(self, day=MONDAY, as_of="2021-08-31"):
        return self.step(steps.adjust_day, day, self.workspace.calendar.clock(as_of))

    def review(self):
        workspace = self.workspace
        for day in review.to_review(workspace, workspace.calendar.clock(self.now)):
            self.commit(review.review(workspace, day.trading_date))

    def withdraw(self, file):
        return self.commit(steps.withdraw(self.workspace, file))

    def resettle(self, *days):
        """Gives the incident's outcome, or that of the first day that cannot be settled."""
        entries, workspace = [], self.workspace
        for day in days or [MONDAY]:
            if (outcome := self.step(steps.resettle_day, day)).stopped:
                return outcome
            entries.append(workspace.journal.entry(outcome.entry))
        return self.commit(resettlement.resettlement_incident(workspace, entries, "A late change"))

    def files(self, **tables):
        return write_tables(next(self._deliveries), tables)

    def reject(self, incident):
        return self.commit(decisions.reject(self.workspace, incident, "Not needed"))

    def approve(self, incident, user="second"):
        with acting_as(user):
            return self.commit(steps.approve(self.workspace, incident))

    def settle(self, run="preliminary", day=MONDAY):
        return self.commit(steps.settle_day(self.workspace, date.fromisoformat(day), run))

    def publish(self, run="preliminary", day=MONDAY):
        """Settle, write the statements, and give their folder."""
        outcome = self.settle(run, day)
        assert outcome.result == "done", outcome.problems
        self.commit(statements.write_statements(self.workspace, date.fromisoformat(day), run))
        return self.root / "statements" / day / run

    def sql(self, query, at=None):
        return gridsettle.query(self.root, query, at=at).rows()
