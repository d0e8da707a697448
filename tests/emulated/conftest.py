import pytest

from emulated import bench, uf2
from support.cases import write_site


@pytest.fixture(scope="session")
def image():
    try:
        return uf2.find()
    except uf2.NoImageError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("bench"), bench.SITE)
