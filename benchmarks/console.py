"""How long each page takes with a year of 30 accounts: python benchmarks/console.py [WORKSPACE]

The workspace is made if it does not exist, which takes some minutes. Each page is timed once, the
first time that it is asked for.

With --busy, it times the home page alone, and then with 20 users while `run` settles a backlog. That
has a smaller workspace of its own, which is copied for each try.
"""

import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path
from statistics import median, quantiles

import httpx
from measure import GRIDSETTLE, measure

import gridsettle
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.steps import FINAL, statements_step
from gridsettle.server.access import secret_in
from gridsettle.server.child import Child
from support.desk import Desk
from support.files import write_tables
from support.people import log_in, passphrase

DAYS = [date(2023, 1, 1) + timedelta(n) for n in range(365)]
EACH_SIDE, MOST_SECONDS = 15, 1
SETTLED, BACKLOG = DAYS[:31], DAYS[31:62]
STAFF, PARTICIPANTS = [f"staff{n}" for n in range(10)], [f"retailer{n}" for n in range(10)]
# Each user asks for one of these, by these odds, and reads it for a second or so. Staff have no archive.
ODDS, PAUSE_SECONDS, MOST_RATIO = {"home": 6, "explain": 3, "evidence": 1}, (0.5, 1.5), 3


def market_of(days: list[date]) -> dict[str, list[dict[str, object]]]:
    rng, numbers = random.Random(1), range(EACH_SIDE)
    sides = {"GEN": "generator", "RET": "retailer"}
    tables: dict[str, list[dict[str, object]]] = {
        "accounts": [
            {"account": f"{side}{n}", "participant": f"{role} {n // 3}", "role": role}
            for side, role in sides.items()
            for n in numbers
        ],
        "facilities": [
            {"facility": f"UNIT{n}", "account": f"GEN{n}", "kind": "GRF"} for n in numbers
        ],
        "tariffs": [{"meuc": 1, "emc_fee": 0.3, "pso_fee": 0.2}],
        **{name: [] for name in ("market_prices", "facility_prices", "injections", "withdrawals")},
    }
    for when in ({"trading_date": day, "period": p} for day in days for p in range(1, 49)):
        tables["market_prices"].append(when | {"usep": (usep := round(rng.uniform(90, 140), 2))})
        for n in numbers:
            unit, mwh = when | {"facility": f"UNIT{n}"}, round(rng.uniform(95, 105), 3)
            tables["facility_prices"].append(unit | {"mep": round(usep * 0.99, 2)})
            tables["injections"].append(unit | {"ieq_mwh": mwh})
            tables["withdrawals"].append(
                when | {"account": f"RET{n}", "weq_mwh": round(mwh - 1, 3)}
            )
    return tables


def settle(root: Path, days: list[date]) -> None:
    measure("init", *GRIDSETTLE, "init", root)
    write_tables(root / "inbox", market_of(days))
    measure(f"settle {len(days)} days", *GRIDSETTLE, "run", "-w", root)
    measure("stop", *GRIDSETTLE, "stop", "-w", root)


def pages(client: httpx.Client) -> list[str]:
    day, year = DAYS[200], f"start={DAYS[0]}&end={DAYS[-1]}"
    run = re.findall(r"/entries/\d+", client.get(f"/journal?day={day}&step=final").text)[0]
    return [
        *("/", "/calendar", f"/days/{day}", "/accounts", f"/accounts?{year}"),
        *(
            "/account?name=RET1",
            f"/account?name=RET1&{year}",
            f"/participant?name=retailer+1&{year}",
        ),
        "/statement?account=RET1&month=2023-03",
        "/statement?account=RET1&month=2023-05&format=xlsx",
        *(
            run,
            f"{run}/statement?account=RET1",
            f"{run}/explain?account=RET1&period=30&charge=HEUD",
        ),
        *("/incidents", "/disputes", "/files", "/journal", "/rules"),
    ]


@contextmanager
def serving(root: Path) -> Iterator[str]:
    """Run the console in a process of its own, and give its address."""
    command = ["gridsettle", "serve", "--console-only", "--port", "0", "-w", str(root)]
    (log := root / ".prefect/console.log").unlink(missing_ok=True)
    with Child(command, log, os.environ) as console:
        while console.running and not (found := re.search(r"http://\S+", log.read_text())):
            time.sleep(0.2)
        yield found[0]


def timed(client: httpx.Client, page: str) -> float:
    return client.get(page).raise_for_status().elapsed.total_seconds()


