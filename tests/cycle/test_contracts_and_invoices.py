from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.incidents import notices
from support.markets import MONDAY, every_period, row, small_market


def vesting(account="GEN", day=MONDAY):
    return every_period([day], account=account, hedge_price=109, hedge_mwh=10)


def with_mssl(day=MONDAY):
    tables = small_market(day)
    tables["accounts"][1]["role"] = "mssl"
    return tables


def test_a_vesting_file_is_answered_with_an_acceptance_or_all_its_faults(desk):
    desk.ingest(**with_mssl())
    assert desk.offer("vesting", vesting() + vesting()[:1]).problems == (
        "vesting.csv, line 50: the row has the same trading_date, period, account as line 2, so the two overlap.",
    )
    assert desk.offer("vesting", vesting()[:46] + vesting("NOBODY")).problems == (
        'vesting.csv, line 2: account "GEN" lacks periods 47-48 of 5 Jul 2021. A contract covers whole days.',
        'vesting.csv, line 48: account "NOBODY" is not in accounts on 5 Jul 2021.',
    )
    assert desk.offer("vesting", vesting()).summary == "accepted, 48 rows of vesting, 5 Jul 2021"


@pytest.mark.parametrize(
    ("table", "rows", "problem"),
    [
        ("vesting", vesting(), "exactly one account with the role mssl"),
        (
            "bilaterals",
            [row(1, seller="RET", buyer="RET", baq_mwh=1, bwf=0, bif=0)],
            "on both sides",
        ),
        ("vesting", vesting("RET"), "RET has a vesting contract, but no GRF"),
        (
            "bilaterals",
            [row(1, seller="X", buyer="RET", baq_mwh=1, bwf=0, bif=0)],
            "X has a bilateral",
        ),
        (
            "transmission_rights",
            [row(1, account="GEN", facility="Z", ftq_mwh=1)],
            "Z is in a transmission right",
        ),
        (
            "facilities",
            [{"facility": "UNIT", "embedded_group": "P"}],
            "load of embedded group P is missing",
        ),
    ],
)
def test_a_contract_that_lacks_something_holds_the_day(desk, table, rows, problem):
    desk.ingest(**small_market())
    desk.ingest(**{table: rows})
    assert problem in " ".join(desk.settle().problems)
    figures = {"hedge_mwh", "baq_mwh", "ftq_mwh"} & rows[0].keys()
    taken_back = dict.fromkeys(figures, 0) or {"embedded_group": None}
    desk.ingest(**{table: [line | taken_back for line in rows]})
    assert desk.settle().result == "done"


@pytest.mark.parametrize(
    ("day", "gst", "percent", "due"),
    [
        ("2022-12-30", None, 7, "19 Jan 2023"),
        ("2023-01-02", None, 8, "25 Jan 2023"),
        (MONDAY, "0.1", 10, "26 Jul 2021"),
    ],
)
def test_an_invoice_bears_the_days_gst_on_all_but_the_hedges(desk, day, gst, percent, due):
    tables, desk.now = with_mssl(day), day
    tables["tariffs"][0]["gst"] = gst
    desk.ingest(**tables, vesting=vesting(day=day))
    desk.settle(day=day)
    folder = desk.publish("final", day)
    assert desk.sql(
        "select subtotal, amount from net_amounts where participant = 'Ret Co' and amount <> 0"
    ) == [
        ("FEES", -2376),
        ("NESC", -475_200),
        ("UPLIFT", -4752),
        ("VCSC", -4800),
    ]
    tax = Decimal(482_328) * percent / 100
    assert desk.sql("select gst, total from invoices where participant = 'Ret Co'") == [
        (-tax, -487_128 - tax)
    ]
    page = next(folder.glob("invoices/Ret-Co*.html")).read_text()
    assert f"GST at {percent}% on -482,328.00" in page
    assert f"<b>{due}</b>" in page


@pytest.mark.long
def test_a_run_waits_until_a_second_user_authorises_exactly_its_figures(desk):
    desk.set("# authorise = []", 'authorise = ["preliminary"]')
    desk.ingest(**small_market())
    assert [desk.settle().problems for _ in range(2)] == [
        ("The preliminary run waits for a second user to approve INC-1.",)
    ] * 2
    desk.commit(notices.write_notices(desk.workspace))
    assert "-482,328.00" in (desk.root / "incidents/INC-1.html").read_text()
    desk.approve("INC-1")
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=98)])
    assert "INC-2" in desk.settle().problems[0]
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=97)])
    with pytest.raises(RefusalError, match="inputs have changed"):
        desk.approve("INC-2")
    assert "INC-3" in desk.settle().problems[0]
    assert desk.sql("from charges") == []
    desk.approve("INC-3")
    assert [desk.settle(run).result for run in ("preliminary", "final")] == ["done", "done"]
    assert desk.sql("select state from incidents order by opened") == [
        ("approved",),
        ("superseded",),
        ("approved",),
    ]
    gridsettle.verify(desk.root)
