"""What payments cost a day's run, and how soon a call comes: python benchmarks/payments.py EMC_FOLDER

The folder must hold EMC's USEP, MFP and MRP files for July 2021. The prices are real, and the market
is synthetic. Each day's prices come on the next day, and its metering five business days later.
"""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from measure import GRIDSETTLE, measure

import gridsettle
from support.desk import Desk
from support.files import write_tables
from support.july import generated_market
from support.money import receipt, switch_on

FIRST, DAY, RETAILER, ROUNDS = date(2021, 7, 1), timedelta(1), "RET0", 3
TIMED, CALM = date(2021, 7, 27), date(2021, 7, 23)
Tables = dict[str, list[dict[str, object]]]


def market(emc: Path, facilities: int, retailers: int) -> Tables:
    tables = generated_market(emc / "USEP_Jul-2021.csv", facilities, retailers)
    scheduled = {(r["trading_date"], r["period"], r["facility"]) for r in tables["schedules"]}
    tables["schedules"] += [
        {
            **dict(zip(("trading_date", "period", "facility"), key, strict=True)),
            "energy_mw": 2 * row["ieq_mwh"],
            "regulation_mw": 0,
        }
        for row in tables["injections"]
        if (key := (row["trading_date"], row["period"], row["facility"])) not in scheduled
    ]
    for rows in tables.values():
        for row in (row for row in rows if "trading_date" in row):
            row["trading_date"] = datetime.strptime(row["trading_date"], "%d %b %Y").date()  # noqa: DTZ007
    for name in ("USEP", "MFP", "MRP"):
        rows = gridsettle.read(emc / f"{name}_Jul-2021.csv").drop_nulls("period")
        tables[f"{name}-" + ("reserve_prices" if name == "MRP" else "market_prices")] = (
            rows.to_dicts()
        )
    return tables


def arriving(desk: Desk, tables: Tables, today: date) -> Tables:
    """The files of one morning. Each debt that fell due yesterday has been paid."""
    calendar, found = desk.workspace.calendar, {}
    for name, rows in tables.items():
        days = {row.get("trading_date") for row in rows} - {None}
        is_metered = name in ("injections", "meter_reads")
        due = {
            d
            for d in days
            if (calendar.business_days_after(d, 5) if is_metered else d + DAY) == today
        }
        if new := [
            row for row in rows if row.get("trading_date") in due or (not days and today == FIRST)
        ]:
            found[name] = new
    debts = (
        "select invoice, participant, -outstanding from issued_invoices where outstanding < 0 and "
        f"due_on <= '{today}'"
    )
    if paid := [
        receipt(number, today, name, amount, number) for number, name, amount in desk.sql(debts)
    ]:
        found["payments"] = paid
    return found


def days_of(desk: Desk, tables: Tables, last: date) -> Iterator[date]:
    for today in (FIRST + DAY * n for n in range((last - FIRST).days + 1)):
        desk.ingest(**arriving(desk, tables, today))
        desk.advance(f"{today}T13:00")
        yield today


def with_payments(folder: Path, tables: Tables) -> Desk:
    switch_on(desk := Desk(folder), FIRST)
    names = sorted({str(row["participant"]) for row in tables["accounts"]})
    desk.ingest(
        credit_support=[{"instrument": n, "participant": n, "amount": 10**10} for n in names]
    )
    return desk


def how_soon(emc: Path, scratch: Path) -> None:
    """The peer has the same invoices and statements. A day with none takes the last seven's mean."""
    tables = market(emc, facilities=8, retailers=2)
    desk, ours, peers = with_payments(scratch / "soon", tables), {}, {}
    owed = f"select trading_date, -total from invoices where participant = '{RETAILER}' order by 1"
    for today in days_of(desk, tables, date(2021, 8, 11)):
        tree = gridsettle.explain_exposure(desk.root, RETAILER) if today >= CALM else None
        if tree:
            exposure = tree["children"][0]
            stated = [amount for _, amount in desk.sql(owed)]
            indicated = desk.sql("select count(distinct trading_date) from indicative_charges")[0][
                0
            ]
            uninvoiced = desk.sql(
                f"select coalesce(-sum(total), 0) from invoices where participant = '{RETAILER}' "
                "and run_type = 'preliminary'"
            )[0][0]
            ours[today] = exposure["value"]
            peers[today] = (
                exposure["children"][0]["value"]
                + uninvoiced
                + indicated * statistics.mean(stated[-7:])
            )
    for share in (Decimal("0.55"), Decimal("0.60"), Decimal("0.65")):
        limit = Decimal("0.7") * ours[CALM] / share
        first = [
            next((str(day) for day, figure in by.items() if figure > limit), "never")
            for by in (ours, peers)
        ]
        print(
            f"At {share:.0%} of its cover on {CALM}: we call on {first[0]}, and the peer on {first[1]}"
        )


def cost(emc: Path, scratch: Path) -> None:
    tables = market(emc, facilities=60, retailers=20)
    desks = {
        "with payments": with_payments(scratch / "on", tables),
        "without": Desk(scratch / "off"),
    }
    seconds = {name: list[float]() for name in desks}
    for desk in desks.values():
        list(days_of(desk, tables, TIMED - DAY))
        write_tables(desk.root / "inbox", arriving(desk, tables, TIMED))
    for number in range(ROUNDS):
        for name, desk in desks.items():
            root = shutil.copytree(desk.root, scratch / f"{name} {number}")
            gridsettle.repair(root)  # It starts the server, which stays for the timed command.
            run = (*GRIDSETTLE, "run", "-w", root, "--as-of", f"{TIMED}T13:00")
            seconds[name].append(measure(f"a day's run, {name}", *run).seconds)
            gridsettle.stop(root)
    on, off = map(statistics.median, seconds.values())
    print(f"With payments, a day's run takes {on / off:.2f} times as long (target 1.5)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in (how_soon, cost):
            if part.__name__ in (sys.argv[2:] or [part.__name__]):
                part(Path(sys.argv[1]), Path(folder))
