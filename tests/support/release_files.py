"""Writes a release's workspaces and archives into tests/released: python -m support.release_files

Run it from `tests`, once, as a version is released. Between them, the two workspaces have every kind
of incident that a person can open with a function, but for a write-off.
"""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import gridsettle
from gridsettle.incidents.disputing import answer, dispute
from gridsettle.ledger.incidents import all_incidents
from support import sem
from support.desk import Desk
from support.files import ROOT, write_tables
from support.islanding import islanded_market, metering
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row
from support.money import switch_on

PASSPHRASE = "released words"
USERS = {
    "operator-1": {"roles": ["operator"]},
    "approver-1": {"roles": ["approver"]},
    "retailer-1": {"roles": ["participant"], "participant": "Ret Co"},
}
LEVY = """-- rule:    LEVY, resilience levy
-- kind:    charge
-- source:  ours; a proposal
-- from:    2021-07-07
-- against: operator:levy
-- formula: LEVY = −0.25 × WEQ
select trading_date, period, account, cents(-0.25 * weq_mwh) as amount
from weq
"""


def by(desk, user):
    return gridsettle.signed_in(desk.root, user, PASSPHRASE)


def with_users(desk):
    desk.set("synthetic = false", "synthetic = true")
    gridsettle.add_user(desk.root, "admin-1", roles="admin", passphrase=PASSPHRASE)
    with by(desk, "admin-1"):
        for name, rights in USERS.items():
            gridsettle.add_user(desk.root, name, passphrase=PASSPHRASE, **rights)


def send(desk, **tables):
    with by(desk, "operator-1"):
        return gridsettle.ingest(desk.root, desk.files(**tables))


def run(desk, as_of):
    """A day that is held past its deadline is part of the story."""
    with suppress(gridsettle.GridsettleError):
        gridsettle.run(desk.root, as_of=as_of)


def approve(desk, incident, as_of):
    with by(desk, "approver-1"):
        gridsettle.approve(desk.root, incident, as_of=as_of)


def decide(desk, act, *arguments, as_of, **more):
    with by(desk, "operator-1"):
        incident = act(desk.root, *arguments, reason="For the record", as_of=as_of, **more)
    approve(desk, incident, as_of)


def nems_market(folder):
    """Monday is rerun, disputed, adjusted and resettled. Tuesday is confirmed. Wednesday has a levy."""
    desk, days = Desk(folder), (MONDAY, TUESDAY, WEDNESDAY)
    settings = desk.root / "market.toml"
    settings.write_text(f"approve_adjustments_above = 10\n{settings.read_text()}")
    # With users, a cut-off is judged by the real clock.
    desk.set("# adjustment_business_days = 250", "adjustment_business_days = 2500")
    switch_on(desk, MONDAY)
    with_users(desk)
    write_tables(desk.root / "inbox", {"nonsense": [{"a": 1}]})
    send(desk, **islanded_market({MONDAY: [30], TUESDAY: [], WEDNESDAY: []}), **metering(*days))
    with by(desk, "operator-1"):
        gridsettle.withdraw(
            desk.root, send(desk, tariffs=[LATE_TARIFF])["entry"][0], reason="Early"
        )
    run(desk, "2021-07-07")
    with by(desk, "operator-1"):
        gridsettle.provisionalise(desk.root, WEDNESDAY, reason="A doubt", as_of="2021-07-07")
    decide(desk, gridsettle.rerun, MONDAY, as_of="2021-07-07")
    (desk.root / "rules").mkdir(exist_ok=True)
    (desk.root / "rules" / "levy.sql").write_text(LEVY)
    decide(desk, gridsettle.propose, as_of="2021-07-07")
    run(desk, "2021-07-19")
    first = desk.workspace.journal.done(["preliminary"])[0]
    with by(desk, "retailer-1"):
        line = (first, "RET", [1], "LESD", "It is too high")
        raised = desk.commit(dispute(desk.workspace, *line, as_of=first.attempt.as_of))
    with by(desk, "operator-1"):
        desk.commit(answer(desk.workspace, raised.entry, "A correction follows"))
    send(desk, withdrawals=[row(1, account="RET", weq_mwh=98)])
    run(desk, "2021-07-19")
    approve(desk, "INC-3", "2021-07-19")
    tariff = send(desk, tariffs=[LATE_TARIFF])["entry"][0]
    decide(desk, gridsettle.resettle, MONDAY, as_of="2021-07-19")
    with by(desk, "operator-1"):
        undone = gridsettle.withdraw(desk.root, tariff, reason="Is it right?", as_of="2021-07-19")
        gridsettle.reject(desk.root, undone, reason="It is", as_of="2021-07-19")
    decide(desk, gridsettle.confirm, WEDNESDAY, as_of="2021-07-19")
    cover = {"instrument": "BOND", "participant": "Ret Co", "amount": 9_000_000}
    paid = {"reference": "R1", "value_date": "2021-07-19", "participant": "Ret Co", "amount": 1000}
    send(desk, credit_support=[cover], payments=[paid])
    run(desk, "2021-07-19")
    with by(desk, "retailer-1"):
        gridsettle.add_token(desk.root, "reports")
    run(desk, "2021-08-02")
    payment_run = all_incidents(desk.workspace.journal)[-1]
    approve(desk, payment_run.id, "2021-08-02")
    with by(desk, "operator-1"):
        gridsettle.close(desk.root, "2021-07", as_of="2021-08-02")
    return desk


