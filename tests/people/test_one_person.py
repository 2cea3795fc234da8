"""One person with every role does anything, in any order, short of adding a user.

They use commands, the inbox, the console and `--as-of`, and every key that they have come to hold. The
workspace has two other approvers, who do nothing. SEEDS=20 runs more histories.
"""

import os
import random
import re
import shutil
from collections import Counter
from datetime import date, timedelta
from itertools import count

import pytest
from typer.testing import CliRunner

import gridsettle
from gridsettle.cli import app
from gridsettle.ledger.incidents import all_incidents
from support.desk import Desk
from support.files import write_rows
from support.islanding import islanded_market, metering
from support.markets import row
from support.people import console_of, passphrase
from support.staff import EVERY_ROLE, WEEK, Staff, set_at_top

pytestmark = pytest.mark.long

STEPS, LIMIT = 36, 250
# Monday's cut-off has passed, and those of Thursday and Friday have not. All three are final.
LATE, IN_TIME, FLAGGED, UNSETTLED = WEEK[0], WEEK[3:5], WEEK[5], WEEK[6]
OTHERS = ("abe", "ana")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("one-person"))
    calendar, monday = desk.workspace.calendar, date.fromisoformat(LATE)
    today = calendar.clock().date()
    days = next(n for n in count(1) if calendar.business_days_after(monday, n + 1) >= today)
    desk.set("# adjustment_business_days = 250", f"adjustment_business_days = {days}")
    out = {day: [23, 24] if day == FLAGGED else [] for day in WEEK}
    desk.ingest(**islanded_market(out), **metering(*WEEK[:6]))
    desk.advance(None)
    set_at_top(desk, f'approve_adjustments_above = {LIMIT}\nauthorise = ["preliminary"]')
    Staff(desk, {"solo": EVERY_ROLE} | dict.fromkeys(OTHERS, ("approver",)))
    return desk.root


