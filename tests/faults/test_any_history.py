"""Whatever is done, in whatever order, the books stay straight. HISTORIES=50 tries more orders."""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.markets.nems import price_steps
from gridsettle.operations.status import status
from support import fraction_model
from support.desk import Desk
from support.estimates import at_deadline, july, start_on
from support.islanding import rerun
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market

DAYS = [MONDAY, TUESDAY, WEDNESDAY]


class Market:
    """`held`, `prices` and `files` are the test's own account of what is provisional, what was
    approved, and which corrections stand."""

    def __init__(self, folder, seed):
        self.desk, self.today = Desk(folder), date.fromisoformat(WEDNESDAY)
        self.held, self.prices, self.open = {day: set() for day in DAYS}, {}, {}
        self.published, self.looked_at, self.seen = {}, 0, set()
        self.files, self.sent, self.rng = {}, 0, random.Random(seed)
        market, late = small_market(*DAYS), self.rng.choice(DAYS)
        market["accounts"] += [{"account": "HEIR", "participant": "Heir Co", "role": "generator"}]
        self.late = [own for own in market["withdrawals"] if own["trading_date"] == late]
        market["withdrawals"] = [own for own in market["withdrawals"] if own not in self.late]
        self.unread = {name: self.drop(market, name) for name in ("withdrawals", "injections")}
        self.dropped = sum(map(len, self.unread.values()))
        # The week before is not settled, and is what estimates are made from.
        start_on(self.desk, MONDAY)
        market["withdrawals"] += every_period(july(1, 2), account="RET", weq_mwh="96.5")
        market["schedules"] = every_period(DAYS, facility="UNIT", energy_mw=203)
        if seed % 2:
            at_deadline(self.desk)
        self.desk.ingest(**market)
        self.doubt()

    def drop(self, market, name):
        """Take a few hours of one day out of a table. Gives them, to be sent late."""
        day, first = self.rng.choice(market[name])["trading_date"], self.rng.choice([1, 20, 44])
        periods = range(first, first + self.rng.choice([1, 4, 5]))
        gap = [r for r in market[name] if r["trading_date"] == day and r["period"] in periods]
        market[name] = [r for r in market[name] if r not in gap]
        return gap

    def estimate(self):
        """It is refused if nothing is missing, or if every gap has its estimate."""
        with suppress(RefusalError):
            self.desk.approve(self.desk.estimate(*DAYS).incident)

    def send_some_unread(self, share=0.5):
        for name, rows in self.unread.items():
            sent = [r for r in rows if self.rng.random() < share]
            if sent:
                self.desk.ingest(**{name: sent})
            self.unread[name] = [r for r in rows if r not in sent]

    def some_period(self):
        """Few periods are used, so that corrections often land on each other."""
        return self.rng.choice([1, 2, 48]), self.rng.choice(DAYS)

    def some_number(self, least, most, places):
        return Decimal(self.rng.randint(least * 10**places, most * 10**places)).scaleb(-places)

    def ingest_what_was_late(self):
        if self.late:
            self.desk.ingest(withdrawals=self.late)
            self.late = []

    def send(self, name, line):
        self.sent += 1
        place = line.get("trading_date"), line.get("period")
        for reading in self.unread.get(name, [])[:]:
            if (reading["trading_date"], reading["period"]) == place:
                self.desk.ingest(**{name: [reading]})
                self.unread[name].remove(reading)
        if (outcome := self.desk.offer(name, [line])).result == "done":
            self.files[outcome.entry] = (name, line)

    def correct_a_withdrawal(self):
        self.ingest_what_was_late()
        mwh = self.some_number(90, 99, 3)
        self.send("withdrawals", row(*self.some_period(), account="RET", weq_mwh=mwh))

    def correct_an_injection(self):
        mwh = self.some_number(99, 103, 0)
        self.send("injections", row(*self.some_period(), facility="UNIT", ieq_mwh=mwh))

    def correct_the_tariff(self):
        self.send("tariffs", {"valid_from": "2021-01-01", "meuc": self.some_number(0, 3, 2)})

    def move_the_facility(self):
        self.send("facilities", {"facility": "UNIT", "account": self.rng.choice(["GEN", "HEIR"])})

    def withdraw(self):
        if self.files:
            entry = self.rng.choice(list(self.files))
            if incident := self.desk.withdraw(entry).incident:
                self.desk.approve(incident)
                self.seen.add("approved withdrawal")
            del self.files[entry]

    def resettle(self, day=None):
        """It is refused if the day is not final, or if nothing would change."""
        with suppress(RefusalError):
            if incident := self.desk.resettle(day or self.rng.choice(DAYS)).incident:
                self.desk.approve(incident)
                self.seen.add("resettlement")

    def doubt(self):
        period, day = self.some_period()
        with suppress(RefusalError):
            self.desk.step(price_steps.provisionalise, day, [period], "It looks wrong")
            self.held[day].add(period)
            for _, _, covered, _ in (own for own in self.open.values() if own[0] == day):
                covered.discard(period)

    def revise(self):
        if day := next((day for day in DAYS if self.held[day]), None):
            usep = self.some_number(99, 101, 2)
            files = self.desk.files(market_prices=[row(1, day, usep=usep)])
            with suppress(RefusalError):
                incident = rerun(self.desk, [day], files=files).incident
                self.open[incident] = (day, 1, set(self.held[day]), usep)

    def decide(self):
        if not self.open:
            return
        day, period, covered, usep = self.open.pop(incident := next(iter(self.open)))
        with suppress(RefusalError):
            if self.rng.random() < 0.7:
                self.desk.approve(incident)
                self.held[day] -= covered
                self.prices[day, period] = usep
                return
        self.desk.reject(incident)

    def time_passes(self, days=None):
        self.today += timedelta(days or self.rng.choice([1, 6, 12]))
        self.desk.advance(str(self.today))

    def what_is_published_balances_and_rests_on_final_prices(self):
        workspace = self.desk.workspace
        for entry in workspace.journal.entries()[self.looked_at :]:
            self.looked_at = entry.seq
            self.seen.add(entry.step if entry.outputs else None)
            if (
                entry.step == "final"
                and workspace.tables.assemble("settled_estimates", entry.outputs).height
            ):
                self.seen.add("final on estimates")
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

    def nothing_published_changes(self):
        workspace = self.desk.workspace
        for key, then in self.published.items():
            if isinstance(key, str):
                assert (workspace.root / key).read_bytes() == then
            else:
                assert workspace.tables.read("charges", [then["trading_date"][0]], key).equals(then)

    def fresh_nets(self):
        """The fraction model's settlement of the data that remains, at each final run's HEUC."""
        nets = Counter()
        for day, period, heuc in self.desk.sql(
            "select trading_date::text, period, heuc from period_rates"
        ):
            tables = {
                name: [own for own in rows if own.get("period", period) == period]
                for name, rows in small_market(day).items()
            }
            tables["market_prices"][0]["usep"] = self.prices.get((day, period), 100)
            for name, line in self.files.values():
                if (line.get("trading_date", day), line.get("period", period)) == (day, period):
                    tables[name][0] |= line
            charges, _, _ = fraction_model.settle(tables)
            weq = fraction_model.number(tables["withdrawals"][0], "weq_mwh")
            charges["RET", "HEUD"] = fraction_model.rounded(-Fraction(heuc) * weq)
            for (account, _), amount in charges.items():
                nets[day, account] += amount
        return nets

    def differences(self):
        """By day and account, how far the final run and its adjustments are from a fresh settlement."""
        lines = "select trading_date, account, amount from charges union all select trading_date, account, amount from adjustments"
        query = f"select trading_date::text, account, sum(amount) from ({lines}) where account not like 'operator:%' group by all"
        left = self.fresh_nets()
        for day, account, amount in self.desk.sql(query):
            left[day, account] -= Fraction(amount)
        return left

    def live_through(self, steps):
        for step in self.rng.sample(steps, len(steps)):
            step()
            self.what_is_published_balances_and_rests_on_final_prices()

    def bring_every_day_to_its_final_run(self):
        self.ingest_what_was_late()
        self.time_passes(1)
        while self.open or any(self.held.values()):
            if not self.open:
                self.revise()
                assert self.open
            self.decide()
        self.estimate()
        self.time_passes(30)
        assert gridsettle.status(self.desk.root)["stage"].to_list() == ["final"] * len(DAYS)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "3"))))
