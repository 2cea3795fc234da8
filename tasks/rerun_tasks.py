"""The tasks that work out a revision of prices."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from gridsettle.formatting import count, day_name, first_few, period_names
from gridsettle.markets.nems.revision import proposal
from gridsettle.markets.nems.revision.proposal import Revision
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("read corrections")
def read_corrections(
    step: Step,
    reason: str,
    periods: Sequence[int] | None,
    alternate_buses: Mapping[str, str] | None,
    files: Sequence[Path],
) -> Revision:
    """Check that the prices may still be revised, read any corrections, and choose the periods."""
    revision = proposal.begin_revision(
        step.workspace, step.days, reason, periods, alternate_buses, files
    )
    for line in first_few(revision.story, 10):
        logs.say(line)
    covered = (
        f"{day_name(day)}, {period_names(periods)}" for day, periods in revision.covered.items()
    )
    logs.say(f"The rerun covers {'; '.join(covered)}.")
    return revision


@step_task("base run")
def base_run(step: Step, revision: Revision) -> Revision:
    """Solve the stored inputs unchanged, and refuse unless that gives what was published."""
    revision = proposal.with_base_run(revision)
    logs.say(
        f"The stored inputs reproduce all {count(sum(revision.proven.values()), 'published row')}."
        if revision.proven
        else "These prices were imported, so there is no solve to reproduce."
    )
    return revision


@step_task("revised run")
def revised_run(step: Step, revision: Revision) -> Revision:
    """Solve again with the corrections, and with any islanded unit joined to a live bus."""
    revision = proposal.with_revised_run(revision)
    joined = (
        f"Unit {unit.unit} is joined to the live bus {unit.bus}." for unit in revision.rejoined
    )
    for line in first_few(list(dict.fromkeys(joined)), 10):
        logs.say(line)
    return revision


@step_task("check revised prices")
def check_revised_prices(step: Step, revision: Revision) -> Revision:
    """Put the revised prices through the same check as the first ones."""
    revision = proposal.with_price_check(revision)
    logs.say(f"The revised prices pass the check, with {count(len(revision.warnings), 'warning')}.")
    return revision
