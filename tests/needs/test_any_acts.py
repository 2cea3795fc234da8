"""Whatever is done, the list has each cause once and nothing else. HISTORIES=50 tries more orders.

Each market keeps its own account of what is wrong. After a run, the list must be exactly that.
"""

import os
import random
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.acts import act
from gridsettle.incidents.decisions import approvable
from gridsettle.ledger.entry import acting_as
from gridsettle.schedule.calendar import parse_periods
from support import sem
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market
from support.needs import do, hold, needs, send

STEPS = 26


class Market:
    """A market gives the `causes` that it knows of, and reads the `causes_in` an item."""

    def __init__(self, desk, seed):
        self.desk, self.rng = desk, random.Random(seed)
        self.refused, self.sent, self.ended = set(), 0, set()

    def open_incidents(self):
        query = (
            "select incident, kind, trading_date::text, periods from incidents where state = 'open'"
        )
        return {name: rest for name, *rest in self.desk.sql(query)}

    def is_estimation(self, need):
        incident = self.open_incidents().get(need.key.partition(":")[2])
        return bool(incident) and incident[0] == "estimate"

    def refuse_a_file(self):
        self.sent += 1
        (path := self.desk.root / f"inbox/notes-{self.sent}.csv").write_text("no,table\nat,all\n")
        os.utime(path, (1, 1))
        self.desk.advance(self.desk.now)
        self.refused.add(path.name)

    def check_decisions(self):
        """These hold even before a run."""
        listed = {key.partition(":")[2] for key in needs(self.desk) if key.startswith("incident:")}
        assert listed == set(self.open_incidents())
        with acting_as("someone else"):
            for name in listed:
                approvable(self.desk.workspace, name)

    def check(self):
        self.check_decisions()
        self.desk.advance(self.desk.now)
        self.check_decisions()
        incidents, found = self.open_incidents(), []
        for need in needs(self.desk).values():
            if need.kind == "refused":
                found.append(need.title.removeprefix("The inbox refused "))
            elif self.is_estimation(need):
                found.append(f"held:{need.days[0]}")
            else:
                found += self.causes_in(need, incidents.get(need.key.partition(":")[2]))
        assert sorted(found) == sorted([*self.causes(), *self.refused])

    def end_an_item(self):
        """Any of its acts must take it off the list."""
        if not (listed := list(needs(self.desk).values())):
            return
        need = self.rng.choice(listed)
        chosen = self.rng.choice([each for each in need.all_acts if self.can_do(need, each)])
        if need.kind == "refused":
            self.refused.remove(need.title.removeprefix("The inbox refused "))
        elif self.is_estimation(need):
            if chosen.name == "approve":
                self.lacking ^= {f"held:{need.days[0]}", f"estimated:{need.days[0]}"}
        else:
            self.note(need, chosen, self.open_incidents().get(need.key.partition(":")[2]))
        if chosen.name == "upload":
            self.desk.advance(self.desk.now)
        else:
            outcome = do(self.desk, chosen)
            assert outcome.result == "done", (chosen, outcome.problems)
        assert need.key not in needs(self.desk), chosen
        self.ended.add(need.kind)

    def can_do(self, need, chosen):
        if chosen.name == "upload":
            return need.key in self.lacking
        return chosen.name != "run" and bool(chosen.values) and chosen.name != "rerun"


class Nems(Market):
    """Monday is final. Tuesday's prices are held by hand, and Wednesday lacks its withdrawals."""

    def __init__(self, folder, seed):
        super().__init__(Desk(folder), seed)
        market = small_market(MONDAY, TUESDAY, WEDNESDAY)
        market["withdrawals"] = every_period([MONDAY, TUESDAY], account="RET", weq_mwh=99)
        self.desk.ingest(**market)
        self.desk.now, self.lacking = "2021-07-19", {f"held:{WEDNESDAY}"}
        self.meuc = self.settled_meuc = 1
        self.aside_at, self.absurd, self.held = None, False, set()
        self.hold_a_period()
        self.mistakes = [self.hold_a_period, self.change_the_tariff, self.send_an_absurd_correction]

    def hold_a_period(self):
        period = self.rng.choice(sorted({*range(1, 49)} - self.held))
        if hold(self.desk, TUESDAY, str(period)).result == "done":
            self.held.add(period)

    def change_the_tariff(self):
        self.sent += 1
        self.meuc += self.sent
        send(self.desk, tariffs=[{"valid_from": "2021-01-01", "meuc": self.meuc}])

    def send_an_absurd_correction(self):
        if not self.absurd:
            self.sent += 1
            send(self.desk, injections=[row(self.sent % 48 + 1, facility="UNIT", ieq_mwh=1100)])
            self.absurd = True

    def causes(self):
        late = self.meuc not in (self.settled_meuc, self.aside_at)
        return [
            *self.lacking,
            *(f"period {period}" for period in self.held),
            *["the correction"] * self.absurd,
            *[f"a tariff worth {(self.meuc - self.settled_meuc) * 4752}"] * late,
        ]

    def causes_in(self, need, incident):
        kind = incident[0] if incident else need.kind
        if kind == "provisional":
            return [f"period {p}" for p in parse_periods(need.cause[1].split()[-1].rstrip("."))]
        if kind == "confirm":
            return [f"period {period}" for period in incident[2]]
        if kind in ("late-change", "resettle"):
            return [f"a tariff worth {need.money:.0f}"]
        if kind == "authorisation" or need.key.endswith(":adjust"):
            assert need.money in (None, Decimal(98500))
            return ["the correction"]
        return [need.key]

    def can_do(self, need, chosen):
        """The absurd correction is never let through."""
        is_held = any(each.name == "withdraw" for each in need.acts)
        lets_it_in = (chosen.name == "approve" and is_held) or (
            chosen.name == "resettle" and self.absurd
        )
        return super().can_do(need, chosen) and not lets_it_in

    def note(self, need, chosen, incident):
        if chosen.name == "upload":
            send(self.desk, withdrawals=every_period([WEDNESDAY], account="RET", weq_mwh=99))
            self.lacking.clear()
        elif chosen.name == "withdraw":
            self.absurd = False
        elif chosen.name == "set-aside":
            self.aside_at = self.meuc
        elif chosen.name == "approve" and incident[0] == "confirm":
            self.held -= set(incident[2])
        elif chosen.name == "approve":
            self.settled_meuc = self.meuc