def each_page(root: Path) -> str | None:
    if not root.exists():
        settle(root, DAYS)
    login = tuple(secret_in(root / ".prefect").split(":"))
    with serving(root) as url, httpx.Client(base_url=url, auth=login, trust_env=False) as client:
        seconds = {page: timed(client, page) for page in pages(client)}
    for page, taken in seconds.items():
        print(f"{taken:5.2f} s  {page}")
    return "Target missed." if max(seconds.values()) >= MOST_SECONDS else None


def add_users(root: Path) -> None:
    gridsettle.add_user(root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(root, "ada", passphrase("ada")):
        for name in STAFF:
            gridsettle.add_user(root, name, roles="auditor", passphrase=passphrase(name))
        for n, name in enumerate(PARTICIPANTS):
            own = {"participant": f"retailer {n % 5}", "passphrase": passphrase(name)}
            gridsettle.add_user(root, name, roles="participant", **own)


def home_of(name: str) -> str:
    return "home, staff" if name in STAFF else "home, participant"


def browse(
    name: str, client: httpx.Client, runs: dict[date, int], run: subprocess.Popen[bytes]
) -> list[tuple[str, float]]:
    """Be one user until the run ends. Gives each page's kind and time."""
    rng, account, seconds = random.Random(name), f"RET{int(name[-1]) % 5 * 3}", []
    kinds = [kind for kind in ODDS if kind != "evidence" or name in PARTICIPANTS]
    while time.sleep(rng.uniform(*PAUSE_SECONDS)) or run.poll() is None:
        [kind], day = rng.choices(kinds, [ODDS[kind] for kind in kinds]), rng.choice(SETTLED)
        figure = f"account={account}&period={rng.randint(1, 48)}&charge=HEUD"
        page = {
            "home": "/",
            "explain": f"/entries/{runs[day]}/explain?{figure}",
            "evidence": f"/evidence?day={day}&account={account}",
        }[kind]
        seconds.append((home_of(name) if kind == "home" else kind, timed(client, page)))
    return seconds


def busy(settled: Path, root: Path) -> str | None:
    if not settled.exists():
        settle(settled, SETTLED)
        add_users(settled)
    desk = Desk.at(shutil.copytree(settled, root))
    runs = {run.trading_date: run.seq for run in desk.workspace.journal.done([FINAL])}
    write_tables(root / "inbox", market_of(BACKLOG))
    alone, again, loaded = defaultdict(list), defaultdict(list), defaultdict(list)
    with serving(root) as url, ExitStack() as stack:
        clients = {}
        for name in (*STAFF, *PARTICIPANTS):
            client = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=600))
            log_in(clients.setdefault(name, client), name)
            # After this, nothing that the console has kept will do. Asked for again, it all will.
            desk.commit(Draft(step=statements_step(FINAL)))
            for table in (root / "record/tables").rglob("*.parquet"):
                table.touch()
            alone[home_of(name)].append(timed(client, "/"))
            again[home_of(name)].append(timed(client, "/"))
        stack.callback(gridsettle.stop, root)
        command = [*GRIDSETTLE, "run", "-w", str(root)]
        with (
            subprocess.Popen(command, stdout=subprocess.DEVNULL) as run,
            ThreadPoolExecutor(len(clients)) as users,
        ):
            for seen in users.map(lambda name: browse(name, clients[name], runs, run), clients):
                for kind, seconds in seen:
                    loaded[kind].append(seconds)
    ratios = {kind: median(loaded[kind]) / median(alone[kind]) for kind in alone}
    print(f"{'Seconds':<20}{'pages':>6}{'median':>8}{'90%':>8}{'alone':>8}{'kept':>8}{'ratio':>8}")
    for kind, seconds in sorted(loaded.items()):
        figures = [median(seconds), quantiles(seconds * 2, n=10)[-1]]
        figures += (
            [median(alone[kind]), median(again[kind]), ratios[kind]] if kind in ratios else []
        )
        print(f"{kind:<20}{len(seconds):6}" + "".join(f"{figure:8.2f}" for figure in figures))
    if run.returncode:
        return "The run failed."
    return "Target missed." if max(ratios.values()) > MOST_RATIO else None


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        named = [Path(word).resolve() for word in sys.argv[1:] if word != "--busy"]
        workspace = named[0] if named else Path(folder) / "settled"
        is_busy = "--busy" in sys.argv
        sys.exit(busy(workspace, Path(folder) / "busy") if is_busy else each_page(workspace))
