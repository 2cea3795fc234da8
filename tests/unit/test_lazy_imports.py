import subprocess
import sys

AFTER_A_SUITE = """
import sys
from gridsettle.validation.expectations import warm_up

warm_up()
print(sorted({"altair", "scipy.stats"} & sys.modules.keys()))
from scipy.stats.contingency import crosstab
from great_expectations.expectations.core import expect_column_kl_divergence_to_be_less_than as rare

print(crosstab([1, 1, 2]).count.tolist(), rare.stats.norm.cdf(0), rare.alt.Chart.__name__)
"""


def test_what_great_expectations_seldom_needs_is_put_off_and_still_works_for_it_and_for_others():
    said = subprocess.check_output([sys.executable, "-c", AFTER_A_SUITE], text=True)
    assert said.splitlines() == ["[]", "[2, 1] 0.5 Chart"]
