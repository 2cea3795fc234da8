"""A statement is compared in the market's own charges, currency and periods."""

import pytest

import gridsettle
from support.sem import metering, schedule

DAY = "2010-06-01"


def test_a_suppliers_statement_by_title_and_in_euros(desk, tmp_path):
    desk.ingest(**schedule(DAY), **metering(DAY))
    folder = desk.publish("initial", DAY)
    for path in (folder / "SUP.csv", folder / "GEN.xlsx"):
        assert gridsettle.reconcile(desk.root, path).is_empty()
    # 80 × 1.05 MWh in each period, at 10 + the period: 84 × (480 + 1,176).
    (path := tmp_path / "theirs.csv").write_text(f"Day,Energy charge (EUR)\n{DAY},-139204\n")
    rows = gridsettle.reconcile(desk.root, path, account="SUP")
    assert rows["charge", "ours", "difference"].rows() == [("ENC", -139_104, 100)]
    assert "EUR 100.00 more" in next(desk.root.glob("reconciliations/*.html")).read_text()
    path.write_text(f"Day,Charge,Amount\n{DAY},LESD,-139104\n")
    with pytest.raises(gridsettle.GridsettleError, match='"LESD" as ENC'):
        gridsettle.reconcile(desk.root, path, account="SUP")
