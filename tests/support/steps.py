"""The drafts of steps that are one call after another, for tests that look at one before it is committed."""

from gridsettle.incidents import decisions
from gridsettle.intake import retraction, taking_in
from gridsettle.ledger.outcome import StepEnded


def take_in(workspace, path, options=None):
    try:
        return taking_in.take_in(taking_in.read_file(workspace, path, options))
    except StepEnded as ended:
        return ended.result


def approve(workspace, incident):
    return decisions.approval(workspace, decisions.approvable(workspace, incident))


def withdraw(workspace, file):
    found = retraction.work_out(workspace, retraction.find_file(workspace, str(file)))
    return retraction.retraction_entry(workspace, found, "It was the wrong file")
