"""What an auditor finds in Prefect, read from a real server's API after two days.

Monday has an islanded facility in period 30, and is rerun. Tuesday lacks a withdrawal at first.
"""

import re
from itertools import pairwise

import pytest

import gridsettle
from gridsettle.flows.daily import daily
from gridsettle.ledger.entry import acting_as
from support.desk import Desk
from support.files import write_rows, write_tables
from support.history import History
from support.islanding import islanded_market, metering
from support.markets import MONDAY, TUESDAY

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("server")]

ODD_NAME = "[late](x) | <b>&_.csv"


@pytest.fixture(scope="module")
def history(server, tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("history"))
    tables = islanded_market({MONDAY: [30], TUESDAY: []}) | metering(MONDAY, TUESDAY)
    late = tables["withdrawals"].pop()
    write_tables(desk.root / "inbox", tables)
    with acting_as("duty/operator & co"):
        with pytest.raises(gridsettle.GridsettleError):
            gridsettle.run(desk.root, as_of="2021-07-15")
        incident = gridsettle.rerun(desk.root, MONDAY, reason="S was out", as_of="2021-07-15")
    with acting_as("supervisor"):
        gridsettle.approve(desk.root, incident, as_of="2021-07-15")
    write_rows(desk.root / "inbox" / ODD_NAME, [late])
    gridsettle.run(desk.root, as_of="2021-07-31")
    return History(server, desk)


def test_every_run_is_named_for_what_it_did_and_for_when(history):
    assert [run["name"] for run in history.flows] == [
        "daily run as of 15 Jul 2021 23:59 (2 overdue)",
        "ingest 11 files",
        "ingest metering from 2 files",
        "clearing 5-6 Jul 2021",
        "price check 5-6 Jul 2021",
        "final prices 5-6 Jul 2021 (1 overdue)",
        "preliminary run 6 Jul 2021 (1 overdue)",
        "rerun 5 Jul 2021",
        "approve INC-1",
        "daily run as of 31 Jul 2021 23:59",
        f"ingest {ODD_NAME}",
        f"ingest metering from {ODD_NAME}",
        "preliminary run 5-6 Jul 2021",
        "final run 5-6 Jul 2021",
    ]
    stand_ins = {run["parent_task_run_id"] for run in history.flows}
    for task in (own for own in history.tasks if own["id"] not in stand_ins):
        assert re.search(r" ([\d-]+ Jul 2021|INC-1|.*\.csv)$", task["name"])


def test_runs_are_tagged_with_their_market_days_incident_and_user(history):
    assert all("market:nems" in run["tags"] for run in [*history.flows, *history.tasks])
    for day, name in ((MONDAY, " 5 Jul 2021"), (TUESDAY, " 6 Jul 2021")):
        own = [task for task in history.tasks if task["name"].endswith((name, " 5-6 Jul 2021"))]
        assert len(own) > 15
        assert all(f"day:{day}" in task["tags"] for task in own)
    assert all(f"day:{TUESDAY}" in own["tags"] for own in history.tasks if ODD_NAME in own["name"])
    assert {f"day:{MONDAY}", "incident:INC-1", "user:supervisor"} < {
        *history.flow("approve")["tags"]
    }
    assert {"incident:INC-1", "user:duty/operator & co"} < {*history.flow("rerun")["tags"]}


def test_most_of_a_days_tasks_follow_another(history):
    own = [task for task in history.tasks if f"day:{MONDAY}" in task["tags"]]
    assert sum(any(task["task_inputs"].values()) for task in own) > 0.7 * len(own)


def test_a_settlement_run_is_a_chain_for_the_span_and_then_one_for_each_day(history):
    span = [f"{task} 5-6 Jul 2021" for task in ("validate inputs", "apply rules", "check prices")]
    days = ("check charges", "publish charges", "write statements")
    chains = [[*span, *(f"{task} {day} Jul 2021" for task in days)] for day in (5, 6)]
    edges = history.edges(history.flow("preliminary run 5-6"))
    assert edges == {edge for chain in chains for edge in pairwise(chain)}


def test_a_run_that_reuses_its_figures_says_so_and_names_their_entry(history):
    assert history.edges(history.flow("final run")) == {
        (f"reuse charges {day} Jul 2021", f"write statements {day} Jul 2021") for day in (5, 6)
    }
    for (seq,) in history.desk.sql(
        "select seq from journal where step = 'preliminary' and outcome = 'done'"
    ):
        history.log(
            f"The data and rules are those of entry {seq}, so its charges and checks stand."
        )


def test_each_subflow_follows_the_last_that_did_not_fail(history):
    edges = history.edges(history.flow("daily run as of 15 Jul"))
    assert {tuple(label.split(" / ")[0] for label in edge) for edge in edges} == {
        ("ingest", "clear-market"),
        ("clear-market", "check-prices"),
        ("check-prices", "finalise-prices"),
        ("check-prices", "preliminary-run"),
    }


def test_a_held_day_shows_as_the_task_that_held_it_with_its_cause(history):
    held = {
        own["name"]: own["state"]["message"] for own in history.tasks if own["state_name"] == "Held"
    }
    assert held.keys() == {"make prices final 5 Jul 2021", "hold day 6 Jul 2021"}
    assert "Prices are provisional in period 30" in held["make prices final 5 Jul 2021"]
    assert held["hold day 6 Jul 2021"] == "The withdrawal of account RET is missing in period 48."


def test_the_logs_give_every_entrys_hash_and_no_noise(history):
    entries = history.desk.sql("select seq, hash from journal order by seq")
    log = history.log(entries[-1][1][:8])
    assert all(f"entry {seq}, hash {digest[:8]}" in log for seq, digest in entries)
    assert "INC-1 is approved by supervisor." in log
    assert "withdrawals.csv (entry 11, 95 rows)" in log
    # G is paid 101 MWh at 100.00, less 0.50 a MWh of fees, in each of 48 periods.
    assert "Accounts are paid SGD 482,376.00" in log
    assert not re.search("hook|Traceback|Finished in state|Beginning", log)


def test_an_artifact_has_totals_and_links_and_keeps_a_users_text_as_text(history):
    texts = {
        own["flow_run_id"]: own["data"] for own in history.all("artifacts", artifacts=history.ours)
    }
    assert texts.keys() == {run["id"] for run in history.flows}
    assert not any("&#" in text for text in texts.values())
    final = texts[history.flow("final run")["id"]]
    assert f"|[5 Jul 2021](http://127.0.0.1:8420/days/{MONDAY})|done|482,376.00|" in final
    assert r"|`[late](x) \| <b>&_.csv`|" in texts[history.flow(f"ingest {ODD_NAME}")["id"]]


def test_a_flow_that_is_called_directly_tags_itself(desk, server):
    daily(desk.root)
    [run] = History(server, desk).flows
    assert "market:nems" in run["tags"]