def test_any_history_keeps_the_books_straight(tmp_path, seed):
    own = Market(tmp_path, seed)
    changes = [own.correct_a_withdrawal, own.correct_an_injection, own.correct_the_tariff]
    changes += [own.move_the_facility, own.withdraw, own.resettle, own.time_passes]
    doubts = [own.doubt, own.revise, own.decide, own.time_passes] * 2
    own.live_through([*changes, *doubts, own.estimate, own.send_some_unread])
    own.bring_every_day_to_its_final_run()
    own.live_through([*changes * 2, own.withdraw, own.send_some_unread])
    own.send_some_unread(share=1)
    own.time_passes(1)
    assert own.desk.sql("from estimates") == []

    # Whatever is not settled is shown. Each adjustment rounds its own lines.
    left = own.differences()
    for late in status(own.desk.root).late_changes:
        for account, amount in late.amounts.items():
            left[str(late.trading_date), account] -= Fraction(amount)
    assert max(map(abs, left.values())) <= Fraction(3 * own.sent + 6 * own.dropped, 100)

    for day in DAYS:
        own.resettle(day)
    assert not any(own.differences().values())
    own.what_is_published_balances_and_rests_on_final_prices()
    own.nothing_published_changes()
    gridsettle.verify(own.desk.root, replay=True)
    assert {"approve", "final", "final on estimates", "resettlement"} <= own.seen
