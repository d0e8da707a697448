import pytest

from support.imports import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
