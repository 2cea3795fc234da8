"""The summary that each flow run leaves on Prefect's page."""

import re
from collections import Counter
from decimal import Decimal

from prefect.artifacts import create_markdown_artifact

from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.outcome import Outcome
from gridsettle.ledger.entry import Entry
from gridsettle.words import count, money
from gridsettle.workspace import Workspace

ROWS = 20


def _text(value: object) -> str:
    """A user's text must not become a link, an image or markup."""
    return re.sub(
        r"([^\w\s,-]|_)", lambda found: f"&#{ord(found[1])};", " ".join(str(value).split())
    )


def _figures(entry: Entry) -> list[str]:
    totals, checks = entry.details.get("totals", {}), entry.validation.get("checks", {})
    suites = entry.validation.get("suites", {}).values()
    passed = [not n for n in checks.values()] + [r["success"] for s in suites for r in s["results"]]
    sides = [money(Decimal(totals[side])) if totals else "" for side in ("paid_to", "paid_by")]
    return [*sides, f"{sum(passed)} of {len(passed)}" if passed else ""]


def leave_summary(workspace: Workspace, outcomes: list[Outcome]) -> None:
    """What stopped comes first, then what moved money."""
    tally = Counter(outcome.result for outcome in outcomes)
    lines = [
        ", ".join(f"{count(n, 'step')} {result}" for result, n in tally.items())
        or "Nothing was due"
    ]
    runs = cycle_of(workspace).runs
    ranked = sorted(outcomes, key=lambda own: (not own.stopped, own.step not in runs))
    if outcomes:
        lines += ["", "|Step|Of|Result|Paid to accounts|Paid by accounts|Checks passed|Entry|Note|"]
        lines += ["|-|-|-|-:|-:|-:|-:|-|"]
    for own in ranked[:ROWS]:
        figures = _figures(workspace.journal.entry(own.entry)) if own.entry else [""] * 3
        subject = own.trading_date or own.file or own.incident or ""
        note = next(iter([*own.problems, *own.warnings]), "")[:200]
        cells = [own.step, _text(subject), own.result, *figures, str(own.entry or ""), _text(note)]
        lines.append(f"|{'|'.join(cells)}|")
    lines += ["", f"The journal has the other {len(outcomes) - ROWS:,}."] * (len(outcomes) > ROWS)
    create_markdown_artifact("\n".join(lines), description="Totals and checks")
