"""How far the written copies of statements have been cleared away."""

from gridsettle.ledger.details import CopiesRemoved
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.steps import REMOVE_COPIES


def removed_through(journal: Journal) -> int:
    """The last entry whose statements need not be on disk, or 0. Those of earlier ones need not either."""
    seq = journal.last_done(REMOVE_COPIES)
    return CopiesRemoved.of(journal.entry(seq)).through if seq else 0
