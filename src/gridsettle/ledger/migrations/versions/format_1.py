"""The journal, and its index of table versions."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "journal",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("hash", sa.String(64), nullable=False),
        sa.Column("step", sa.String, nullable=False),
        sa.Column("trading_date", sa.Date),
        sa.Column("outcome", sa.String, nullable=False),
        sa.Column("once", sa.String, unique=True),
        sa.Column("user_name", sa.String, nullable=False),
        sa.Column("warnings", sa.Text),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("journal_by_day", "journal", ["trading_date", "step", "outcome", "seq"])
    op.create_index("journal_by_step", "journal", ["step", "outcome", "seq"])
    op.create_table(
        "table_versions",
        sa.Column("seq", sa.Integer, sa.ForeignKey("journal.seq"), nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("trading_date", sa.Date),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("whole", sa.Boolean, nullable=False),
    )
    op.create_index("versions_by_day", "table_versions", ["trading_date", "name", "seq"])
    for table in ("journal", "table_versions"):
        for change in ("update", "delete"):
            op.execute(
                f"create trigger {table}_no_{change} before {change} on {table} "
                "begin select raise(abort, 'the journal is append-only'); end"
            )
