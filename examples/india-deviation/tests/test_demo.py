import subprocess
import sys

from gridsettle import testing


def test_the_demo_settles_an_invented_week_that_passes_the_kit(tmp_path):
    command = [sys.executable, "-m", "gridsettle"]
    demo = ["demo", tmp_path / "demo", "--market", "india-deviation"]
    said = subprocess.run([*command, *demo], capture_output=True, text=True, check=True).stdout
    subprocess.run([*command, "stop", "-w", tmp_path / "demo"], check=True)
    assert "Settled 7 days" in said
    assert (
        "synthetic"
        in (tmp_path / "demo/statements/2025-03-03/final/WIND_FARM.html").read_text().lower()
    )
    for check in testing.CHECKS:
        check(tmp_path / "demo")
