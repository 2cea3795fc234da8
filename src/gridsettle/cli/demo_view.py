"""What a demo did, and what to open next."""

import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from gridsettle.cli.output import say, say_each
from gridsettle.cli.views import report
from gridsettle.formatting import count
from gridsettle.ledger.outcome import Outcome
from gridsettle.markets.demos import Demonstration


def _console_command(folder: Path) -> str:
    as_module = sys.argv[0].endswith("__main__.py")
    called = [sys.executable, "-m", "gridsettle"] if as_module else sys.argv[:1]
    program = "gridsettle" if shutil.which("gridsettle") else shlex.join(called)
    return f"{program} serve --open -w {shlex.quote(str(folder))}"


def _show_users(shown: Demonstration) -> None:
    if shown.passphrases:
        say("\nSign in as one of these. The passphrases are not stored, or shown again:", "bold")
        say_each(f"  {name:<12} {passphrase}" for name, passphrase in shown.passphrases.items())


def show_demo(
    shown: Demonstration, outcomes: Sequence[Outcome], folder: Path, as_json: bool
) -> None:
    command = _console_command(folder)
    if as_json:
        live = {"passphrases": shown.passphrases, "waiting": shown.waiting, "console": command}
        return report(outcomes, folder, True, **live if shown.passphrases else {})
    if any(outcome.needs_attention for outcome in outcomes):
        _show_users(shown)
        return report(outcomes, folder, False)
    runs = [o for o in outcomes if o.result == "done" and o.step.endswith("-statements")]
    days = count(len({outcome.trading_date for outcome in runs}), "day")
    say(f"\nSettled {days}, in {count(len(runs), 'run')}. What happened:", "bold")
    say_each(f"  {line}" for line in shown.story)
    if shown.waiting:
        say("\nWhat waits for you:", "bold")
        say_each(f"  - {line}" for line in shown.waiting)
        _show_users(shown)
        say("\nOpen the console:", "bold")
        return say(f"  {command}")
    say("\nOpen:", "bold")
    for number, (page, why) in enumerate(shown.pages.items(), start=1):
        say(f"  {number}. {page}\n     {why}")
    say(f"  3. {command}")
    return say(
        "     the console: today's work, prices and money, every account, and Prefect's history"
    )
