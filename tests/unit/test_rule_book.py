from datetime import date
from decimal import Decimal

import pytest

from gridsettle.errors import RuleError
from gridsettle.markets.nems.file_formats import FORMATS
from gridsettle.markets.nems.market import NEMS
from gridsettle.readers.folders import read_over
from gridsettle.readers.reader import Reader
from gridsettle.rulebook.book import RuleBook, built_in_texts
from gridsettle.rulebook.compute import CHECK_ORDER, Span, compute, periods_frame
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.settings import Settings
from support.files import write_tables
from support.markets import small_market

DAY = date(2021, 7, 5)


def levy(amount="cents(-2 * weq_mwh)", header="", source="weq", code="LEVY"):
    return (
        f"-- rule: {code}, a levy\n-- kind: charge\n-- source: ours\n-- formula: 2 × WEQ\n"
        f"-- against: operator:levy\n{header}"
        f"select trading_date, period, account, {amount} as amount from {source}"
    )


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    write_tables(folder, small_market())
    return read_over(Reader(FORMATS, Settings().reading), folder, {}, folder)[0]


def settle_with(tables, files):
    rules = RuleBook(NEMS, built_in_texts(NEMS) | files).in_force(DAY, Settings())
    span = Span(NEMS, rules, periods_frame([(DAY, 1)]), tables)
    return compute(span, map(rules.checks, CHECK_ORDER), [table.name for table in NEMS.results])[
        DAY
    ]


def test_one_new_file_adds_a_charge_after_what_it_reads(tables):
    charges = settle_with(tables, {"a.sql": levy() + ";\n"}).tables["charges"]
    assert charges.filter(charge="LEVY", period=1)["account", "amount"].rows() == [
        ("RET", Decimal("-198.00")),
        ("operator:levy", Decimal("198.00")),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (levy("cents(weq_mwh / 2)"), "floating-point"),
        (levy("cents((weq_mwh * 1e-1)::decimal(19, 3))"), "floating-point"),
        (levy("cents(avg(weq_mwh) over ())"), "floating-point"),
        (levy("weq_mwh::decimal(19, 2)"), "3 decimal places is cut to 2"),
        (levy("cents(coalesce(weq_mwh * weq_mwh, weq_mwh::decimal(38, 3)))"), "is cut to 3"),
        (levy("cents(divide(1, 3) * 0.015)"), "Multiply first"),
        (levy("cents(round(divide(1, 3) * 4500.00 * 3000.000 * 1.090000, 12))"), "Multiply first"),
        (
            levy("cents(q * 3)", source="(select *, divide(1, weq_mwh) as q from weq)"),
            "Multiply first",
        ),
        (levy("cents(day(age(trading_date::timestamp)))"), r"age\(\) is disabled"),
        (levy("cents(divide(4500.00 * 3000.000 * 1.090000, 3))"), "outgrown its type"),
        (levy("cents(day(ago(interval 1 day)))"), "time zone"),
        (levy("cents(hour(trading_date::timestamptz))"), "time zone"),
        (levy("cents(hour(to_timestamp(0)))"), "time zone"),
        (levy("cents(day('2020-01-01 00:00+08'::timestamptz))"), "time zone"),
        (levy("cents(day(age(timestamp '2020-01-01')))"), r"age\(\) is disabled"),
        (levy("cents(length(version()))"), r"version\(\) is disabled"),
        (levy("weq_mwh"), "rounded with cents"),
        (levy("cents(nonsense)"), "nonsense"),
        (levy("cents("), "syntax error"),
        (levy(source="nowhere"), "no table or rule nowhere"),
        (levy(source="charges"), "cycle"),
        (levy() + "; drop table weq", "single query"),
        (levy(source="weq, read_text('README.md')"), "disabled|Permission"),
        (levy(header="-- from: 2021-07-06\n"), "no version for 5 Jul 2021"),
        (levy(header="-- until: 2021-07-05\n"), "no version for 5 Jul 2021"),
        (levy(header="-- from: soon\n"), "from is a date"),
        (levy(header="-- colour: red\n"), 'line 6: "colour" is not a header key'),
        (levy(code="LESD"), "more than one version"),
        (levy(code="meters"), "already the name of a table"),
        (levy().replace("source: ours", "source: official"), "published, observed"),
        (levy().replace("-- formula: 2 × WEQ\n", ""), "lacks formula"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_rule_is_refused_by_file_name(tables, text, cause):
    with pytest.raises(RuleError, match=cause) as refusal:
        settle_with(tables, {"bad.sql": text})
    assert "bad.sql" in str(refusal.value)


@pytest.mark.parametrize(
    ("amount", "wanted"),
    [
        ("cents(divide(1 * 0.015, 3))", "0.01"),
        ("cents(divide(4500.00::decimal(19, 2) * 3000.000 * 1.090000, 3))", "4905000.00"),
        # A third and a sixth of a cent are exactly half of one.
        ("cents(divide(0.01, 3) + divide(0.01, 6))", "0.01"),
        ("cents(round(divide(1, 3), 2) * 300)", "99.00"),
        ("cents(round(divide(1, 3) * 0.015, 12))", "0.01"),
    ],
)
def test_what_a_refusal_advises_comes_out_right(tables, amount, wanted):
    charges = settle_with(tables, {"a.sql": levy(amount)}).tables["charges"]
    assert charges.filter(charge="LEVY", account="RET", period=1)["amount"].item() == Decimal(
        wanted
    )


def test_money_left_in_the_clearing_account_stops_the_run(tables):
    leak = levy().replace("-- against: operator:levy\n", "")
    stops = settle_with(tables, {"leak.sql": leak}).findings
    assert "The clearing account keeps 198.00, which is more than rounding" in str(stops[0])


def test_the_zero_sum_guard_notices_a_row_that_is_lost(tables):
    rules = RuleBook(NEMS, built_in_texts(NEMS)).in_force(DAY, Settings())
    guard = rules.rules["unbalanced_period"]
    with Evaluation(
        rules, Span(NEMS, rules, periods_frame([(DAY, 1)]), tables).table
    ) as evaluation:
        assert evaluation.findings(guard) == []
        evaluation._database.execute(
            "delete from charges where account = 'operator:meuc' and period = 1"
        )
        found = [str(finding) for finding in evaluation.findings(guard)]
    assert found == ["The charges sum to -99.00, not zero, in period 1."]
