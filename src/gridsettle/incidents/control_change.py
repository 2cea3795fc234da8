"""Proposing that the folder's settings, suites, rules and profiles replace the approved ones."""

from difflib import unified_diff

from gridsettle.documents import require_small
from gridsettle.errors import RefusalError
from gridsettle.incidents.decisions import opening
from gridsettle.ledger.controls import Controls, controls_entry, controls_on_disk, differing
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.proposals import CONTROLS, ControlChange
from gridsettle.paths import EXPECTATIONS
from gridsettle.profiles import profiles_in
from gridsettle.readers.profiled import with_profile
from gridsettle.rulebook.user_rules import checked_book, rule_texts
from gridsettle.settings import SETTINGS_FILE, ReadOptions, parse_settings
from gridsettle.validation.expectations import check_suite, default_suites
from gridsettle.workspace.full import Workspace


def check_controls(workspace: Workspace, files: Controls) -> None:
    """Once approved they are hard to take back, so all must be usable."""
    require_small(SETTINGS_FILE, len(files[SETTINGS_FILE]))
    settings = parse_settings(files[SETTINGS_FILE], SETTINGS_FILE)
    if settings.market != workspace.market.name:
        raise RefusalError(f"{SETTINGS_FILE}: the market of a workspace cannot be changed.")
    checked_book(workspace.market, settings, rule_texts(files))
    for profile in profiles_in(files):
        with_profile(profile, ReadOptions())
    for name in (f"{EXPECTATIONS}/{suite}" for suite in default_suites(settings.market)):
        if name not in files:
            raise RefusalError(f"{name} is missing, and nothing is published without it.")
    for name in (name for name in files if name.startswith(f"{EXPECTATIONS}/")):
        if files[name] != (workspace.approved or files).get(name):
            check_suite(name, files[name])


def _difference(before: bytes | None, after: bytes | None) -> list[str]:
    old, new = (
        (content or b"").decode("utf-8-sig", "replace").splitlines() for content in (before, after)
    )
    return list(unified_diff(old, new, lineterm=""))[2:]


def control_change(workspace: Workspace, reason: str) -> Draft:
    """The incident keeps the files as they are now. It replaces any other of its kind that is open."""
    approved, in_force = workspace.approved, controls_entry(workspace.journal)
    if not approved or not in_force:
        raise RefusalError("This workspace has no users, so a change takes effect by itself.")
    files = controls_on_disk(workspace.root)
    if not (changed := differing(approved, files)):
        raise RefusalError("The settings, suites, rules and profiles are those that were approved.")
    check_controls(workspace, files)
    proposal = ControlChange(
        kind=CONTROLS,
        periods={},
        replaces=in_force.seq,
        changes={name: _difference(approved.get(name), files.get(name)) for name in changed},
        added=[name for name in changed if name not in approved],
        removed=[name for name in changed if name not in files],
    )
    rivals = (
        incident for incident in all_incidents(workspace.journal) if incident.kind == CONTROLS
    )
    return opening(
        workspace,
        proposal,
        reason,
        (),
        brings=(),
        sources={name: workspace.store.put_file(content) for name, content in files.items()},
        corrects=next((rival.opened.seq for rival in rivals if rival.state == "open"), None),
    )
