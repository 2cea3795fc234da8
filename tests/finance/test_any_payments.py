"""Whatever is paid, and whenever, the product agrees with a separate model. HISTORIES=50 tries more."""

import os
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

import gridsettle
from support.desk import Desk
from support.markets import row
from support.money import close, receipt, sem_day, sem_units, switch_on, write_off
from support.needs import decide_on
from support.payments_model import Invoice, Model

NAMES, DAYS = "PQRS", [date(2021, 6, 14) + timedelta(n) for n in range(4)]


def cents(amount):
    return int(amount * 100)


class Market:
    """Everyone both gives and takes, so each is a debtor on some days and a creditor on others."""

    def __init__(self, folder, seed):
        self.desk, self.rng = Desk(folder, market="sem"), random.Random(seed)
        switch_on(self.desk, DAYS[0], "interest_rate = 0.11")
        self.desk.ingest(units=sem_units(NAMES, NAMES))
        self.given, self.taken, self.settled = {}, {}, Counter()
        for day in DAYS:
            sizes = [Decimal(self.rng.randint(5000, 15000)) / 1000 for _ in NAMES]
            self.given[day] = dict(zip(NAMES, sizes, strict=True))
            self.taken[day] = {
                n: mwh + Decimal("0.007")
                for n, mwh in zip(NAMES, self.rng.sample(sizes, 4), strict=True)
            }
            self.desk.ingest(**sem_day(day, self.given[day], self.taken[day]))
        self.model, self.today, self.received = Model(Fraction(11, 100)), date(2021, 6, 20), []
        self.calendar, self.runs = self.desk.workspace.calendar, set()

    def send(self, name, amount, invoice=None):
        """It is dated up to a few days back."""
        day, reference = self.today - timedelta(self.rng.randint(0, 3)), f"r{len(self.received):03}"
        self.desk.ingest(payments=[receipt(reference, day, name, Decimal(amount) / 100, invoice)])
        self.model.waiting.append((day, reference, name, amount, invoice))
        self.received.append((day, name, amount))

    def pay_some(self):
        for debt in self.rng.sample(debts := self.model.open(-1), min(len(debts), 3)):
            amount = self.rng.choice([debt.left, self.rng.randint(1, debt.left), debt.left + 777])
            self.send(debt.participant, amount, self.rng.choice([None, debt.number]))

    def bounce(self):
        if paid := [each for each in self.received if each[2] > 0]:
            _, name, amount = self.rng.choice(paid)
            self.send(
                name, -min(amount, sum(each[2] for each in self.received if each[1] == name)) or 1
            )

    def correct_a_meter(self):
        day, name = self.rng.choice(DAYS), self.rng.choice(NAMES)
        self.taken[day][name] += Decimal(self.rng.randint(-999, 999)) / 1000
        self.desk.ingest(
            metered_quantities=[row(1, day, unit=f"{name}-S", metered_mwh=self.taken[day][name])]
        )

    def write_one_off(self):
        waiting = {each[2] for each in self.model.waiting}
        if overdue := [
            d for d in self.model.open(-1) if d.due < self.today and d.participant not in waiting
        ]:
            debt = self.rng.choice(overdue)
            decide_on(self.desk, write_off(self.desk, debt.number).incident)
            self.model.write_off(debt)

    def issue(self):
        """Each run that the product has made since is invoiced for what the test knows has changed."""
        query = "select trading_date, step from journal where step in ('initial', 'm4') and outcome = 'done'"
        for day, step in sorted(set(self.desk.sql(query)) - self.runs):
            self.runs.add((day, step))
            now = {n: cents(100 * (self.given[day][n] - self.taken[day][n])) for n in NAMES}
            moved = [
                (n, now[n] - self.settled[day, n]) for n in NAMES if now[n] != self.settled[day, n]
            ]
            due = self.calendar.business_days_after(self.today, 3)
            for place, (name, total) in enumerate(moved, start=1):
                self.model.invoices.append(
                    Invoice(f"{day:%Y%m%d}-{step.upper()}-{place:03}", name, due, total)
                )
                self.settled[day, name] += total

    def time_passes(self, days=None):
        self.today += timedelta(days or self.rng.choice([1, 1, 2, 5]))
        self.desk.advance(str(self.today))
        self.issue()
        if self.calendar.is_business_day(self.today):
            self.model.run(self.today, self.calendar.business_days_after(self.today, 1))
        self.check()

    def check(self):
        sql, model = self.desk.sql, self.model
        issued = {
            n: (due, cents(total), cents(left))
            for n, due, total, left in sql(
                "select invoice, due_on, total, outstanding from issued_invoices"
            )
        }
        assert issued == {
            i.number: (i.due, i.total, i.left * (1 if i.total > 0 else -1)) for i in model.invoices
        }
        assert all(invoice.left >= 0 for invoice in model.invoices)
        paid = sql("select paid_on, invoice, amount, withheld from payouts")
        assert sorted((day, n, cents(a), cents(w)) for day, n, a, w in paid) == sorted(
            model.payouts
        )

        assert (
            sql(
                "select reference from book_entries group by reference, booked_on having sum(amount) <> 0"
            )
            == []
        )
        books = sql(
            "select book_account, participant, invoice, sum(amount) from book_entries group by all"
        )
        waiting = sum(each[3] for each in model.waiting if not each[1].startswith("set-off"))
        bank = (
            sum(each[2] for each in self.received)
            - waiting
            - sum(each[2] for each in model.payouts)
        )
        assert sum(cents(amount) for account, _, _, amount in books if account == "bank") == bank
        assert {n: -cents(amount) for _, _, n, amount in books if n} == {
            n: left for n, (_, _, left) in issued.items()
        }

    def everyone_pays(self):
        for _ in range(12):
            if (
                not [debt for debt in self.model.open(-1) if debt.kind == "trading"]
                and not self.model.waiting
            ):
                return
            for name in NAMES:
                owed = sum(debt.left for debt in self.model.open(-1, participant=name))
                if owed and not any(each[2] == name for each in self.model.waiting):
                    self.send(name, owed)
            self.time_passes(3)
        raise AssertionError("The debts do not end.")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "2"))))
def test_payments_agree_with_a_separate_model(tmp_path, seed):
    market = Market(tmp_path, seed)
    acts = (
        [market.pay_some] * 7
        + [market.bounce, market.correct_a_meter] * 2
        + [market.write_one_off] * (seed % 2) * 2
    )
    for part in range(2):
        market.time_passes(1)
        for act in market.rng.sample(acts, len(acts)):
            act()
            market.time_passes()
        if not part:
            market.time_passes((date(2021, 10, 13) - market.today).days)
            assert close(market.desk, "2021-09").result == "done"
    market.everyone_pays()
    market.time_passes(4)
    market.time_passes(1)
    assert market.model.open(1, kind="trading") == []
    assert market.model.set_offs
    gridsettle.verify(market.desk.root, replay=True)
