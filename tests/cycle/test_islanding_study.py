"""A market whose prices tell the methods of pricing an islanded facility apart.

The line from A to B is full, so A is at 100.00 and B at 150.00. A takes 100 MW and B 300, so USEP is
137.50. X's substation lies between them, nearer to B, and is out in period 30.
"""

import json

from support.islanding import congested_market, rerun
from support.markets import MONDAY


def test_scenario_3_holds_each_method_against_the_approved_rerun(desk, cli):
    def study():
        rows = json.loads(cli("study", "islanding", "-w", desk.root, "--json").stdout)["rows"]
        return {
            row["method"]: (row["islanded"], row["trials"], row["mean_percent"])
            for row in rows
            if row["scenario"] == 3
        }

    desk.ingest(**congested_market({MONDAY: [30]}))
    desk.clear()
    desk.check()
    opened = rerun(desk, periods=[30], alternates={"X": "B"})
    assert study() == {}
    desk.approve(opened.incident)
    # Against 150.00: the cap, the mean of A and B, USEP twice, and the nearest bus twice.
    percents = {"rerun": "2900.00", "neighbours": "16.67", "usep": "8.33", "ercot": "8.33"}
    percents |= {"pjm": "0.00", "caiso": "0.00"}
    assert study() == {method: ("substation", 1, own) for method, own in percents.items()}
