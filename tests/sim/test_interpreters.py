"""The firmware under CPython, against the same firmware on MicroPython."""

import json
import shutil
import sys

import littlefs
import pytest

import flaremeter
from flaremeter.sim.interpreters import chosen_interpreter
from support.cases import SIMPLE_SITE, methane_nm3, noisy, simple_skid, small_flash


def stored_files(flash):
    """Every file on a flash image, by its path."""
    cells = littlefs.UserContext(buffer=bytearray(flash.read_bytes()))
    disk = littlefs.LittleFS(cells, mount=False, block_size=4096, block_count=0)
    disk.mount()
    files = {}
    for folder, _, names in disk.walk("/data"):
        for name in names:
            with disk.open(f"{folder}/{name}", "rb") as file:
                files[f"{folder}/{name}"] = file.read()
    # The two order the keys of this JSON differently. A CRC follows it.
    return files | {"/data/identity": json.loads(files["/data/identity"][:-4])}


def test_both_store_the_same_bytes(tmp_path, use_interpreter):
    use_interpreter("micropython")
    small_flash(tmp_path)
    with simple_skid(tmp_path, {-60: {}, -30: {}}):
        pass  # gives the controller its random serial number
    site = SIMPLE_SITE.replace("[lines.flare]", '[lines."tocha_são_joão"]')
    faults = {
        3 * 3600 + 7: {"ch4": "2mA"},
        3 * 3600 + 100: {"ch4": 47.3, "flame": 0},
        3 * 3600 + 215: {"power": 0},
        3 * 3600 + 400: {"power": 1, "flame": 1, "rtc": "lost"},
        3 * 3600 + 615: {"power": "warn"},
        3 * 3600 + 700: {"power": 1, "rtc": 300},
        4 * 3600: {},
    }
    stored = {}
    for name in ("micropython", "cpython"):
        use_interpreter(name)
        shutil.copyfile(tmp_path / "flash.bin", tmp_path / name)
        with simple_skid(tmp_path, noisy(0, 3 * 3600) | faults, site, flash=name):
            pass
        stored[name] = stored_files(tmp_path / name)
    assert sum(map(len, stored["micropython"].values())) > 2000
    assert stored["cpython"] == stored["micropython"]


def test_one_flash_passes_from_one_to_the_other_and_back(tmp_path, use_interpreter):
    for run, name in enumerate(["cpython", "micropython", "cpython"], 1):
        use_interpreter(name)
        with simple_skid(tmp_path, {600 * run: {}, 600 * run + 120: {}}) as skid:
            assert flaremeter.status(skid.link)["boots"] == run
            flaremeter.pull(tmp_path / "site.toml", skid.link, tmp_path / "a.db")
        assert methane_nm3(tmp_path / "a.db") == 60 * run


def test_cpython_is_chosen_where_micropython_is_absent(monkeypatch):
    monkeypatch.delenv("FLAREMETER_INTERPRETER", raising=False)
    monkeypatch.setitem(sys.modules, "micropython_unix", None)
    assert chosen_interpreter() == "cpython"
    monkeypatch.setenv("FLAREMETER_INTERPRETER", "pypy")
    with pytest.raises(flaremeter.InputError, match="micropython or cpython, not pypy"):
        chosen_interpreter()