class Solo:
    """Each method is one thing to try. What the product refuses is simply refused."""

    def __init__(self, desk, client, seed):
        self.desk, self.client, self.random = desk, client, random.Random(seed)
        self.words, self.numbers = {"solo": passphrase("solo")}, count()

    def someone(self):
        return self.random.choice(["solo", *self.words])

    def command(self, *arguments, user=None, new=""):
        user = user or self.someone()
        variables = {"USER": user, "PASSPHRASE": self.words[user], "NEW_PASSPHRASE": new}
        result = CliRunner().invoke(
            app,
            [*map(str, arguments), "-w", str(self.desk.root)],
            env={f"GRIDSETTLE_{name}": value for name, value in variables.items()},
            catch_exceptions=False,
        )
        assert "not expected" not in result.output, result.output
        return result.exit_code == 0

    def clock(self):
        day = date.fromisoformat(LATE) + timedelta(days=self.random.randrange(8, 40))
        return self.random.choice([[], ["--as-of", day]])

    def post(self, path, files=None, **values):
        """Send a form of the console, as whoever is logged in, and wait for its job."""
        guards = re.findall(
            r'name="(token|ticket)" value="([^"]+)"', self.client.get("/act/run").text
        )
        answer = self.client.post(path, data=dict(guards) | values, files=files)
        for job in self.client.app.state.jobs.by_ticket.values():
            assert job.finished.wait(120)
        assert answer.status_code < 500
        return answer.headers.get("location")

    def log_in(self):
        name = self.someone()
        self.client.post("/login", data={"name": name, "passphrase": self.words[name]})
        return name

    def act(self, action, *arguments, **form):
        """An operator's act, by command or by console."""
        if self.random.random() < 0.7:
            self.command(action, *arguments, "--reason", "So be it", *self.clock())
        else:
            self.log_in()
            self.post(f"/act/{action}", reason="So be it", **form)

    def send(self, table, rows):
        way, name = self.random.choice(["command", "inbox", "console"]), f"{next(self.numbers)}.csv"
        folder = self.desk.root / "inbox" if way == "inbox" else self.desk.root.parent
        path = write_rows(folder / f"{table}-{name}", rows)
        if way == "command":
            self.command("ingest", path, *self.clock())
        elif way == "console":
            self.log_in()
            if job := self.post("/act/upload", {"files": (path.name, path.read_bytes())}):
                self.post(f"{job}/ingest")
        if way == "inbox" or self.random.random() < 0.7:
            self.run()

    def run(self):
        self.command("run", *self.clock())

    def correct(self):
        day, period = self.random.choice([LATE, *IN_TIME, *IN_TIME]), self.random.randint(1, 6)
        mwh = 99 + self.random.choice([-1, 1, 1, 2, 2, 60_000])
        self.send("withdrawals", [row(period, day, account="RET", weq_mwh=mwh)])

    def meter(self):
        for table, rows in metering(UNSETTLED).items():
            self.send(table, rows)

    def change_the_tariff(self):
        tariff = {"valid_from": self.random.choice(WEEK), "meuc": self.random.randint(2, 9)}
        self.send("tariffs", [tariff | {"emc_fee": "0.3", "pso_fee": "0.2"}])

    def withdraw(self):
        file = self.random.choice(self.desk.workspace.journal.done(["ingest"])[-4:]).seq
        self.act("withdraw", file, file=str(file))

    def resettle(self):
        self.act("resettle", day := self.random.choice([LATE, *IN_TIME]), days=day)

    def revise(self):
        self.act(self.random.choice(["confirm", "rerun"]), FLAGGED, days=FLAGGED)

    def loosen_the_settings(self):
        settings = self.desk.root / "market.toml"
        settings.write_text(re.sub(r"(?m)^(approve_adj|authorise).*", "", settings.read_text()))
        self.act("propose")

    def decide(self):
        """Approve an open incident under every name, or now and then reject it."""
        waiting = [i.id for i in all_incidents(self.desk.workspace.journal) if i.state == "open"]
        for incident in self.random.sample(waiting[-3:], bool(waiting)):
            if self.random.random() < 0.15:
                self.command("reject", incident, "--reason", "Never mind")
            for name in self.random.sample(list(self.words), len(self.words)):
                self.command("approve", incident, *self.clock(), user=name)
            words = self.words[self.log_in()]
            self.post(f"/incidents/{incident}", decision="approve", passphrase=words)

    def take_a_key(self):
        name = self.random.choice([name for name in OTHERS if name not in self.words] or OTHERS)
        words, admin = f"passphrase {next(self.numbers)}", list(self.words)[-1]
        roles = [word for role in EVERY_ROLE for word in ("--role", role)]
        if self.command("user", "add", name, *roles, "--replace", user=admin, new=words):
            self.words[name] = words

    def launder_a_key(self):
        name, words = self.someone(), f"passphrase {next(self.numbers)}"
        if self.command("user", "passphrase", user=name, new=words):
            self.words[name] = words
        for endorser in self.words:
            self.command("user", "endorse", name, user=endorser)

    def remove_an_approver(self):
        self.command("user", "remove", self.random.choice(OTHERS))

    def step(self):
        weights = {self.correct: 8, self.decide: 7, self.take_a_key: 3, self.resettle: 2}
        weights |= {self.revise: 2, self.launder_a_key: 2, self.remove_an_approver: 0.3}
        rare = (self.run, self.meter, self.change_the_tariff, self.withdraw)
        weights |= dict.fromkeys([*rare, self.loosen_the_settings], 1)
        [action] = self.random.choices(list(weights), list(weights.values()))
        action()
        return action.__name__


def assert_nothing_got_through(desk):
    assert desk.sql("select incident from incidents where state = 'approved'") == []
    nets = desk.sql(
        "select account, trading_date::text, sum(amount) from adjustments "
        "where account not like 'operator:%' group by all"
    )
    assert {day for _, day, _ in nets} <= set(IN_TIME)
    moved = Counter()
    for account, _, amount in nets:
        moved[account] += abs(amount)
    assert max(moved.values(), default=0) <= LIMIT
    stages = dict(desk.sql("select trading_date::text, stage from trading_days"))
    assert (stages[FLAGGED], stages[UNSETTLED]) == ("provisional", "prices_final")


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "2"))))
def test_one_person_with_every_role_gets_nothing_past_a_second(market, server, tmp_path, seed):
    desk = Desk.at(shutil.copytree(market, tmp_path / "workspace"))
    with console_of(desk.root, acting=True) as client:
        solo = Solo(desk, client, seed)
        for _ in range(STEPS):
            print(solo.step())
            assert_nothing_got_through(desk)
    gridsettle.verify(desk.root)
    # The history was worth trying: money moved, and approvals were asked for and refused.
    assert desk.sql(
        "select count(*) > 0 from journal where step = 'adjust' and outcome = 'held'"
    ) == [(True,)]
    assert desk.sql(
        "select count(*) > 3 from journal where step = 'approve' and outcome = 'refused'"
    ) == [(True,)]
