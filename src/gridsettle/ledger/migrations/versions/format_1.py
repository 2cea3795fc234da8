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
    refusal = "the journal is append-only"
    if on_postgres := op.get_bind().dialect.name == "postgresql":
        op.execute(
            "create function refuse_change() returns trigger language plpgsql as "
            f"$$ begin raise integrity_constraint_violation using message = '{refusal}'; end $$"
        )
    action = (
        "execute function refuse_change()"
        if on_postgres
        else f"begin select raise(abort, '{refusal}'); end"
    )
    for table in ("journal", "table_versions"):
        for change in ("update", "delete", *["truncate"] * on_postgres):
            op.execute(f"create trigger {table}_no_{change} before {change} on {table} {action}")