LATE_TARIFF = {"valid_from": MONDAY, "meuc": 2, "emc_fee": "0.3", "pso_fee": "0.2"}


def sem_market(folder):
    """The second day's prices fail and are restored. The third has a collapse and an estimate."""
    desk, days = Desk(folder, market="sem"), ("2010-03-01", "2010-03-02", "2010-03-03")
    with_users(desk)
    metered = sem.metering(*days)
    metered["metered_quantities"] = [
        own
        for own in metered["metered_quantities"]
        if (own["trading_date"], own["period"]) != (days[2], 40)
    ]
    with by(desk, "operator-1"):
        gridsettle.ingest(
            desk.root, desk.files(units=sem.UNITS), save_profile="units", decimal="point"
        )
    decide(desk, gridsettle.propose, as_of="2010-03-01")
    send(desk, **sem.schedule(days[0], days[2]), **metered)
    run(desk, "2010-03-04")
    failed = {"day": days[1], "previous_day": days[0]}
    decide(desk, gridsettle.administer, "msp-failure", as_of="2010-03-04", **failed)
    times = {"start": "2010-03-03T10:00", "end": "2010-03-03T11:10"}
    decide(desk, gridsettle.administer, "collapse", as_of="2010-03-04", **times)
    decide(desk, gridsettle.estimate, days[2], as_of="2010-03-08")
    run(desk, "2010-03-31")
    send(desk, **sem.schedule(days[1]))
    decide(desk, gridsettle.administer, "restored", as_of="2010-03-31", day=days[1])
    return desk


if __name__ == "__main__":
    released, version = ROOT / "tests" / "released", gridsettle.__version__
    with tempfile.TemporaryDirectory() as folder:
        for name, make, day, account in (
            ("nems", nems_market, WEDNESDAY, "RET"),
            ("sem", sem_market, "2010-03-02", "SUP"),
        ):
            root = make(Path(folder, name)).root
            gridsettle.stop(root)
            shutil.rmtree(root / ".prefect")
            gridsettle.evidence(root, day, out=released / f"evidence-{version}-{name}.zip")
            archive = released / f"evidence-{version}-{name}-account.zip"
            gridsettle.evidence(root, day, out=archive, account=account)
            shutil.make_archive(str(released / f"signed-{version}-{name}"), "zip", root)
