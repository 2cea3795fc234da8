"""Whatever is done, in whatever order, three things hold."""

import shutil
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import polars as pl
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.nems import price_steps
from support.desk import Desk
from support.islanding import rerun
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row, small_market

DAYS = [MONDAY, TUESDAY, WEDNESDAY]
days, periods = st.sampled_from(DAYS), st.integers(1, 48)
seen = set()


class Market(RuleBasedStateMachine):
    """`held` and `prices` are the test's own account of what is provisional, and what was approved."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.desk, self.today = Desk(self.folder), date.fromisoformat(WEDNESDAY)
        self.held, self.prices, self.open = {day: set() for day in DAYS}, {}, {}
        self.published, self.looked_at = {}, 0

    @initialize(late=days, doubted=days)
    def begin(self, late, doubted):
        market = small_market(*DAYS)
        self.late = [own for own in market["withdrawals"] if own["trading_date"] == late]
        market["withdrawals"] = [own for own in market["withdrawals"] if own not in self.late]
        self.desk.ingest(**market)
        self.doubt(doubted, 1)

    @precondition(lambda self: self.late)
    @rule()
    def ingest_what_was_late(self):
        self.desk.ingest(withdrawals=self.late)
        self.late = []

    @rule(day=days, period=periods, mwh=st.decimals(90, 100, places=3))
    def correct(self, day, period, mwh):
        self.desk.offer("withdrawals", [row(period, day, account="RET", weq_mwh=mwh)])

    @rule(day=days, period=periods)
    def doubt(self, day, period):
        with suppress(RefusalError):
            self.desk.step(price_steps.provisionalise, day, [period], "It looks wrong")
            self.held[day].add(period)
            for _, _, covered, _ in (own for own in self.open.values() if own[0] == day):
                covered.discard(period)

    @precondition(lambda self: any(self.held.values()))
    @rule(usep=st.decimals(99, 101, places=2))
    def revise(self, usep):
        day = next(day for day in DAYS if self.held[day])
        files = self.desk.files(market_prices=[row(1, day, usep=usep)])
        with suppress(RefusalError):
            self.open[rerun(self.desk, [day], files=files).incident] = (
                day,
                1,
                set(self.held[day]),
                usep,
            )

    @precondition(lambda self: self.open)
    @rule(approve=st.sampled_from([True, True, False]))
    def decide(self, approve):
        day, period, covered, usep = self.open.pop(incident := next(iter(self.open)))
        with suppress(RefusalError):
            if approve:
                self.desk.approve(incident)
                self.held[day] -= covered
                self.prices[day, period] = usep
                return
        self.desk.reject(incident)

    @rule(step=st.sampled_from([1, 6, 12]))
    def time_passes(self, step):
        self.today += timedelta(step)
        self.desk.advance(str(self.today))

    @invariant()
    def what_is_published_balances_and_rests_on_final_prices(self):
        workspace = self.desk.workspace
        for entry in workspace.journal.entries()[self.looked_at :]:
            self.looked_at = entry.seq
            seen.add(entry.step if entry.outputs else None)
            for layer in (own for own in entry.outputs if own.name in ("charges", "adjustments")):
                rows = workspace.store.table(layer.digest)
                if "amount" in rows.columns:
                    assert not any(rows.group_by("period").agg(pl.sum("amount"))["amount"])
            if entry.step in ("preliminary", "final") and entry.outcome == "done":
                day = str(entry.trading_date)
                assert not self.held[day]
                assert day not in [own[0] for own in self.open.values()]
                rates = workspace.tables.assemble("period_rates", entry.outputs)
                assert rates["usep"][0] == self.prices.get((day, 1), 100)
                self.published[entry.seq] = workspace.tables.read(
                    "charges", [entry.trading_date], entry.seq
                )
            self.published |= {
                name: (workspace.root / name).read_bytes()
                for name in entry.statements
                if name not in self.published
            }

    @invariant()
    def nothing_published_changes(self):
        workspace = self.desk.workspace
        for key, then in self.published.items():
            if isinstance(key, str):
                assert (workspace.root / key).read_bytes() == then
            else:
                assert workspace.tables.read("charges", [then["trading_date"][0]], key).equals(then)

    def teardown(self):
        gridsettle.verify(self.desk.root)
        shutil.rmtree(self.folder)


def test_any_history_keeps_the_books_straight():
    run_state_machine_as_test(Market, settings=settings(max_examples=3, stateful_step_count=25))
    assert {"approve", "preliminary", "final", "adjust"} <= seen
