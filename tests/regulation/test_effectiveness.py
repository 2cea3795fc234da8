import json
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.incidents import notices
from gridsettle.markets.nems.assessment import assess
from gridsettle.markets.nems.market import NEMS
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.compute import Span, periods_frame, tables_of
from gridsettle.settings import Settings, changed_settings
from gridsettle.validation.nems import TABLES
from support.markets import MONDAY, TUESDAY, every_period, row, small_market
from support.regulation import noise, samples

DAY = date.fromisoformat(MONDAY)
RULES = built_in(NEMS).in_force(
    DAY, changed_settings(Settings(), [f"rules.regulation_factor_from={DAY}"])
)


def credits(mfp, providers):
    """Each provider is an account, its MW and its factor."""
    rows = [
        row(1, DAY, facility=f"F{n}", account=account, regulation_mw=mw, factor=factor, mfp=mfp)
        for n, (account, mw, factor) in enumerate(providers)
    ]
    frame = pl.DataFrame(rows, infer_schema_length=None)
    parts = {"schedules": frame, "facilities": frame, "market_prices": frame[:1]}
    parts["regulation_factors"] = frame.drop_nulls("factor")
    tables = {
        name: TABLES[name].complete(own).cast(TABLES[name].dtypes) for name, own in parts.items()
    }
    span = Span(NEMS, RULES, periods_frame([(DAY, 1)]), tables)
    return dict(tables_of(span, ["fsc"])["fsc"].select("account", "amount").rows())


@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        # 10 MW each at 20.00 is 100.00 each. The third takes the mean, 0.75.
        (["1", "0.5", None], ["133.33", "66.67", "100.00"]),
        (["0", "0", "0"], ["100.00"] * 3),
        ([None] * 3, ["100.00"] * 3),
        (["0", "0", "0.1"], ["0.00", "0.00", "300.00"]),
    ],
)
def test_fsc_is_shared_by_effectiveness(factors, shares):
    providers = [(a, 10, f and Decimal(f)) for a, f in zip("ABC", factors, strict=True)]
    assert credits(20, providers) == dict(zip("ABC", map(Decimal, shares), strict=True))


@settings(max_examples=60)
@given(
    st.decimals(0, 300, places=2),
    st.lists(
        st.tuples(
            st.sampled_from("ABCDEFG"),
            st.decimals("0.001", 90, places=3),
            st.sampled_from([None, Decimal(0)]) | st.decimals(0, 1, places=4),
        ),
        min_size=1,
        max_size=12,
    ),
)
def test_redistribution_keeps_the_total_to_the_cent_and_pays_no_one_less_than_zero(mfp, providers):
    paid = credits(mfp, providers)
    scheduled = (sum(mw for owner, mw, _ in providers if owner == account) for account in paid)
    total = sum((mfp * mw / 2).quantize(Decimal("0.01"), ROUND_HALF_UP) for mw in scheduled)
    assert sum(paid.values()) == total
    assert min(paid.values()) >= 0
    factors = {factor for *_, factor in providers}
    if None not in factors and len(factors) > 1:
        weights = {
            a: sum(Fraction(mw * f) for owner, mw, f in providers if owner == a) for a in paid
        }
        for account, weight in weights.items():
            exact = Fraction(total) * weight / sum(weights.values())
            assert abs(Fraction(paid[account]) - exact) < Fraction(1, 100)


@pytest.fixture
def sampled(desk):
    """UNIT follows exactly, WEAK at half size, and MUTE sends no samples. All are scheduled in periods 1 and 2."""
    market, days = small_market(MONDAY, TUESDAY), [MONDAY, TUESDAY]
    market["market_prices"] = every_period(days, usep=100, mfp=20)
    for name in ("WEAK", "MUTE"):
        market["accounts"].append({"account": name, "participant": name, "role": "generator"})
        market["facilities"].append({"facility": name, "account": name, "kind": "GRF"})
        market["facility_prices"] += every_period(days, facility=name, mep=99)
        market["injections"] += every_period(days, facility=name, ieq_mwh=0)
    market["schedules"] = [
        row(period, day, facility=name, energy_mw=0, regulation_mw=10)
        for day in days
        for period in (1, 2)
        for name in ("UNIT", "WEAK", "MUTE")
    ]
    # Both are dead in the second hour, when neither is scheduled.
    signal = noise(720)
    responses = {
        name: [size * mw for mw in signal[:360]] + [0] * 360
        for name, size in (("UNIT", 1), ("WEAK", 0.5))
    }
    desk.ingest(**market, regulation_samples=samples(signal, **responses).to_dicts())
    return desk


