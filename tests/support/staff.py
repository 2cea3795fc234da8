"""A workspace with users and recent days, and its staff's acts by way of the product's own flows.

With users a cut-off is judged by the real clock, so these days move with it.
"""

import shutil
from contextlib import contextmanager
from copy import copy
from datetime import UTC, datetime, timedelta

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.flows.decide import approve
from gridsettle.ledger.outcome import UnfinishedError
from gridsettle.ledger.signatures import signing_as
from gridsettle.people.enrolment import add_user
from gridsettle.people.sign_in import sign_in
from support.desk import Desk
from support.files import write_rows
from support.people import passphrase

_TODAY = datetime.now(UTC).date()
WEEK = [str(_TODAY - timedelta(days=42 + _TODAY.weekday() - n)) for n in range(7)]
"""Monday to Sunday, six weeks ago."""
EVERY_ROLE = ["admin", "operator", "approver"]
ROLES = {"solo": EVERY_ROLE, "cole": ["operator", "approver"], "abe": ["approver"]}
ADJUSTED = (
    "select account, sum(amount)::text from adjustments "
    "where account not like 'operator:%' group by all order by all"
)


def set_at_top(desk, line):
    desk.set("role = ", f"{line}\nrole = ")


class Staff:
    """The first of `roles` is the admin who adds the rest."""

    def __init__(self, desk, roles=ROLES):
        self.desk, self.keys, desk.now = desk, {}, None
        for name in roles:
            with signing_as(next(iter(self.keys.values()), None)):
                gridsettle.add_user(desk.root, name, roles=roles[name], passphrase=passphrase(name))
            self.sign_in(name)

    def copy_to(self, root):
        other = copy(self)
        other.desk, other.keys = Desk.at(shutil.copytree(self.desk.root, root)), dict(self.keys)
        other.desk.now = None
        return other

    def sign_in(self, name, words=None):
        self.keys[name] = sign_in(self.desk.workspace, name, words or passphrase(name))

    @contextmanager
    def acting(self, name):
        with signing_as(self.keys[name]):
            yield self.desk

    def send(self, name, **tables):
        with self.acting(name):
            self.desk.ingest(**tables)

    def drop_in_the_inbox(self, **tables):
        for name, rows in tables.items():
            write_rows(self.desk.root / f"inbox/{name}.csv", rows)

    def run(self, as_of=None):
        """Gives the outcomes, and leaves the desk's clock at the real time."""
        try:
            return self.desk.advance(as_of)
        finally:
            self.desk.now = None

    def approve(self, name, incident):
        """Gives the outcome, whose step is `approve`, or `endorse` if another must follow."""
        self.desk.write_notices()
        with self.acting(name):
            try:
                outcome = approve.fn(self.desk.root, incident)[0]
            except UnfinishedError as error:
                outcome = error.outcomes[0]
        if outcome.stopped:
            raise RefusalError(" ".join(outcome.problems))
        return outcome

    def replace_key(self, admin, name, roles=("approver",)):
        """Gives the warnings. The admin knows the new passphrase, so this signs in with it."""
        with self.acting(admin):
            _, said = add_user(self.desk.root, name, roles, passphrase="a new one", replacing=True)
        self.sign_in(name, "a new one")
        return " ".join(said)
