"""The summary that each flow run leaves on Prefect's page."""

from prefect.artifacts import create_markdown_artifact

from gridsettle.formatting import day_name, money
from gridsettle.intake.dry_run import DryRun
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import TITLES
from gridsettle.paths import PREFECT_HOME
from gridsettle.server.access import console_address
from gridsettle.tasks import logs
from gridsettle.workspace.full import Workspace

ROWS = 62


def _text(value: object) -> str:
    """A user's text stands as code, so that it cannot become a link, an image or markup."""
    text = " ".join(str(value).replace("`", "'").replace("\\|", "\\ |").split())
    return "`{}`".format(text[:300].replace("|", "\\|")) if text else ""


def _figures(entry: Entry) -> list[str]:
    totals = entry.details.totals if isinstance(entry.details, RunDetails) else None
    checks = entry.validation.get("checks", {})
    suites = entry.validation.get("suites", {}).values()
    passed = [not n for n in checks.values()] + [r["success"] for s in suites for r in s["results"]]
    sides = [money(totals.paid_to), money(totals.paid_by)] if totals else ["", ""]
    return [*sides, f"{sum(passed)} of {len(passed)}" if passed else ""]


def _row(workspace: Workspace, console: str, outcome: Outcome) -> str:
    day, entry = outcome.trading_date, outcome.entry and workspace.journal.entry(outcome.entry)
    result = "overdue" if outcome.overdue else outcome.result
    cells = [
        TITLES.get(outcome.step, outcome.step),
        f"[{day_name(day)}]({console}/days/{day})"
        if day
        else _text(outcome.file or outcome.incident or ""),
        f"**{result}**" if outcome.stopped else result,
        *(_figures(entry) if entry else [""] * 3),
        f"[{entry.seq}]({console}/entries/{entry.seq}) {entry.hash[:8]}" if entry else "",
        _text(next(iter([*outcome.problems, *outcome.warnings]), "")),
    ]
    return f"|{'|'.join(cells)}|"


def leave_summary(workspace: Workspace, outcomes: list[Outcome]) -> None:
    """What stopped comes first, then what moved money."""
    console = console_address(workspace.root / PREFECT_HOME)
    lines = [
        logs.tally(outcomes),
        f"Links go to [the console]({console}), which `gridsettle serve` runs.",
    ]
    runs = workspace.timetable.runs
    ranked = sorted(outcomes, key=lambda outcome: (not outcome.stopped, outcome.step not in runs))
    if outcomes:
        paid = f"Paid to accounts, {workspace.market.currency}|Paid by accounts"
        lines += [
            "",
            f"|Step|Of|Result|{paid}|Checks passed|Journal entry|Note|",
            "|-|-|-|-:|-:|-:|-|-|",
        ]
    lines += [_row(workspace, console, outcome) for outcome in ranked[:ROWS]]
    lines += ["", f"The journal has the other {len(outcomes) - ROWS:,}."] * (len(outcomes) > ROWS)
    create_markdown_artifact("\n".join(lines), description="Totals and checks")


def leave_dry_run(found: DryRun) -> None:
    lines = ["|File|Result|Rows added|Rows changed|Note|", "|-|-|-:|-:|-|"]
    for file in found.files[:ROWS]:
        note = _text(next(iter([*file.problems, *file.warnings]), file.summary))
        lines.append(
            f"|{_text(file.file)}|{file.result}|{file.rows_added:,}|{file.rows_changed:,}|{note}|"
        )
    lines += ["", *(f"- Would be held: {_text(reason)}" for reason in found.reasons(new=True))]
    lines += ["", f"|Account|Before, {found.currency}|After|Change|New days|", "|-|-:|-:|-:|-:|"]
    for account, *amounts in found.money.head(ROWS).rows():
        cells = ("" if amount is None else money(amount) for amount in amounts)
        lines.append(f"|{_text(account)}|{'|'.join(cells)}|")
    if found.receipt_rows:
        lines += ["", f"|Received from|Before, {found.currency}|Change|After|", "|-|-:|-:|-:|"]
    for name, *amounts in found.receipt_rows[:ROWS]:
        lines.append(f"|{_text(name)}|{'|'.join(map(money, amounts))}|")
    create_markdown_artifact("\n".join(lines), description="What the files would change")