def propose(desk, option="B", effective=None):
    return desk.commit(assess(desk.workspace, [], option, effective, "Half-yearly"))


FSC = "select account, amount from charges where charge = 'FSC' and period = 1 and amount > 0 and trading_date = '{}' order by 1"


@pytest.mark.long
def test_factors_move_money_only_once_approved_and_turned_on(sampled, tmp_path):
    opened = propose(sampled)
    assert '"MUTE" is not scored in 2 of 2 periods' in opened.warnings[0]
    assert sampled.sql("from regulation_factors") == []
    sampled.approve(opened.incident)
    assert sampled.sql(
        "select facility, factor, grade, valid_from::text from regulation_factors"
    ) == [
        ("UNIT", 1, "A", TUESDAY),
        ("WEAK", Decimal("0.75"), "C", TUESDAY),
    ]
    sampled.publish(day=TUESDAY)
    assert sampled.sql(FSC.format(TUESDAY)) == [("GEN", 100), ("MUTE", 100), ("WEAK", 100)]

    sampled.set(
        "# Such as: regulation_factor_from = 2030-01-01", f"regulation_factor_from = {MONDAY}"
    )
    sampled.publish("final", TUESDAY)
    # 300.00 in the proportions 1 : 0.875 : 0.75.
    assert [str(paid) for _, paid in sampled.sql(FSC.format(TUESDAY))] == [
        "114.29",
        "100.00",
        "85.71",
    ]
    assert "'value': Decimal('0.7500')" in str(
        gridsettle.explain(sampled.root, "WEAK", TUESDAY, 1, "FSC")
    )
    sampled.commit(notices.write_notices(sampled.workspace))
    assert "<b>0.7500</b>" in (sampled.root / "incidents/INC-1.html").read_text()
    assert sampled.sql("select incident, trading_date from incidents") == [("INC-1", None)]
    gridsettle.verify(sampled.root, replay=True)
    gridsettle.verify(gridsettle.evidence(sampled.root, TUESDAY, out=tmp_path), replay=True)


def test_what_an_assessment_refuses(sampled):
    with pytest.raises(RefusalError, match="cannot start before 6 Jul 2021"):
        propose(sampled, effective=DAY)
    assert (
        "need a second user"
        in sampled.offer("regulation_factors", [{"facility": "UNIT", "factor": 1}]).problems[0]
    )
    opened = propose(sampled)
    sampled.ingest(regulation_samples=samples([1.0], UNIT=[2.0]).to_dicts())
    with pytest.raises(RefusalError, match="inputs have changed"):
        sampled.approve(opened.incident)


def test_the_study_gives_both_grade_tables_and_the_money(sampled, cli):
    before = sampled.workspace.journal.last_seq()
    found = json.loads(cli("study", "regulation", "-w", sampled.root, "--json").stdout)
    grades = {own["grade"]: (own["option_a"], own["option_b"]) for own in found["grades"]}
    assert (grades["A"], grades["C"], grades["not scored"]) == ((2, 1), (0, 1), (1, 1))
    assert [(own["account"], own["change_a"], own["change_b"]) for own in found["accounts"]] == [
        ("GEN", "0.00", "28.58"),
        ("MUTE", "0.00", "0.00"),
        ("WEAK", "0.00", "-28.58"),
    ]
    assert sampled.workspace.journal.last_seq() == before


def test_the_flow_opens_an_incident(server, sampled, cli):
    opened = cli("regulation", "assess", "--reason", "Due", "--option", "b", "-w", sampled.root)
    assert "INC-1 was opened" in opened.stdout
    assert "gridsettle approve INC-1" in cli("status", "-w", sampled.root).stdout
