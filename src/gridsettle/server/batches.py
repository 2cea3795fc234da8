"""Writing each of Prefect's batches of events, states and logs to SQLite with one short statement.

Prefect spells a statement that has a parameter for every cell of the batch. SQLAlchemy cannot reuse
such a statement, and compiling them would be half of the server's work.
"""

from typing import Any, Self

from prefect.server.database.query_components import AioSqliteQueryComponents
from sqlalchemy import Result, event
from sqlalchemy.dialects import sqlite
from sqlalchemy.orm import ORMExecuteState, Session

_TABLES = {"events", "event_resources", "log", "task_run", "task_run_state"}
_ROWS = "gridsettle_rows"


class _Insert(sqlite.Insert):
    """Keeps rows that all have the same columns aside, until it is run."""

    inherit_cache = True

    def values(self, *arguments: Any, **keywords: Any) -> Self:
        match arguments:
            case [[dict() as first, *others] as rows] if (
                not keywords
                and first.keys() <= set(self.table.columns.keys())
                and all(row.keys() == first.keys() for row in others)
            ):
                return self.execution_options(**{_ROWS: rows})
        return super().values(*arguments, **keywords)


def _insert(_: object, model: Any) -> sqlite.Insert:
    return _Insert(model) if model.__tablename__ in _TABLES else sqlite.insert(model)


def _run_for_each_row(state: ORMExecuteState) -> Result[Any] | None:
    rows = state.execution_options.get(_ROWS)
    return state.session.connection().execute(state.statement, rows) if rows else None


def write_with_short_statements() -> None:
    AioSqliteQueryComponents.insert = _insert  # type: ignore[assignment,method-assign]
    event.listen(Session, "do_orm_execute", _run_for_each_row)
