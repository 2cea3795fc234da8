import shutil

import pytest

from support.audited import audited_market


@pytest.fixture(scope="session")
def audited_original(tmp_path_factory):
    return audited_market(tmp_path_factory.mktemp("audited")).root


@pytest.fixture
def audited(audited_original, desk):
    shutil.copytree(audited_original, desk.root, dirs_exist_ok=True)
    return desk
