"""Statements of two days, laid out in other ways. Each charges 10.00 too much for the second's energy."""

import json
from decimal import Decimal

import pytest

from support.dialects import workbook
from support.following import Refusal
from support.own_statements import DAY, DUE, NEXT_DAY, retailer

pytestmark = pytest.mark.long

LINES = [
    (day, code, Decimal(due + 10 * ((day, code) == (NEXT_DAY, "LESD"))))
    for day in (DAY, NEXT_DAY)
    for code, due in DUE.items()
]
HEADER, PLAIN = "Date,Charge,Amount", "{day},{code},-{due}"
LONG = [HEADER.split(","), *([day, code, -int(due)] for day, code, due in LINES)]


def long(header, row, foot="", days=(DAY, NEXT_DAY)):
    make = row if callable(row) else lambda day, code, due: row.format(day=day, code=code, due=due)
    return "\n".join([header, *(make(*line) for line in LINES if line[0] in days), foot])


def by_period(code, due):
    return [Decimal(DUE[code]) / -48 + (DUE[code] - due) * (n == 3) for n in range(48)]


def stamped(day, code, due):
    amounts = enumerate(by_period(code, due))
    return "\n".join(f"{day} {n // 2:02}:{n % 2 * 30:02},{code},{amount}" for n, amount in amounts)


SHAPES = {
    "DR after each sum": long(HEADER, "{day},{code},{due} DR"),
    "a total in another language": long(HEADER, PLAIN, "Net à payer,,-99466\n"),
    "tax at the foot": long(HEADER, PLAIN, ",Subtotal,-99466\n,GST 7%,-6962.62\n,Due,-106428.62\n"),
    "each date once": long(HEADER, lambda day, code, due: f"{day * (code == 'LESD')},{code},-{due}"),
    "undated daily totals": long(HEADER, lambda day, code, due: f"{day},{code},-{due}" + f"\n,Total,-{49728 + 10 * (day == NEXT_DAY)}" * (code == "FSD"), "Grand total,,-99466\n"),
    "a total with tax": long("Date,Charge,Before tax,Total", lambda day, code, due: f"{day},{code},-{due},-{due * Decimal('1.07')}"),
    "the invoice's date": long("Date,Delivery,Charge,Amount", f"{DAY},{PLAIN}"),
    "the day in each label": long(HEADER, lambda day, code, due: f"{day},Item {list(DUE).index(code)} of {day[-2:]} Jul,-{due}"),
    "midnights": long(HEADER, "{day}T00:00:00+08:00,{code},-{due}"),
    "year, month and day signs": long("日期,项目,金额", lambda day, code, due: f"2021年7月{day[-1]}日,{code},{due}"),
    "half-hourly stamps": long("From,Charge,Amount", stamped),
    "a column for each period": long("Date,Charge," + ",".join(f"P{n}" for n in range(1, 49)), lambda day, code, due: ",".join(map(str, [day, code, *by_period(code, due)]))),
    "a column for each day": f"Charge,{DAY},{NEXT_DAY}\n" + "".join(f"{code},-{DUE[code]},-{due}\n" for _, code, due in LINES[6:]),
    "the day in a title": long("Issued 12 Jul 2021\nTrading day,2 Jul 2021\n\nCharge,Amount", "{code},-{due}", days=[NEXT_DAY]),
    "all the rest as one": f"Date,Energy,Other\n{DAY},48000,1728\n{NEXT_DAY},48010,1728\n",
    "the same on two sheets": workbook(One=LONG, Two=LONG),
}  # fmt: skip


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return retailer(tmp_path_factory.mktemp("retailer"), days=(DAY, NEXT_DAY)).root


@pytest.fixture
def reconcile(cli, root, tmp_path):
    def run(content, *flags, status=None):
        (path := tmp_path / "theirs.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return cli("reconcile", path, "-w", root, *flags, status=status)

    return run


@pytest.mark.parametrize("shape", SHAPES)
def test_the_one_difference_is_found_at_once_or_by_the_one_command(cli, reconcile, shape):
    flags = []
    if (first := reconcile(SHAPES[shape])).exit_code:
        flags = Refusal(first.stderr).as_it_stands()[4:]
    found = json.loads(reconcile(SHAPES[shape], *flags, "--json", status=0).stdout)["differences"]
    assert [(row["trading_date"], row["difference"]) for row in found] == [(NEXT_DAY, "10.00")]


def test_a_column_that_the_user_names_is_not_questioned(reconcile):
    result = reconcile(SHAPES["a total with tax"], "--column", "amount=Total", status=0)
    assert "12 of 12 amounts differ" in result.stderr


def test_a_reading_that_agrees_in_nothing_says_so(reconcile):
    text = long("Date,Charge,Cents", "{day},{code},-{due}00")
    assert "No amount agrees with ours" in reconcile(text, status=1).stderr


def test_two_days_that_fit_as_well_are_left_to_the_user(reconcile):
    text = SHAPES["the day in a title"].replace("12 Jul", "1 Jul")
    assert "Only you can say which" in reconcile(text, status=1).stderr


def test_another_currency_is_named(reconcile):
    assert "said to be in EUR" in reconcile(long(HEADER, "{day},{code},€-{due}"), status=0).stderr
