import importlib.util

import pytest


@pytest.fixture
def use_interpreter(monkeypatch):
    """use_interpreter(name) chooses the interpreter of the simulators that are started next."""

    def use(name):
        if name == "micropython" and not importlib.util.find_spec("micropython_unix"):
            pytest.skip("needs MicroPython's unix port")
        monkeypatch.setenv("FLAREMETER_INTERPRETER", name)

    return use


@pytest.fixture(params=["micropython", "cpython"])
def either_interpreter(request, use_interpreter):
    use_interpreter(request.param)
