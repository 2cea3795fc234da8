"""The SQL against a plain model in exact fractions, on generated periods."""

import random
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsettle
from gridsettle.markets.nems.market import NEMS
from gridsettle.rulebook import database
from gridsettle.rulebook.book import built_in
from support import fraction_model
from support.files import write_tables
from support.markets import MONDAY, TUESDAY

GENERATORS, LOADS = ["G1", "G2", "G3"], ["R1", "R2", "MSSL"]
GROUPS = ["PRIRESA", "CONRESB"]


def figure(rng, low, high, places):
    return Decimal(rng.randint(low * 10**places, high * 10**places)).scaleb(-places)


# Each regime gives a price and a quantity.
REGIMES = {
    "ordinary": lambda rng: (figure(rng, 50, 300, 2), figure(rng, 0, 250, 3)),
    "negative prices": lambda rng: (figure(rng, -4500, 20, 2), figure(rng, 0, 250, 3)),
    "price cap": lambda rng: (Decimal(rng.choice([4500, 4500, -4500])), figure(rng, 0, 9000, 3)),
    # An odd number of cents times an odd number of half MWh always ends in half a cent.
    "half-cent ties": lambda rng: (
        Decimal(2 * rng.randint(-300, 300) + 1) / 100,
        rng.choice([0, 4, 5, 10, 10, 20, 35]) + Decimal("0.5"),
    ),
}


def standing_data(rng):
    roles = dict.fromkeys(GENERATORS, "generator") | {"R1": "retailer", "R2": "retailer"}
    return {
        "accounts": [
            {"account": account, "participant": account, "role": role}
            for account, role in (roles | {"MSSL": "mssl"}).items()
        ],
        "facilities": [
            {
                "facility": f"F{n}",
                "account": GENERATORS[n] if n < 2 else "R1" if n > 3 else rng.choice(GENERATORS),
                "embedded_group": {4: "PLANT", 5: "PLANT", 6: "SHED"}.get(n),
                "kind": "GRF" if n < 5 else rng.choice(["GSF", "PSEUDO_GSF", "ESS"]),
                "contingency": rng.choice([None, "primary", "secondary"]) if n < 5 else None,
                "spf": rng.choice([None, 1, 2, 3, Decimal(rng.randint(1, 9999)) / 10**6]),
            }
            for n in range(7)
        ],
        "meters": [
            {"meter": f"M{n}", "account": "R2", "loss_factor": rng.choice([None, "1.034567"])}
            for n in range(3)
        ],
        "tariffs": [{name: figure(rng, 0, 1, 6) for name in ("meuc", "emc_fee", "pso_fee")}],
    }


def one_period(rng, regime, standing):
    def price():
        return regime(rng)[0]

    def quantity():
        return regime(rng)[1]

    names = [row["facility"] for row in standing["facilities"]]
    return {
        "market_prices": [{"usep": price(), "mfp": min(abs(price()), 300), "lcp": abs(price())}],
        "curtailments": [
            {"account": name, "lcq_mwh": quantity()}
            for name in rng.sample(LOADS, rng.randint(0, 2))
        ],
        "facility_prices": [{"facility": name, "mep": price()} for name in names],
        "injections": [
            {"facility": name, "ieq_mwh": rng.choice([quantity(), quantity(), -quantity(), 5, 0])}
            for name in names
        ],
        "withdrawals": [
            {"account": name, "weq_mwh": quantity() + 1, "wcq_mwh": rng.choice([None, quantity()])}
            for name in ("R1", "MSSL")
        ],
        "meter_reads": [
            {"meter": row["meter"], "kwh": quantity() * 100 + Decimal("0.5")}
            for row in standing["meters"]
        ],
        "schedules": [
            {
                "facility": name,
                "energy_mw": 2 * quantity(),
                "regulation_mw": rng.choice([None, 2 * quantity()]),
            }
            for name in names[:4]
        ],
        "embedded_loads": [
            {"embedded_group": name, "wpq_mwh": quantity()} for name in ("PLANT", "SHED")
        ],
        "bilaterals": [
            {"seller": seller, "buyer": buyer, "baq_mwh": quantity()}
            | {part: rng.choice([0, "0.5", figure(rng, 0, 1, 6)]) for part in ("bwf", "bif")}
            for seller, buyer in (("G1", "R1"), ("G1", "R2"), ("R1", "G3"))
        ],
        "vesting": [
            {"account": name, "hedge_price": price(), "hedge_mwh": quantity()}
            for name in ("G1", "G2")
        ],
        "transmission_rights": [
            {"account": "G2", "facility": name, "ftq_mwh": quantity()} for name in names[:2]
        ],
        "reserve_prices": [{"reserve_group": group, "mrp": abs(price())} for group in GROUPS],
        "reserve_schedules": [
            {"facility": name, "reserve_group": group, "reserve_mw": 2 * quantity()}
            for name in rng.sample(names, 2)
            for group in GROUPS
        ],
    }


