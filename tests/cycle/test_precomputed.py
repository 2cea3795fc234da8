"""Days that are worked out together must each come out as they would alone."""

import shutil
import subprocess
import sys
from collections import defaultdict
from datetime import date

import pytest

from gridsettle.rulebook import evaluation
from gridsettle.settlement.precomputed import complete, precompute
from gridsettle.settlement.runs import likely_inputs
from gridsettle.settlement.warming import warm_up
from support import steps
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, small_market

DAYS = [MONDAY, TUESDAY, WEDNESDAY, "2021-07-08", "2021-07-09"]


def test_a_batch_gives_each_day_its_own_entry_across_a_change_of_tariff_and_a_gap(desk):
    market = small_market(*DAYS)
    market["tariffs"].append(market["tariffs"][0] | {"valid_from": DAYS[3], "meuc": 2})
    # Tuesday has no withdrawals at all, which only a day on its own would call a silent retailer.
    market["withdrawals"] = [
        own
        for number, day in enumerate(DAYS)
        for own in every_period([day], account="RET", weq_mwh=99 - number)
        if day != TUESDAY
    ]
    desk.ingest(**market)
    workspace, days = desk.workspace, list(map(date.fromisoformat, DAYS))
    done = precompute(
        [likely_inputs(workspace, "preliminary", days[0], day) for day in days], suites=False
    )
    assert done.keys() == {*days} - {days[1]}
    for day in days:
        ahead = steps.settle_day(workspace, day, "preliminary", done.get(day))
        assert ahead == steps.settle_day(workspace, day, "preliminary")
        desk.commit(ahead)
    # 99 and 97 MWh at a MEUC of 1.00, then 96 and 95 at 2.00, in each of 48 periods.
    meud = "select -sum(amount) from charges where charge = 'MEUD' and account = 'RET' group by trading_date order by trading_date"
    assert desk.sql(meud) == [(4752,), (4656,), (9216,), (9120,)]


def backlog(loads):
    """From 1 July, a day for each load in MWh. Injections are 1% more, but never above 101."""
    days = [f"2021-07-{number:02}" for number in range(1, len(loads) + 1)]
    pairs = list(zip(days, loads, strict=True))
    return small_market(*days) | {
        "withdrawals": [r for d, n in pairs for r in every_period([d], account="RET", weq_mwh=n)],
        "injections": [
            own
            for day, load in pairs
            for own in every_period([day], facility="UNIT", ieq_mwh=min(load, 100) * 101 / 100)
        ],
    }


def settle_as_a_batch(desk, loads):
    """Each day's entry, which must be the same when it is settled alone, and its load trend."""
    desk.ingest(**backlog(loads))
    workspace, days = desk.workspace, [date(2021, 7, n + 1) for n in range(len(loads))]

    def inputs():
        return [likely_inputs(workspace, "preliminary", days[0], day) for day in days]

    done, entries = complete(inputs(), precompute(inputs(), suites=False)), []
    for day in days:
        entries.append(steps.settle_day(workspace, day, "preliminary", done[day]))
        assert entries[-1] == steps.settle_day(workspace, day, "preliminary")
        desk.commit(entries[-1])
    summaries = (done[day].on_history.tables["quantities"] for day in days)
    return entries, [own["load_percent_of_recent"][0] for own in summaries]


def test_each_day_of_a_batch_is_held_to_its_own_week_before(desk):
    entries, trends = settle_as_a_batch(desk, [20, *[100] * 8])
    # The second day is five times the first. The eighth is 100 over 620 ÷ 7, and the ninth has
    # left the first behind.
    assert [str(trends[n]) for n in (0, 1, 7, 8)] == ["None", "500.0", "112.9", "100.0"]
    warned = ["within 30%" in " ".join(entry.warnings) for entry in entries]
    assert warned == [False, True, True, True, *[False] * 5]


def test_a_day_that_its_suite_holds_is_no_history_for_the_next(desk):
    entries, trends = settle_as_a_batch(desk, [100, 900, 100])
    assert [entry.outcome for entry in entries] == ["done", "held", "done"]
    # The batch took the third day to be 100 over 500, but only the first was settled.
    assert (trends[2], entries[2].warnings) == (20, entries[0].warnings)


