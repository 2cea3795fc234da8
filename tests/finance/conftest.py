import shutil

import pytest

from support.desk import Desk
from support.money import example


@pytest.fixture(scope="session")
def invoiced(tmp_path_factory):
    return example(
        tmp_path_factory.mktemp("invoiced"),
        "nems",
        'legal_name = "Pool Ltd"',
        'bank_account = "POOL-1"',
    ).root


@pytest.fixture
def desk(invoiced, tmp_path):
    """The worked example's invoices have been issued."""
    desk = Desk.at(shutil.copytree(invoiced, tmp_path / "workspace"))
    desk.now = "2021-07-21"
    return desk
