"""Alembic migrations of the journal. `HEAD` is the format that this version writes."""

HEAD = "1"