@pytest.mark.long
def test_a_backlog_begun_on_the_second_core_comes_out_as_in_one_process(server, desk, tmp_path):
    market = backlog([100, 100, 900, 100, 50, *[100] * 13])
    # The second day's prices are held, so the run that was begun for it is never taken.
    market["market_prices"][50]["usep"] = 4600
    desk.ingest(**market)
    alone = Desk.at(shutil.copytree(desk.root, tmp_path / "alone"))
    alone.advance("2021-08-31")
    command = [sys.executable, "-m", "gridsettle", "run", "--as-of", "2021-08-31", "-w", desk.root]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 1

    def runs(own):
        return [
            (e.step, e.trading_date, e.outputs, e.warnings, e.validation, sorted(e.statements))
            for e in own.workspace.journal.done(["preliminary", "final", "final-statements"])
        ]

    assert len(runs(desk)) == 16 * 3
    assert runs(desk) == runs(alone)


SECOND_PROCESS = """
import sys
from datetime import date
from gridsettle.cli.process import tune_second_process

tune_second_process()
from gridsettle.settlement import runs
from gridsettle.settlement import statements
from gridsettle.settlement import precomputed
from gridsettle.ledger import tables
from gridsettle.workspace.loading import open_workspace

tables.LARGE_BYTES = 0
workspace, day = open_workspace(sys.argv[1]), date(2021, 7, 5)
inputs = runs.likely_inputs(workspace, "final", day, day)
charges = precomputed.precompute([inputs], suites=False)[day].tables["charges"]
print(charges.filter(account="RET")["amount"].sum())
print(len(statements.write_statements(workspace, day, "final").statements))
print(sorted({"pandas", "pyarrow"} & sys.modules.keys()))
"""


def test_the_second_process_settles_streamed_meters_without_pandas_or_pyarrow(desk):
    market = small_market()
    del market["withdrawals"]
    reads = every_period([MONDAY], meter="M1", kwh=99_000)
    desk.ingest(**market, meters=[{"meter": "M1", "account": "RET"}], meter_reads=reads)
    desk.advance("2021-08-31")
    said = subprocess.check_output([sys.executable, "-c", SECOND_PROCESS, desk.root], text=True)
    # Three files and an invoice for each of two accounts, and an index.
    assert said.split() == ["-482328.00", "9", "[]"]


def test_a_withdrawal_that_vanishes_is_found_though_the_batch_has_the_account_on_another_day(desk):
    market = small_market(MONDAY, TUESDAY)
    market["withdrawals"] += every_period([MONDAY], account="GEN", weq_mwh=1)
    desk.ingest(**market)
    workspace, days = desk.workspace, [date(2021, 7, 5), date(2021, 7, 6)]
    inputs = [likely_inputs(workspace, "preliminary", days[0], day) for day in days]
    # As when the first pass took the days apart, and the second takes them together.
    done = complete(
        inputs, precompute(inputs[:1], suites=False) | precompute(inputs[1:], suites=False)
    )
    desk.commit(steps.settle_day(workspace, days[0], "preliminary", done[days[0]]))
    tuesday = steps.settle_day(workspace, days[1], "preliminary", done[days[1]])
    assert tuesday.problems == ["Account GEN withdrew the day before, but has no withdrawals."]


def test_the_rules_that_a_process_examines_as_it_warms_up_are_not_examined_again(desk, monkeypatch):
    desk.ingest(**small_market())
    monkeypatch.setattr(evaluation, "_examined", defaultdict(set))
    found = warm_up(desk.workspace)
    monkeypatch.setattr(evaluation, "_examined", defaultdict(set))
    evaluation.note_examined(found)
    again = []
    monkeypatch.setattr(evaluation, "require_exact", lambda _, rule, **__: again.append(rule.name))
    desk.publish()
    assert again
    assert not {"gesc", "lesd", "heuc"} & set(again)
