"""Building a bundle, and what is refused before any board is touched."""

import hashlib
import json
import shutil
import socket

import pytest

import flaremeter
from emulated import uf2
from flaremeter.cli import main
from flaremeter.deploy import image
from flaremeter.deploy.boards import board_names, load_board
from flaremeter.deploy.bundle import Bundle
from support.cases import PEDREIRA, SIMPLE_SITE, write_site


def test_each_board_gets_only_its_own_drivers_in_its_own_machine_code():
    assert {"norvi_ae04", "pico"} <= set(board_names())
    # Architectures as MicroPython's py/persistentcode.h numbers them.
    for name, has, lacks, arch in (("pico", "pio", "pcnt", 4), ("norvi_ae04", "pcnt", "pio", 10)):
        data = flaremeter.build_bundle(PEDREIRA, name).files[image.NAME]
        # Read as docs/formats.md lays it out.
        digest = hashlib.sha256(data[84:]).hexdigest()
        assert data[:84].decode() == f"flaremeter image 1 {digest}\n"
        start = 90 + int(data[84:90])
        files = json.loads(data[90:start])["files"]
        assert f"/flarefw/drivers/{has}.mpy" in files and "/umodbus/functions.mpy" in files
        assert not {f"/flarefw/drivers/{lacks}.mpy", "/umodbus/tcp.mpy"} & set(files)
        crc = data[start + files["/flarefw/modbus/crc.mpy"][0] :]
        assert (crc[:2], crc[2] >> 2) == (b"M\x06", arch)


def test_the_firmware_hash_covers_code_and_wiring_but_not_the_site(tmp_path, board, bundle):
    assert flaremeter.build_bundle(write_site(tmp_path), board) == bundle
    other = flaremeter.build_bundle(PEDREIRA, board)
    assert other != bundle and other.index["firmware"] == bundle.index["firmware"]
    for name, old, new in (("board.toml", "1_258_750", "1_258_000"), ("wiring.py", "= 5", "= 6")):
        changed = shutil.copytree(board, tmp_path / name / board.name)
        (changed / name).write_text((board / name).read_text().replace(old, new))
        built = flaremeter.build_bundle(PEDREIRA, changed)
        assert built.index["firmware"] != bundle.index["firmware"]


def test_a_board_can_bring_its_own_driver(tmp_path, board):
    mine = shutil.copytree(board, tmp_path / "mine")
    (mine / "wiring.py").write_text("from chips import adc\n")
    (mine / "chips").mkdir()
    for name, text in (("__init__", ""), ("adc", "from . import bus"), ("bus", ""), ("spare", "")):
        (mine / "chips" / f"{name}.py").write_text(text)
    files = flaremeter.build_bundle(PEDREIRA, mine).index["files"]
    own = {name for name in files if name.startswith("/chips/")}
    assert own == {"/chips/__init__.mpy", "/chips/adc.mpy", "/chips/bus.mpy"}


def test_a_site_that_does_not_fit_is_refused_before_the_port_is_opened(tmp_path, capsys):
    site = write_site(tmp_path, SIMPLE_SITE.replace("A1", "A8").replace("P2", "P6"))
    status = main(["deploy", str(site), "--board", "norvi_ae04", "--port", str(tmp_path / "no")])
    said = capsys.readouterr().err
    assert status == 2 and not site.with_suffix(".key").exists()
    assert "ch4 is on A8, which it lacks; it has A1, A2, A3, A4, A5, A6" in said
    assert "flame is on D1 and blower is on P6, which are one input" in said


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("board.toml", "[terminals]", "[terminals", "not valid TOML"),
        ("board.toml", "sda = 16", "", "pins.sda is missing"),
        ("board.toml", "P6 =", "P7 =", "terminals.P7 is not one of"),
        ("board.toml", "[0x49, 1]", "[0x49, 4]", "terminals.A6 must be"),
        ("board.toml", "[1, 26]", '["1.26"]', "micropython must be"),
        ("board.toml", "pa_per_count", "scale", "loops.pa_per_count is missing"),
        ("board.toml", '"x64"', '"z80"', "mpy-cross cannot compile"),
        ("wiring.py", "class Wiring", "class 1", "wiring.py, line"),
        ("wiring.py", "_WATCH_MS = 5", f"BIG = '{'x' * 40_000}'", "keeps room for 89,936"),
    ],
    ids=lambda value: value[:16],
)
def test_a_mistake_in_a_board_is_named(tmp_path, board, name, old, new, said):
    changed = shutil.copytree(board, tmp_path / "mine")
    (changed / name).write_text((board / name).read_text().replace(old, new))
    with pytest.raises(flaremeter.InputError, match=said):
        flaremeter.build_bundle(PEDREIRA, changed)


def test_an_unknown_board_is_refused_with_the_choices():
    with pytest.raises(flaremeter.InputError, match="no board sim; choose from norvi_ae04, pico"):
        load_board("sim")


def test_a_saved_bundle_is_checked_when_it_is_loaded(tmp_path, bundle):
    bundle.save(tmp_path)
    assert Bundle.load(tmp_path) == bundle
    assert "General Public License" in (tmp_path / "NOTICE.txt").read_text()
    for name, said in (("main.py", "does not belong"), (image.NAME, "is damaged")):
        (tmp_path / f"{name}.new").write_bytes(bundle.files[name][:-1])
        with pytest.raises(flaremeter.InputError, match=said):
            Bundle.load(tmp_path)
    with pytest.raises(flaremeter.InputError, match="is not a bundle"):
        Bundle.load(tmp_path / "elsewhere")


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["--board", "pico"], 2, "give either"),
        (["--port", "rfc2217://127.0.0.1:1"], 2, "is not a port"),
        (["--timeout", "nan"], 2, "the timeout must be"),
        (["--key", "absent/site.key"], 2, "there is no folder"),
        (["--key", "bundle/NOTICE.txt"], 2, "is not a key file"),
        ([], 1, "cannot open no-port"),
    ],
)
def test_bad_arguments(tmp_path, monkeypatch, capsys, bundle, words, status, said):
    monkeypatch.chdir(tmp_path)
    bundle.save("bundle")
    port = [] if "--port" in words else ["--port", "no-port"]
    assert main(["deploy", "--bundle", "bundle", *port, *words]) == status
    assert said in capsys.readouterr().err


def test_a_port_where_nothing_answers(tmp_path, capsys, bundle):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(flaremeter.DeviceError, match="MicroPython does not answer"):
            flaremeter.deploy_bundle(bundle, port, tmp_path / "key", timeout_s=0.2)
    assert capsys.readouterr().out == "" and not (tmp_path / "key").exists()


def test_a_mistake_in_the_method_is_refused_too(tmp_path):
    site = write_site(tmp_path, SIMPLE_SITE.replace("gwp = 21", "gwp = -1"))
    with pytest.raises(flaremeter.SiteError, match="gwp"):
        flaremeter.build_bundle(site, "pico")


def test_the_emulators_image_is_checked_and_its_absence_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("FLAREMETER_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("MICROPYTHON_UF2", raising=False)
    offered = tmp_path / "offered.uf2"
    with pytest.raises(uf2.NoImageError, match="MICROPYTHON_UF2 is not set"):
        uf2.find(offered.as_uri())
    offered.write_bytes(b"abc")
    with pytest.raises(ValueError, match="its SHA-256 is not"):
        uf2.find(offered.as_uri())
    monkeypatch.setattr(uf2, "SHA256", hashlib.sha256(b"abc").hexdigest())
    assert uf2.find(offered.as_uri()).read_bytes() == b"abc"