def by_table(periods):
    tables = {}
    for (day, period), own in periods.items():
        for name, rows in own.items():
            tables.setdefault(name, []).extend(
                {"trading_date": day, "period": period, **row} for row in rows
            )
    return tables


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("regime", REGIMES)
def test_every_charge_equals_the_fraction_model(regime, seed, tmp_path):
    rng = random.Random(f"{regime} {seed}")
    standing = standing_data(rng)
    periods = {
        (day, period): one_period(rng, REGIMES[regime], standing)
        for day in (MONDAY, TUESDAY)
        for period in range(1, 49)
    }
    corrections = {}
    for when in periods:
        other = one_period(rng, REGIMES[regime], standing)
        corrections[when] = {name: other[name] for name in ("injections", "withdrawals")}
    write_tables(tmp_path, standing | by_table(periods))
    write_tables(tmp_path / "corrected", by_table(corrections))
    (tmp_path / "market.toml").write_text(f"[rules]\nwcq_from = {TUESDAY}\n")
    results = gridsettle.calc(tmp_path, corrected=tmp_path / "corrected")

    seen = set()
    for (day, period), own in periods.items():
        here = (pl.col("trading_date").cast(pl.String) == day) & (pl.col("period") == period)
        books = (
            results[name].filter(here)["account", "charge", "amount"]
            for name in ("charges", "adjustments")
        )
        rows, on_wcq = pl.concat(books).rows(), day == TUESDAY
        charges, afp, heuc = fraction_model.settle(standing | own, on_wcq)
        charges |= fraction_model.adjust(
            standing | own, corrections[day, period], afp, heuc, on_wcq
        )
        assert {
            (account, code): Fraction(amount)
            for account, code, amount in rows
            if amount and not account.startswith("operator:")
        } == charges
        assert results["period_rates"].filter(here)["afp", "heuc"].row(0) == (afp, heuc)
        # The clearing account keeps only rounding: two cents an account, and half a cent a MWh for
        # each of HEUR and HLCU.
        kept = results["charges"].filter(here, account="operator:clearing")["amount"].sum()
        load = results["period_totals"].filter(here)["withdrawn_mwh"].item()
        assert abs(kept) <= load / (100 if own["curtailments"] else 200) + Decimal("0.02") * len(
            standing["accounts"]
        )
        seen |= {code for _, code in charges}
    assert seen == {
        rule.code for rule in built_in(NEMS).rules if rule.kind in ("charge", "adjustment")
    }


@pytest.fixture(scope="module")
def macros():
    with database.session(built_in(NEMS).macros) as connection:
        yield connection


@settings(max_examples=300)
@given(
    st.decimals(-(10**10), 10**10, places=5),
    st.decimals(-(10**7), 10**7, places=3).filter(bool) | st.sampled_from([2, -8, 200, 3]),
)
def test_division_is_exact_to_the_cent(macros, a, b):
    query = f"select cents(divide({a:f}::decimal(38, 5), {Decimal(b):f}::decimal(19, 3)))"
    assert macros.sql(query).fetchall()[0][0] == fraction_model.rounded(Fraction(a) / Fraction(b))


def test_division_by_zero_or_of_nothing_is_missing_not_zero(macros):
    assert macros.sql("select divide(1.0, 0.0), divide(null::decimal, 2)").fetchall() == [
        (None, None)
    ]