class Sem(Market):
    """The first day is settled. The second has no prices, and the third no metering."""

    FIRST, SECOND, THIRD = DAYS = ("2010-06-01", "2010-06-02", "2010-06-03")

    def __init__(self, folder, seed):
        super().__init__(Desk(folder, market="sem"), seed)
        priced, metered = (
            sem.schedule(self.FIRST, self.THIRD),
            sem.metering(self.FIRST, self.SECOND),
        )
        self.desk.ingest(units=sem.UNITS, **priced, **metered)
        self.desk.now, self.lacking = "2010-06-14", {f"held:{self.SECOND}", f"held:{self.THIRD}"}
        self.prices, self.aside, self.collapses, self.hours = {}, set(), set(), iter(range(7, 23))
        self.is_administered = False
        self.mistakes = [self.correct_a_price, self.send_the_real_prices, self.declare_a_collapse]

    def correct_a_price(self):
        if self.FIRST not in self.prices:
            self.sent += 1
            correction = row(1, self.FIRST, run_type="EP2", smp=20 + self.sent)
            self.prices[self.FIRST] = send(self.desk, system_prices=[correction])

    def send_the_real_prices(self):
        if self.is_administered and self.SECOND not in self.prices:
            self.prices[self.SECOND] = send(self.desk, **sem.schedule(self.SECOND))

    def declare_a_collapse(self):
        if "a collapse" not in self.collapses:
            start = f"{self.FIRST}T{next(self.hours):02}:00"
            assert do(self.desk, act("collapse", start=start, end=start)).result == "done"
            self.collapses.add("a collapse")

    def causes(self):
        waiting = (f"prices:{day}" for day in self.prices if day not in self.aside)
        return [*self.lacking, *waiting, *self.collapses]

    def causes_in(self, need, incident):
        kind, day = incident[:2] if incident else (need.kind, None)
        if kind in ("collapse", "lapsed"):
            return ["a collapse"]
        return [{"msp-failure": f"held:{day}", "restored": f"prices:{day}"}.get(kind, need.key)]

    def can_do(self, need, chosen):
        """The second day's prices are two files, and one withdrawal would leave the other."""
        if need.key in (f"held:{self.SECOND}", f"prices:{self.SECOND}"):
            return chosen.name in ("msp-failure", "restored", "set-aside")
        return super().can_do(need, chosen)

    def note(self, need, chosen, incident):
        kind, day = incident[:2] if incident else (need.kind, str(need.days[0]))
        if chosen.name == "upload":
            send(self.desk, **sem.metering(self.THIRD))
            self.lacking.remove(need.key)
        elif kind in ("collapse", "lapsed") and chosen.name in ("set-aside", "reject"):
            self.collapses.clear()
        elif chosen.name == "set-aside":
            self.aside.add(day)
        elif chosen.name == "withdraw" or (kind, chosen.name) == ("restored", "approve"):
            del self.prices[day]
            self.is_administered &= day != self.SECOND
        elif (kind, chosen.name) == ("msp-failure", "approve"):
            self.lacking.remove(f"held:{day}")
            self.is_administered = True


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "1"))))
@pytest.mark.parametrize("kind", [Nems, Sem])
def test_the_list_is_exactly_what_needs_a_person(tmp_path, kind, seed):
    market = kind(tmp_path, seed)
    market.check()
    for _ in range(STEPS):
        mistake = market.rng.choice([*market.mistakes * 2, market.refuse_a_file])
        market.rng.choice([mistake, market.end_an_item])()
        market.check()
    while needs(market.desk):
        market.end_an_item()
        market.check()
    assert {"held", "incident"} <= market.ended
    gridsettle.verify(market.desk.root, replay=True)
