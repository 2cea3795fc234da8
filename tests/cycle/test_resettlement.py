"""Settling a final day again. RET pays 101.50 a MWh, of which MEUC is 1.00."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.operations.status import status
from support.markets import MONDAY, TUESDAY, market_with_services, row, small_market

BY_CODE = """select account, charge, sum(amount) from adjustments
    where account not like 'operator:%' group by all having sum(amount) <> 0 order by all"""
DEARER = [{"valid_from": "2021-01-01", "meuc": 2}]


@pytest.fixture
def final(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    return desk


@pytest.mark.long
def test_a_metering_adjustment_is_never_counted_twice(desk):
    """AFP stays 1.00 and HEUC nil, as B.4.2 fixes them, though 2 MWh more would have moved both."""
    desk.ingest(**market_with_services())
    desk.advance("2021-07-31")
    desk.ingest(withdrawals=[row(3, account="RET", weq_mwh=101)], tariffs=DEARER)
    desk.adjust()
    assert desk.sql(BY_CODE) == [("RET", "LMEE", -204), ("RET", "LMEF", -1)]

    desk.approve(desk.resettle().incident)
    resettled = [
        ("RET", "EMCF", Decimal("-0.6")),
        ("RET", "FSD", -2),
        ("RET", "LESD", -200),
        ("RET", "MEUD", -(48 * 99 + 2 * 2)),
        ("RET", "PSOF", Decimal("-0.4")),
    ]
    assert desk.sql(BY_CODE) == resettled

    # A correction after that starts from the resettled quantities, and pays the new MEUC.
    desk.ingest(withdrawals=[row(3, account="RET", weq_mwh=102)])
    desk.adjust()
    assert desk.sql(BY_CODE) == sorted(
        [*resettled, ("RET", "LMEE", -103), ("RET", "LMEF", Decimal("-0.5"))]
    )
    assert gridsettle.explain(desk.root, "RET", MONDAY, 3, "LESD")["value"] == -9900
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_the_differences_are_posted_once_and_the_evidence_replays(final, tmp_path):
    final.ingest(tariffs=DEARER)
    final.approve(final.resettle().incident)
    assert "waits for the next preliminary" in gridsettle.status(final.root)["warnings"][0][0]
    final.ingest(
        **{name: rows for name, rows in small_market(TUESDAY).items() if "period" in rows[0]}
    )
    final.advance("2021-08-01")
    assert final.sql("select distinct posted_on::text from adjustments") == [(TUESDAY,)]
    # Monday at the old MEUC, then Tuesday at the new one with Monday's difference.
    nets = "select sum(amount) from net_amounts where participant = 'Ret Co' group by trading_date order by 1"
    assert final.sql(nets) == [(-482328 - 2 * 48 * 99,), (-482328,)]
    assert (
        gridsettle.explain(final.root, "RET", TUESDAY, 3, "MEUD")["working"] == "-198.00 + -99.00"
    )
    for day in (MONDAY, TUESDAY):
        gridsettle.verify(gridsettle.evidence(final.root, day, out=tmp_path), replay=True)


def test_a_late_embedded_load_is_shown_and_resettled(desk):
    """UNIT's group has a load of 10 MWh, on which it is paid USEP less MEP: 10 × 1.00."""
    market = small_market()
    market["facilities"][0]["embedded_group"] = "SITE"
    market["embedded_loads"] = [row(p, embedded_group="SITE", wpq_mwh=0) for p in range(1, 49)]
    desk.ingest(**market)
    desk.advance("2021-07-31")
    desk.ingest(embedded_loads=[row(3, embedded_group="SITE", wpq_mwh=10)])
    desk.review()
    [late] = status(desk.root).late_changes
    assert (late.files, late.at_stake > 0) == (["embedded_loads.csv"], True)
    desk.approve(desk.resettle().incident)
    assert ("GEN", "NEGC", 10) in desk.sql(BY_CODE)
    assert status(desk.root).late_changes == []


def test_a_day_that_is_not_final_or_lacks_data_is_not_resettled(final):
    with pytest.raises(RefusalError, match="has not had its final run"):
        final.resettle(TUESDAY)
    final.ingest(bilaterals=[row(1, seller="TYPO", buyer="RET", baq_mwh=1, bwf=0, bif=0)])
    assert "TYPO" in final.resettle().problems[0]
    final.review()
    assert "TYPO" in status(final.root).late_changes[0].gaps[0]


def test_a_resettlement_that_data_has_overtaken_cannot_be_approved(final):
    final.ingest(tariffs=DEARER)
    first = final.resettle().incident
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=100)])
    final.adjust()
    with pytest.raises(RefusalError):
        final.approve(first)
    final.reject(first)
    second = final.resettle().incident
    final.approve(second)
    assert final.sql("select sum(amount) from adjustments where account = 'RET'") == [
        (-48 * 99 - Decimal("102.5"),)
    ]


def test_a_resettlement_that_fails_the_gate_tells_its_approver(final):
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=99000)])
    opened = final.resettle()
    [incident] = [own for own in status(final.root).incidents if own.id == opened.incident]
    assert any("withdrawals.csv, line 2" in text for text in incident.failed_checks)
