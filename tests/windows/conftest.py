import os
import shutil
from pathlib import Path

import pytest

from deploy.conftest import board, plug_in  # noqa: F401 (fixtures)
from windows.wine import Wine


@pytest.fixture(scope="session")
def wine():
    if "WINE_FOLDER" not in os.environ:
        pytest.skip("run by `make test-windows`")
    for program in ("wine", "wineserver", "micromamba"):
        if not shutil.which(program):
            pytest.exit(f"`make test-windows` needs {program}; docs/windows.md has the set-up", 1)
    laptop = Wine(Path(os.environ["WINE_FOLDER"]).resolve())
    with laptop.booted():
        laptop.install()
        yield laptop


@pytest.fixture
def folder(tmp_path):
    """With a space in its name, and letters that Windows' western code page lacks."""
    path = tmp_path / "São João दिल्ली"
    path.mkdir()
    return path
