import pytest

import flaremeter
from support.cases import write_site
from support.hardware import modelled_board


@pytest.fixture(scope="session")
def board(tmp_path_factory):
    return modelled_board(tmp_path_factory.mktemp("board"))


@pytest.fixture(scope="session")
def bundle(tmp_path_factory, board):
    return flaremeter.build_bundle(write_site(tmp_path_factory.mktemp("site")), board)
