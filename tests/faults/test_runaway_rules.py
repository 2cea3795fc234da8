"""A user's rule that never ends, or takes all memory, is stopped and named."""

import signal
import subprocess
import time

import psutil
import pytest

import gridsettle
from gridsettle.errors import GridsettleError
from support.bad_files import capped
from support.files import write_tables
from support.markets import backlog, small_market
from support.processes import environment, eventually

HEADER = "-- rule: LEVY, a levy\n-- kind: charge\n-- source: ours\n-- formula: none\n"
LEVY = "select trading_date, period, account, cents(weq_mwh) as amount from weq"
# It ends at once on no data, so it passes the trial.
ENDLESS = (
    f"{HEADER}with recursive up(n) as (select max(period) from weq union all "
    f"select n % 7 + 1 from up where n > 0) {LEVY} where period <= (select max(n) from up)"
)
ENDLESS_ON_NO_DATA = ENDLESS.replace("select max(period) from weq", "select 1").replace(
    "from weq where", "from weq right join periods using (trading_date, period) where"
)
# DuckDB does not count this memory, and cannot be interrupted while it is taken.
GREEDY = f"{HEADER}{LEVY} where length(repeat(repeat(account, 1000), 300000 + period)) > 0"


def limit(desk, rule, setting="rule_seconds = 0.5"):
    desk.set("[limits]", f"[limits]\n{setting}")
    (desk.root / "rules/levy.sql").write_text(rule)


@pytest.mark.long
def test_an_endless_rule_is_named_and_does_not_cost_every_day_its_limit(desk):
    desk.ingest(**backlog([99] * 8))
    limit(desk, ENDLESS)
    with pytest.raises(GridsettleError, match=r"rules/levy.sql: .* 0.5 seconds.*rule_seconds"):
        desk.advance("2021-08-31")
    failed = desk.workspace.journal.search(50, outcome="failed")
    assert len(failed) >= 8
    # The last days are turned away without being tried.
    assert (failed[0].recorded_at - failed[3].recorded_at).total_seconds() < 1.5


@pytest.mark.parametrize(
    ("rule", "setting", "said"),
    [
        (ENDLESS_ON_NO_DATA, "rule_seconds = 0.5", "0.5 seconds"),
        (GREEDY, "rule_memory_mb = 400", "400 MB of memory"),
        (f"{HEADER}{LEVY} where {'abs(' * 400}1{')' * 400} = 1", "", ""),
    ],
    ids=["in the trial", "memory", "nested"],
)
def test_calc_names_the_rule(tmp_path, rule, setting, said):
    write_tables(tmp_path, small_market())
    (tmp_path / "market.toml").write_text(f"[limits]\n{setting}")
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules/levy.sql").write_text(rule)
    with pytest.raises(GridsettleError, match=f"^rules/levy.sql: .*{said}"):
        gridsettle.calc(tmp_path)


@pytest.mark.long
def test_a_study_names_the_rule(desk, cli, tmp_path):
    desk.ingest(**small_market())
    desk.settle()
    desk.set("[limits]", "[limits]\nrule_seconds = 0.5")
    (rule := tmp_path / "levy.sql").write_text(ENDLESS)
    said = cli("study", "rules", rule, "-w", desk.root, status=1).stderr
    assert "levy.sql: it was stopped at its limit" in said


@pytest.mark.long
@pytest.mark.usefixtures("no_other_server")
def test_ctrl_c_stops_a_long_rule_promptly(desk):
    desk.ingest(**small_market())
    limit(desk, ENDLESS, "rule_seconds = 600")
    words = capped("run", "-w", desk.root, "--as-of", "2021-08-31")
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=environment()) as command:

        def busy_workers():
            workers = (
                c for c in psutil.Process(command.pid).children() if "worker" in str(c.cmdline())
            )
            return [worker for worker in workers if worker.cpu_times().user > 3]

        try:
            workers, began = eventually(busy_workers), time.monotonic()
            command.send_signal(signal.SIGINT)
            said = command.communicate(timeout=60)[1]
        finally:
            command.kill()
    assert time.monotonic() - began < 10
    assert (command.returncode, "Stopped." in said, "not expected" in said) == (130, True, False)
    assert not any(worker.is_running() for worker in workers)
