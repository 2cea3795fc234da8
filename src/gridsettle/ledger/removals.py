"""How far the written copies of statements have been cleared away."""

from gridsettle.ledger.details import CopiesRemoved
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import REMOVE_COPIES


def removed_through(journal: Journal) -> int:
    """The entry up to which statements need not be on disk, or 0."""
    seq = journal.last_done(REMOVE_COPIES)
    return CopiesRemoved.of(journal.entry(seq)).through if seq else 0
