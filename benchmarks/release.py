"""Times this checkout beside release 0.2.0: python benchmarks/release.py FOLDER [ROUNDS]

The folder must hold EMC's USEP, MFP and MRP files for July 2021. Both versions use this environment's
libraries, and no server is started by hand. Memory is that of all of a version's processes together,
its Prefect server included. A shared machine's speed drifts, so the versions take turns at each job,
and the ratio is the median of three rounds.
"""

import os
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import psutil
from measure import GRIDSETTLE, measure

from support.files import ROOT, write_tables
from support.july import generated_market
from support.processes import processes_in

RELEASE = "c7c6ea3bc4e651c724a4c2a510849e27f71f4a98"
WRITING, MONTH, DEMO = "second writing command", "month", "demo"
MOST_TIMES_AS_LONG = {WRITING: 1.25, MONTH: 1.25, DEMO: 1.5}
MOST_MEGABYTES = 1000


def install_release(folder: Path) -> Path:
    """Gives a folder that holds only the release's package."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    (source := folder / "source").mkdir(parents=True)
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*install, "--target", folder / "package", source], check=True)
    return folder / "package"


@contextmanager
def peak_memory(folder: Path) -> Iterator[list[float]]:
    """Samples, in MB, of the commands and of whatever they leave running. Shared pages count once."""
    samples, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(2):
            total = 0
            for process in {*psutil.Process().children(recursive=True), *processes_in(folder)}:
                with suppress(psutil.Error):
                    total += process.memory_full_info().pss
            samples.append(total / 2**20)

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


class Version:
    """The commands of one version, in a folder of its own. `package` is where a release is."""

    def __init__(self, name: str, folder: Path, package: Path | None = None) -> None:
        self.name, self._folder, self._package = name, folder, package
        self.megabytes = 0.0
        folder.mkdir()

    def timed(self, label: str, *arguments: object) -> float:
        os.environ["PYTHONPATH"] = str(self._package or "")
        with peak_memory(self._folder) as megabytes:
            cost = measure(f"{self.name}: {label}", *GRIDSETTLE, *arguments)
        self.megabytes = max(self.megabytes, *megabytes)
        return cost.seconds

    def month(self, files: list[Path]) -> dict[str, float]:
        july = Path(tempfile.mkdtemp(dir=self._folder))
        self.timed("init", "init", july)
        self.timed("ingest a month, the first writing command", "ingest", *files, "-w", july)
        month = self.timed("run a month to final statements", "run", "-w", july)
        second = median(self.timed("run with nothing due", "run", "-w", july) for _ in range(3))
        self.timed("stop", "stop", "-w", july)
        return {MONTH: month, WRITING: second}

    def demo(self) -> dict[str, float]:
        seconds = self.timed("demo", "demo", folder := Path(tempfile.mkdtemp(dir=self._folder)))
        self.timed("stop", "stop", "-w", folder)
        return {DEMO: seconds}


def main(emc: Path, rounds: int, scratch: Path) -> int:
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "GRIDSETTLE_"))]:
        del os.environ[name]
    os.environ |= {"GRIDSETTLE_HOME": str(scratch / "home"), "PYTHONDONTWRITEBYTECODE": ""}
    prices = [emc / f"{name}_Jul-2021.csv" for name in ("USEP", "MFP", "MRP")]
    files = prices + write_tables(scratch, generated_market(prices[0], facilities=60, retailers=20))
    now = Version("now", scratch / "now")
    then = Version("0.2.0", scratch / "then", install_release(scratch / "installed"))
    pairs = defaultdict(list)
    for _ in range(rounds):
        months = [then.month(files), now.month(files)]
        demos = [then.demo(), now.demo()]
        for old, new in (months, demos):
            for job in old:
                pairs[job].append((old[job], new[job]))
    missed = now.megabytes >= MOST_MEGABYTES
    print()
    for job, target in MOST_TIMES_AS_LONG.items():
        ratios = sorted(new / old for old, new in pairs[job])
        old_seconds, new_seconds = map(median, zip(*pairs[job], strict=True))
        print(
            f"{job:<24}{old_seconds:6.1f} s, now{new_seconds:5.1f} s{median(ratios):6.2f} times "
            f"as long (target {target}; from {ratios[0]:.2f} to {ratios[-1]:.2f})"
        )
        missed |= median(ratios) > target
    print(f"At most {now.megabytes:.0f} MB in all processes together (target {MOST_MEGABYTES})")
    return int(missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 3, Path(folder)))
