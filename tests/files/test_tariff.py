"""The whole bill. Each figure is worked out in the comments."""

import json
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.billing.tariff import EXAMPLE
from support.files import write_rows
from support.markets import every_period

# A Friday and a Saturday in a month of 30 days, then a Sunday in one of 31.
DAYS = ["2024-11-29", "2024-11-30", "2024-12-01"]
TARIFF = """
loss_factor = 1.05
gst = 0.09
export_rate = 0.08
peak_hours = "07:00-23:00"
peak_days = ["mon", "tue", "wed", "thu", "fri"]
[[charges]]
name = "Network <b>"
peak_per_kwh = 0.06
off_peak_per_kwh = 0.01
[[charges]]
name = "Meter"
per_month = 31
paid_on = "both"
[[charges]]
name = "Capacity"
per_kw = 15
contracted_kw = 25
[[charges]]
name = "Retailer's fee"
per_kwh = 0.001
paid_on = "fixed"
"""


@pytest.fixture
def files(tmp_path):
    reads = every_period(DAYS, kwh=10, export_kwh=0)
    reads[0]["kwh"], reads[24]["export_kwh"] = 20, 50
    meter = write_rows(tmp_path / "meter.csv", reads)
    return meter, write_rows(tmp_path / "prices.csv", every_period(DAYS, wep=200, usep=190))


@pytest.fixture
def bill(cli, files, tmp_path):
    def run(tariff, *flags, status=0):
        if tariff:
            (path := tmp_path / "tariff.toml").write_text(tariff)
            flags = ("--tariff", path, *flags)
        asked = ("bill", "--meter", files[0], "--prices", files[1], "--out", tmp_path)
        return cli(*asked, *flags, status=status)

    return run


def test_both_plans_are_billed_on_the_same_terms(bill, tmp_path):
    found = json.loads(bill(TARIFF, "--fixed-rate", "28c/kWh", "--json").stdout)
    # November has 970 kWh, of which Friday's 32 peak half-hours have 320, and at most 40 kW.
    # December has 480 kWh, all off-peak, and 20 kW, which is less than is contracted.
    assert [tuple(line.values()) for line in found["lines"]] == [
        ("Electricity", "290.00", "406.00"),  # 194 + 96 at 20 cents, and 271.60 + 134.40 at 28
        ("Losses", "14.50", "0.00"),  # 5% of 290
        ("Network <b>", "30.50", "0.00"),  # 19.20 + 6.50, and 4.80
        ("Meter", "3.07", "3.07"),  # 31 × 2/30, and 31 × 1/31
        ("Capacity", "52.10", "0.00"),  # 15 × 40 × 2/30, and 15 × 25 × 1/31
        ("Retailer's fee", "0.00", "1.45"),
        ("GST", "35.11", "36.95"),  # 9% of 271.47 and 118.70, and of 274.64 and 135.88
        ("Export credit", "-4.00", "-4.00"),  # 50 kWh at 8 cents
    ]
    totals = [found[name] for name in ("wholesale", "total", "fixed_total", "saving")]
    assert totals == ["290.00", "421.28", "443.47", "22.19"]
    page = (tmp_path / "bill.html").read_text()
    assert "22.19 more, on the same terms" in page
    assert "Network &lt;b&gt;" in page


def test_with_no_tariff_the_totals_are_of_energy_and_no_saving_is_shown(bill, tmp_path):
    found = json.loads(bill(None, "--fixed-rate", "28c/kWh", "--json").stdout)
    assert (found["total"], found["fixed_total"]) == ("290.00", "406.00")
    assert list(found) == [
        *("ok", "mwh", "usep", "total", "rounding", "fixed_total"),
        *("months", "dearest", "unread", "page", "warnings"),
    ]
    for shown in (
        bill(None, "--fixed-rate", "28c/kWh").stdout,
        (tmp_path / "bill.html").read_text(),
    ):
        assert "cannot be compared" in shown
        assert "116.00" not in shown


def test_energy_prices_alone_show_no_saving_even_with_a_tariff(bill, files):
    write_rows(files[1], every_period(DAYS, usep=190))
    assert "saving" not in json.loads(bill(TARIFF, "--fixed-rate", "28c/kWh", "--json").stdout)


def test_exports_may_earn_the_energy_price_and_a_fixed_plan_may_add_losses(files, tmp_path):
    terms = 'loss_factor = 1.1\ngst = 0\nexport_rate = "usep"\nfixed_plan_adds_losses = true'
    (path := tmp_path / "tariff.toml").write_text(terms)
    months = gridsettle.bill(*files, fixed_rate="300/MWh", tariff=path)
    # 970 kWh × 1.1 at 20 cents and at 30, less 50 kWh at 19.
    wanted = ("-9.50", "203.90", "310.60")
    assert months["exports", "total", "fixed_total"].row(0) == tuple(map(Decimal, wanted))


def test_the_example_works_and_says_that_it_is_illustrative(bill, tmp_path):
    shown = bill(EXAMPLE.read_text(), "--fixed-rate", "28c/kWh")
    assert "on an illustrative tariff" in shown.stdout
    assert "figures are made up" in (tmp_path / "bill.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gst = 0.09", "", "gst must be given"),
        ("gst = 0.09", "gst = 9", "write 9% as 0.09"),
        ("1.05", "0.05", "write losses of 3% as 1.03"),
        ("= 0.06", "= 6", "write 6 cents as 0.06"),
        ("per_month", "per_mnth", "there is no setting charges.1.per_mnth"),
        ("07:00", "07:15", "not a range of whole half-hours"),
        ('peak_hours = "07:00-23:00"', "", "peak_hours and a charge with peak_per_kwh"),
        ("off_peak_per_kwh = 0.01", "", "must be given together"),
        ("gst = 0.09", "gst = 9%", "not valid TOML"),
    ],
)
def test_a_slip_in_a_tariff_is_refused(bill, old, new, cause):
    assert cause in bill(TARIFF.replace(old, new), status=1).stderr
