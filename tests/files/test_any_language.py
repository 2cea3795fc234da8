"""Following a refusal's one command gives the right kWh, unless it says what only the user can choose."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from support.following import Refusal, rows_of
from support.foreign_files import write

SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(12, 130))]


def by_half_hour(result, column):
    found = Counter()
    for row in rows_of(result):
        found[row["trading_date"], int(row["period"])] += Decimal(row.get(column) or 0)
    return +found


@pytest.mark.parametrize("seed", SEEDS)
def test_one_refusal_leads_to_every_half_hours_kwh(cli, tmp_path, seed):
    written = write(random.Random(seed))
    (file := tmp_path / "download.csv").write_text(written.text, "utf-8", newline="")
    refusal = Refusal((result := cli("read", file, status=None)).stderr)
    if result.exit_code:
        # The command is changed only where the refusal asks, so with no question it stands as it is.
        result = cli(*refusal.answered(written.is_true))
    assert by_half_hour(result, "kwh") == +written.kwh, (written.shapes, refusal.text)
    assert by_half_hour(result, "export_kwh") == +written.exported, (written.shapes, refusal.text)
