import pytest

from support.desk import Desk
from support.sem import UNITS


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, market="sem")
    desk.ingest(units=UNITS)
    return desk
