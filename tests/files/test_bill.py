import json
from decimal import Decimal

import pytest

from support.files import DATA, needs_real_data, read_rows, write_rows
from support.markets import every_period

DAYS = ["2021-07-31", "2021-08-01"]
PARTS = {"usep": 100, "afp": 1, "heuc": 2, "meuc": "0.5", "emc_fee": "0.3", "pso_fee": "0.2"}


@pytest.fixture
def bill(cli, tmp_path):
    def run(reads, prices, *flags, status=0):
        meter = write_rows(tmp_path / "meter.csv", reads)
        prices = write_rows(tmp_path / "prices.csv", prices) if isinstance(prices, list) else prices
        flags = ("--meter", meter, "--prices", prices, "--out", tmp_path, "--json", *flags)
        return json.loads(cli("bill", *flags, status=status).stdout)

    return run


def test_cents_are_summed_exactly_and_rounded_by_month(bill):
    # 0.04 kWh at 104.00 is 0.416 of a cent. A day of them is 19.968 cents; rounded each, it is nil.
    found = bill(every_period(DAYS, kwh="0.04"), every_period(DAYS, wep=104, **PARTS))
    assert [(month["total"], month["usep"]) for month in found["months"]] == [("0.20", "0.19")] * 2
    assert (found["total"], Decimal(found["mwh"])) == ("0.40", Decimal("0.00384"))


@pytest.mark.parametrize("rate", ["0.25/kWh", "25c/kWh", "250/MWh", "0.25"])
def test_a_fixed_plan_and_the_dearest_half_hour(bill, tmp_path, rate):
    prices = every_period(DAYS, usep=100)
    prices[60]["usep"] = 4500
    found = bill(every_period(DAYS, kwh=2), prices, "--fixed-rate", rate)
    assert (found["total"], found["fixed_total"]) == ("28.00", "48.00")
    assert [found["dearest"][0][name] for name in ("starts", "cost")] == ["06:00", "9.00"]
    assert "energy only" in " ".join(found["warnings"])
    assert "<title>Aug 2021: 18.40</title>" in (tmp_path / "bill.html").read_text()


def priced(folder, **days):
    """A folder of price files, by kind: WEP is 104 and USEP is 100."""
    (prices := folder / "prices").mkdir()
    write_rows(prices / "all_in.csv", every_period(days["wep"], wep=104, **PARTS))
    write_rows(prices / "energy.csv", every_period(days["usep"], usep=100))
    return prices


def test_a_wep_file_for_another_month_changes_nothing(bill, tmp_path):
    # One day of 96 kWh at 100.00. The second has no price in any file.
    prices = priced(tmp_path, wep=["2021-10-01"], usep=DAYS[:1])
    found = bill(every_period(DAYS, kwh=2), prices)
    assert found["total"] == "9.60"
    assert "energy only" in " ".join(found["warnings"])
    assert "do not reach them: 1 day" in " ".join(found["warnings"])


def test_a_day_with_usep_alone_between_days_with_wep_is_left_out_and_named(bill, tmp_path):
    # Two days of 96 kWh at 104.00 are 19.968.
    days = ["2021-08-01", "2021-08-02", "2021-08-03"]
    found = bill(every_period(days, kwh=2), priced(tmp_path, wep=days[::2], usep=days[1:2]))
    assert found["total"] == "19.97"
    assert "they have USEP only" in " ".join(found["warnings"])


def test_a_missing_price_is_never_zero(bill):
    found = bill(every_period(DAYS, kwh=2), every_period(DAYS, usep=100)[1:], status=1)
    assert "no price for 31 Jul 2021, period 1" in found["error"]


def test_a_bill_with_a_gap_says_that_it_is_incomplete(bill, tmp_path):
    reads, prices = every_period(DAYS, kwh=2), every_period(DAYS, usep=100)
    assert bill(reads, prices)["unread"] == 0
    assert "incomplete" not in (tmp_path / "bill.html").read_text()
    del reads[5]
    assert [bill(reads, prices)[name] for name in ("unread", "total")] == [1, "19.00"]
    assert "incomplete: 1 half-hour has no reading" in (tmp_path / "bill.html").read_text()
    filled = bill(reads, prices, "--estimate-gaps")
    assert (filled["unread"], filled["total"]) == (0, "19.20")


def test_every_file_after_the_meter_flag_is_billed_with_the_flags(cli, tmp_path):
    first, second = (
        write_rows(
            tmp_path / f"{day}.csv", every_period([day], kwh=2)[:5] + every_period([day], kwh=2)[6:]
        )
        for day in DAYS
    )
    prices = write_rows(tmp_path / "prices.csv", every_period(DAYS, usep=100))
    asked = ("bill", "--meter", first, second, "--prices", prices, "--out", tmp_path, "--json")
    found = json.loads(cli(*asked).stdout)
    assert (found["total"], found["unread"]) == ("18.80", 2)
    assert json.loads(cli(*asked, "--meter-id", "HOME").stdout)["unread"] == 2


def test_dates_that_need_a_flag_are_asked_about_once(bill):
    found = bill(every_period(["01/08/2021"], kwh=2), every_period(DAYS, usep=100), status=1)
    assert found["error"].count("Say which, with --day-first") == 1


def test_a_gap_between_two_meter_files_is_named(bill, tmp_path):
    later = write_rows(tmp_path / "later.csv", every_period(["2021-08-02"], kwh=2))
    prices = every_period([*DAYS, "2021-08-02"], usep=100)
    found = bill(every_period(DAYS[:1], kwh=2), prices, "--meter", later)
    assert found["unread"] == 48
    assert "has a reading for 1 Aug 2021 periods 1" in " ".join(found["warnings"])


@needs_real_data
@pytest.mark.parametrize("file", ["WEP_Jul-2021.csv", "WEP_10Oct2023_to_09Nov2023.csv"])
def test_the_total_is_that_of_the_real_all_in_price(bill, file):
    rows = read_rows(DATA / "emc" / file)
    used = [Decimal(n * 7919 % 10_000) / 10 for n in range(len(rows))]
    reads = [
        {"Date": row["DATE"], "Period": row["PERIOD"], "kWh": kwh}
        for row, kwh in zip(rows, used, strict=True)
    ]
    wanted = sum(Decimal(r["WEP ($/MWh)"]) * kwh / 1000 for r, kwh in zip(rows, used, strict=True))
    assert abs(Decimal(bill(reads, DATA / "emc" / file)["total"]) - wanted) <= Decimal("0.01")
