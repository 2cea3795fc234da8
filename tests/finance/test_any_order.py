"""The books hold, in whatever order files, incidents and closes come. HISTORIES=50 tries more."""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.flows import decide, mistakes
from gridsettle.flows.ingest import ingest
from support.markets import row
from support.money import close, example, nems_day, receipt, sem_day, write_off
from support.needs import WHY, call, needs, states
from support.staff import Staff

NAMES = ("A", "B", "G1", "G2")
LEDGERS = ("receipts", "allocations", "payouts", "write_offs", "book_entries", "invoice_register")
UNPAID = "from issued_invoices where outstanding > 0 and kind = 'trading'"
DAYS = {"nems": date(2021, 7, 5), "sem": date(2021, 7, 14)}


class Office:
    """Its approver is slow, so that other things happen while an incident waits."""

    def __init__(self, folder, market, seed):
        self.desk, self.rng, self.market = (
            example(folder, market, gst="0.07"),
            random.Random(seed),
            market,
        )
        self.staff = Staff(self.desk, {"first": ["admin", "operator"], "second": ["approver"]})
        self.today, self.days = date(2021, 7, 26), [DAYS[market]]
        self.files, self.sent, self.ledgers, self.closed = [], [], {}, {}

    def acting(self, name="first"):
        self.desk.now = str(self.today)
        return self.staff.acting(name)

    def send(self, **tables):
        with self.acting():
            return call(self.desk, ingest, self.desk.files(**tables))[0]

    def pay(self, name, amount, reference=None, invoice=None):
        day = self.today - timedelta(self.rng.randint(0, 4))
        self.sent.append(reference := reference or f"r{self.rng.randrange(10**6)}")
        outcome = self.send(payments=[receipt(reference, day, name, amount, invoice)])
        self.files += [outcome.entry] * (outcome.result == "done")

    def amount(self):
        return Decimal(self.rng.randint(1, 70_000)) / 100

    def debts(self):
        return self.desk.sql(
            "select invoice, participant, -outstanding from issued_invoices where outstanding < 0 order by 1"
        )

    def pay_a_debt(self):
        if debts := self.debts():
            invoice, name, owed = self.rng.choice(debts)
            self.pay(name, self.rng.choice([owed, self.amount()]), invoice=invoice)

    def pay_oddly(self):
        self.pay(self.rng.choice([*NAMES, "Nobody"]), self.amount() * self.rng.choice([1, -1]))

    def correct_a_receipt(self):
        if self.sent:
            amount = self.rng.choice([0, self.amount()])
            self.pay(self.rng.choice(NAMES), amount, self.rng.choice(self.sent))

    def withdraw_a_file(self):
        if self.files:
            with self.acting(), suppress(RefusalError):
                call(self.desk, mistakes.withdraw, str(self.rng.choice(self.files)), WHY, "first")

    def ask_to_write_off(self):
        if debts := self.debts():
            with self.acting():
                write_off(self.desk, self.rng.choice(debts)[0])

    def trade_a_day(self):
        self.days.append(day := self.days[-1] + timedelta(1))
        if self.market == "nems":
            self.send(**nems_day(day))
        else:
            self.send(**sem_day(day, {"G1": 7, "G2": 3}, {"A": 6, "B": Decimal("4.1")}))

    def resettle(self):
        if self.market == "nems":
            day, mwh = self.rng.choice(self.days), self.rng.randint(1, 8)
            self.send(injections=[row(1, day, facility="U2", ieq_mwh=mwh)])
            with self.acting(), suppress(RefusalError):
                call(self.desk, mistakes.resettle_days, [day], WHY, "first")

    def close_a_month(self):
        with self.acting():
            close(self.desk, f"{self.today.replace(day=1) - timedelta(1):%Y-%m}")

    def waiting(self):
        return sorted(name for name, state in states(self.desk).items() if state == "open")

    def approve(self, incident=None):
        if incident := incident or self.rng.choice(self.waiting() or [None]):
            self.desk.now = str(self.today)
            self.desk.write_notices()
            with self.acting("second"):
                call(self.desk, decide.approve, incident)

    def reject(self):
        if waiting := self.waiting():
            with self.acting("second"):
                call(self.desk, decide.reject, self.rng.choice(waiting), WHY)

    def run(self, days=None):
        self.today += timedelta(self.rng.choice([0, 1, 1, 3]) if days is None else days)
        self.staff.run(str(self.today))

    def check(self):
        sql = self.desk.sql
        for name in LEDGERS:
            rows = Counter(sql(f"from {name}"))
            assert not self.ledgers.get(name, Counter()) - rows, f"{name} has lost a row"
            self.ledgers[name] = rows
        assert sql("select booked_on from book_entries group by all having sum(amount) <> 0") == []
        [(bank, cash)] = sql(
            "select (select coalesce(sum(amount), 0) from book_entries where book_account = 'bank'), "
            "(select coalesce(sum(amount), 0) from receipts where kind <> 'set-off') "
            "- (select coalesce(sum(amount), 0) from payouts)"
        )
        assert bank == cash
        booked = (
            "select invoice, -sum(amount) from book_entries where invoice is not null group by all"
        )
        assert dict(sql(booked)) == dict(sql("select invoice, outstanding from issued_invoices"))
        assert sql("from issued_invoices where outstanding / total not between 0 and 1") == []
        for folder in (self.desk.root / "finance/books").glob("*"):
            month = f"from book_entries where strftime(booked_on, '%Y-%m') <= '{folder.name}' order by number"
            now = [sql(month), *(path.read_bytes() for path in sorted(folder.iterdir()))]
            assert self.closed.setdefault(folder.name, now) == now

    def clear_the_desk(self):
        self.run(3)
        while waiting := self.waiting():
            self.approve(waiting[0])
            assert waiting[0] not in self.waiting()
        self.check()

    def everyone_pays(self):
        for _ in range(8):
            self.clear_the_desk()
            if not (debts := self.debts()) and not self.desk.sql(UNPAID):
                return
            for _, name, owed in debts:
                self.pay(name, owed)
        raise AssertionError(
            f"Still open: {self.desk.sql('from issued_invoices where outstanding <> 0')}"
        )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "2"))))
def test_the_books_hold_whatever_happens_while_an_incident_waits(tmp_path, seed):
    office = Office(tmp_path, ["nems", "sem"][seed % 2], seed)
    acts = [office.run] * 10 + [office.approve] * 8 + [office.pay_a_debt] * 5
    acts += [
        office.pay_oddly,
        office.correct_a_receipt,
        office.withdraw_a_file,
        office.trade_a_day,
    ] * 2
    acts += [office.ask_to_write_off, office.resettle, office.close_a_month] * 2 + [office.reject]
    for act in office.rng.sample(acts, len(acts)):
        act()
        office.check()
    office.trade_a_day()
    office.run(21)
    office.everyone_pays()
    taken_up = "select coalesce(sum(amount), 0) from receipts where kind <> 'set-off'"
    assert office.desk.sql(taken_up) == office.desk.sql(
        "select coalesce(sum(amount), 0) from payments"
    )
    office.desk.now = str(office.today)
    assert [key for key in needs(office.desk) if key.startswith("default")] == []
    gridsettle.verify(office.desk.root, replay=True)
