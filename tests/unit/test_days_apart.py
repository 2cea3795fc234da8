"""Every built-in rule gives a day the same rows in any span. A user's rule must be proved to."""

import random
from datetime import date, timedelta
from decimal import Decimal
from itertools import product

import polars as pl
import pytest

from gridsettle.markets.nems.market import NEMS
from gridsettle.markets.sem.market import SEM
from gridsettle.rulebook.book import POSTED, RECENT, RuleBook, built_in, built_in_texts
from gridsettle.rulebook.compute import Span, compute, periods_frame
from gridsettle.rulebook.user_rules import allows_spans
from gridsettle.settings import Settings, changed_settings

DAYS = [date(2021, 7, 5) + timedelta(number) for number in range(3)]
EARLIER = [DAYS[0] - timedelta(number) for number in (1, 6, 7)]
NAMES = ["A", "B", "C"]


def value(column, chance):
    if column.name in ("valid_from", "valid_to") or (column.nullable and chance.random() < 0.25):
        return None
    if column.choices or column.dtype == pl.String:
        return chance.choice(column.choices or NAMES)
    if column.dtype.is_decimal():
        return Decimal(chance.choice(["0", "0.5", "1", "1", "14", "30", "400"]))
    return {pl.Boolean: chance.random() < 0.5, pl.Date: DAYS[0]}.get(column.dtype.base_type(), 1)


def patchy(table, days, chance):
    """Random rows. A name may lack a period or a whole day, which is what makes a rule mix days."""
    columns = {column.name: column for column in table.columns}
    names = [n for n in table.key if n not in ("trading_date", "period", "valid_from")]
    options = [
        (columns[n].choices or NAMES)[:3] if columns[n].dtype == pl.String else [1] for n in names
    ]
    rows = [
        {column.name: value(column, chance) for column in table.columns}
        | dict(zip(names, key, strict=True))
        | {"trading_date": day, "period": period}
        for day in (days if "trading_date" in columns else [None])
        for key in product(*options)
        if chance.random() < 0.7
        for period in ((1, 2) if "period" in columns else [None])
        if chance.random() < 0.85
    ]
    return pl.DataFrame([{name: row[name] for name in columns} for row in rows], table.dtypes)


def rule_sets(market):
    """Between them, they have every version of every rule."""
    dated = [f"rules.{name}" for name in type(Settings().rules).model_fields]
    for role, since, at_final_rates in [
        ("operator", "2000-01-01", False),
        ("operator", "2030-01-01", True),
        ("participant", "2000-01-01", False),
    ]:
        settings = Settings(market=market.name, role=role)
        changes = [f"{name}={since}" for name in dated if role == "operator"]
        settings = changed_settings(settings, changes)
        yield built_in(market).in_force(DAYS[0], settings, at_final_rates=at_final_rates)


def rows_by_day(market, rules, tables, days):
    """Every rule's rows, with the history that the days would be given."""
    week = pl.col("trading_date").is_between(days[0] - timedelta(7), days[-1], closed="left")
    seen = {
        name: rows.filter(week) if name.startswith(RECENT) else rows
        for name, rows in tables.items()
    }
    span = Span(market, rules, periods_frame(product(days, (1, 2))), seen)
    # What estimates are made from has the rows of the days around, and is no one day's.
    names = rules.reads.keys() - {"actual_values"}
    return {
        (name, day): sorted(rows.rows(), key=str)
        for day, computed in compute(span, tables=names).items()
        for name, rows in computed.tables.items()
    }


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2, 3))])
@pytest.mark.parametrize("market", [NEMS, SEM], ids=lambda market: market.name)
def test_every_rule_gives_a_day_the_same_rows_alone_as_in_a_span(market, seed):
    chance, tried = random.Random(seed), set()
    for rules in rule_sets(market):
        # A day that carries adjustments is always a span by itself, so none is posted.
        tables = {
            name: patchy(table, [*EARLIER, *DAYS] if prefix == RECENT else DAYS, chance)
            for name, (prefix, table) in rules.stored_tables(market, rules.reads).items()
            if prefix != POSTED
        }
        together = rows_by_day(market, rules, tables, DAYS)
        for day in DAYS:
            alone = rows_by_day(market, rules, tables, [day])
            assert [name for name, _ in alone if alone[name, day] != together[name, day]] == []
        tried |= {rule.file for rule in rules.rules.values()}
    assert tried == {rule.file for rule in built_in(market).rules}


def is_proved(query):
    header = "-- rule: MINE, mine\n-- kind: quantity\n-- source: ours\n-- formula: x\n"
    book = RuleBook(NEMS, built_in_texts(NEMS) | {"rules/mine.sql": header + query})
    return allows_spans(NEMS, book.in_force(DAYS[0], Settings()))


@pytest.mark.parametrize(
    "query",
    [
        "select * from weq where account in (select account from accounts)",
        "select 0.25 as rate",
        "select account, count(*) as held from meters group by all order by 1 limit 3",
        "select trading_date, sum(weq_mwh) as mwh from weq group by all",
        "select w.trading_date, usep from weq w left join market_prices using (trading_date, period)",
        "select trading_date, role from accounts join weq using (account) cross join tariffs",
        "select trading_date, sum(weq_mwh) over (partition by trading_date, account) from weq",
        "with a as (select trading_date, period from weq) select trading_date, period from a union select trading_date, period from periods",
        "select trading_date, n from (select trading_date, count(*) as n from weq group by 1)",
    ],
)
def test_a_query_that_keeps_to_its_day_is_proved(query):
    assert is_proved(query)


@pytest.mark.parametrize(
    "query",
    [
        "select account, sum(weq_mwh) as mwh from weq group by all",
        "select max(trading_date) as trading_date from weq",
        "select trading_date + 1 as trading_date from weq",
        "select * replace (trading_date + 1 as trading_date) from weq",
        "select date '2021-07-05' as trading_date, account from accounts",
        "select trading_date from weq order by weq_mwh limit 1",
        "select distinct on (account) trading_date from weq",
        "select trading_date, count(*) from weq group by rollup (trading_date)",
        "select trading_date, lag(weq_mwh) over (order by period) from weq",
        "select trading_date from weq qualify rank() over (partition by account order by period) = 1",
        "select trading_date, sum(weq_mwh) over w from weq window w as ()",
        "select trading_date from weq where weq_mwh = (select max(weq_mwh) from weq)",
        "select trading_date from periods where exists (from withdrawals)",
        "select weq.trading_date from weq join market_prices using (period)",
        "select weq.trading_date from weq, periods",
        "select trading_date, account from accounts left join weq using (account)",
        "select trading_date, account from weq right join accounts using (account)",
        "select account from accounts semi join weq using (account)",
        "select p.trading_date from weq left join market_prices p using (trading_date, period)",
        "select trading_date from weq asof join market_prices using (period, trading_date)",
        "select trading_date, period from weq union all select null, 1 from accounts",
        "select trading_date from recent_period_totals",
        "with accounts as (select trading_date, account from weq) select trading_date from periods where 'A' in (select account from accounts)",
    ],
)
def test_a_query_that_may_mix_days_is_not(query):
    assert not is_proved(query)
