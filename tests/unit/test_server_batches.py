"""A batch of Prefect's rows is one short statement, and means what the long one did."""

import pytest
import sqlalchemy as sa
from prefect.server.database.query_components import AioSqliteQueryComponents
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from gridsettle.server.batches import write_with_short_statements


class Base(DeclarativeBase):
    pass


class Log(Base):
    __tablename__ = "log"
    id: Mapped[int] = mapped_column(primary_key=True)
    message: Mapped[str] = mapped_column(default="none")


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(AioSqliteQueryComponents, "insert", AioSqliteQueryComponents.insert)
    write_with_short_statements()
    Base.metadata.create_all(engine := sa.create_engine("sqlite://"))
    with Session(engine) as own:
        yield own
    engine.dispose()


def test_batches_are_inserted_and_upserted_with_one_row_of_parameters(session):
    sent, insert = [], AioSqliteQueryComponents().insert(Log)
    sa.event.listen(session.bind, "before_cursor_execute", lambda *given: sent.append(given[2]))
    session.execute(insert.values([{"id": 1}, {"id": 2}]))
    again = insert.values([{"id": 2, "message": "b"}, {"id": 3, "message": "c"}])
    session.execute(again.on_conflict_do_update(["id"], set_={"message": again.excluded.message}))
    assert [statement.count("?") for statement in sent] == [2, 2]
    session.execute(insert.values([{"id": 4, "message": "d"}, {"id": 5}]))
    rows = session.execute(sa.select(Log.message).order_by(Log.id)).scalars().all()
    assert rows == ["none", "b", "c", "d", "none"]
