"""Deployment through mpremote, to the modelled ESP32 on a pseudo-terminal."""

import os
import re
import shlex
import subprocess
import sys
import time

import pytest

import flaremeter
from flarefw.formats import registers
from flaremeter.cli import main
from flaremeter.deploy import image
from flaremeter.deploy.bundle import Bundle
from flaremeter.deploy.confirmation import Confirmation
from flaremeter.deploy.device import Console, Interpreter
from flaremeter.deploy.retention import estimate_retention
from support.cases import PEDREIRA, ROOT, write_site
from support.images import OLD_COUNTER, at_sample, files_of, mounted, released_bundle, sabotaged


def stored(folder):
    return files_of(mounted(folder / "flash.bin"))


def status_of(port, samples=1):
    with Console(port, 20) as console:
        return console.ask("#status", lambda status: status["samples"] >= samples)


@pytest.mark.slow
def test_a_first_deployment_and_what_updates_do_with_the_key(tmp_path, plug_in, board, capsys):
    port, site = plug_in(), write_site(tmp_path)
    words = ["deploy", str(site), "--board", str(board), "--port", port]
    assert main(words) == 0
    first = capsys.readouterr().out
    assert f"made {tmp_path / 'site.key'}, now on the controller" in first
    assert "alarms  none" in first and "moved by +" in first and "proved" not in first
    assert 0 <= status_of(port)["time_s"] - time.time() + 3 < 600  # the model's clock runs fast
    key = (tmp_path / "site.key").read_bytes()
    bundle = flaremeter.build_bundle(site, board)
    assert stored(tmp_path) == bundle.files | {"flaremeter.key": key}

    same = flaremeter.deploy_bundle(bundle, port, tmp_path / "site.key", set_clock=False)
    assert (same.copied, same.clock_step_s) == ([], None) and same.serial in first
    assert "it is the one in" in same.key

    changed = flaremeter.build_bundle(PEDREIRA, board)
    changed.save(tmp_path / "visit")
    assert main(["deploy", "--bundle", str(tmp_path / "visit"), "--port", port]) == 0
    update = capsys.readouterr().out
    assert "kept, but it is not in" in update and not (tmp_path / "visit.key").exists()
    assert "input_fault (A2, A3, A4, A5)" in update and same.serial in update
    assert stored(tmp_path) == changed.files | {"flaremeter.key": key}

    flaremeter.deploy_bundle(changed, port, tmp_path / "new.key", replace_key=True)
    assert stored(tmp_path)["flaremeter.key"] == (tmp_path / "new.key").read_bytes() != key


def test_the_wrong_board_or_an_old_micropython_gets_nothing(tmp_path, plug_in, bundle):
    port, index = plug_in(), bundle.index
    for change, said in (
        ({"board": index["board"] | {"chip": "RP2040"}}, "is for an RP2040, but this is"),
        ({"board": index["board"] | {"micropython": [1, 99]}}, r"load 1\.99 or later"),
        ({"mpy": 7}, r"cannot load \.mpy files of v7\.0"),
    ):
        other = Bundle(bundle.files | {image.NAME: image.pack({}, index | change)})
        with pytest.raises(flaremeter.DeviceError, match=said):
            flaremeter.deploy_bundle(other, port, tmp_path / "key")
        time.sleep(0.3)  # it restarts
    assert stored(tmp_path) == {}


def test_a_garbled_or_abandoned_copy_leaves_the_old_firmware_metering(
    tmp_path, plug_in, board, bundle, monkeypatch
):
    port, key = plug_in(), tmp_path / "key"
    flaremeter.deploy_bundle(bundle, port, key)
    newer, old = flaremeter.build_bundle(PEDREIRA, board), image.sha256(bundle.files[image.NAME])

    def give_up(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flaremeter.deploy_bundle(newer, port, key, progress=give_up)
    assert status_of(port)["image"] == old

    write = Interpreter.write
    monkeypatch.setattr(Interpreter, "write", lambda self, path, data: write(self, path, data[1:]))
    with pytest.raises(flaremeter.DeviceError, match="did not arrive whole; nothing was changed"):
        flaremeter.deploy_bundle(newer, port, key)
    assert status_of(port)["image"] == old


def test_a_missing_clock_chip_is_an_error_but_the_board_meters(tmp_path, plug_in, bundle):
    port = plug_in("world.chips[0x68].present = False")
    with pytest.raises(flaremeter.DeviceError, match="is metering, but its DS3231"):
        flaremeter.deploy_bundle(bundle, port, tmp_path / "key")
    assert status_of(port, samples=3)


@pytest.mark.slow
def test_a_first_firmware_that_cannot_start_is_reported_and_can_be_replaced(
    tmp_path, plug_in, bundle
):
    port, key = plug_in(), tmp_path / "key"
    with pytest.raises(flaremeter.DeviceError, match="not metering: ZeroDivisionError"):
        flaremeter.deploy_bundle(sabotaged(bundle, "1 / 0"), port, key, timeout_s=1.5)
    assert flaremeter.deploy_bundle(bundle, port, key).copied == [image.NAME]


@pytest.mark.slow
def test_an_update_of_the_release_is_undone_or_kept_and_deploy_says_which(
    tmp_path, plug_in, bundle
):
    port, key, old = plug_in(OLD_COUNTER), tmp_path / "key", released_bundle("modelled")
    first = flaremeter.deploy_bundle(old, port, key)
    assert not first.proved and stored(tmp_path).items() >= old.files.items()

    failing = sabotaged(bundle, at_sample(4, "raise ValueError('a bug')"))
    with pytest.raises(flaremeter.DeviceError, match=r"was undone: ValueError\('a bug',\)"):
        flaremeter.deploy_bundle(failing, port, key)
    status = status_of(port)
    assert status["image"] == image.sha256(old.files[image.NAME])
    assert status["alarms"] == registers.ROLLED_BACK

    kept = flaremeter.deploy_bundle(bundle, port, key)
    assert (kept.proved, kept.alarms, kept.serial) == (True, [], first.serial)
    assert "has proved itself" in str(kept)
    assert stored(tmp_path) == bundle.files | {"flaremeter.key": key.read_bytes()}
    with pytest.raises(flaremeter.DeviceError, match="too old to read this controller's logs"):
        flaremeter.deploy_bundle(old, port, key)
    assert status_of(port)["image"] == image.sha256(bundle.files[image.NAME])


def test_an_update_whose_end_is_not_seen_is_not_called_done():
    class Unplugged:
        last_error = ""
        replies = iter([{"image": "new", "probation": True, "samples": 1, "time_s": 0}])

        def ask(self, *_):
            return next(self.replies, None)

    with pytest.raises(flaremeter.DeviceError, match="how it ended is not known"):
        Confirmation(Unplugged(), "new", on_trial=True).follow(set_clock=False)


def test_a_small_flash_and_an_ads1015_are_warned_of_by_a_board_that_missed_ctrl_c(
    tmp_path, plug_in, bundle, capsys
):
    (tmp_path / "flash.bin").write_bytes(b"\xff" * 848 * 1024)  # a Pico W's
    port = plug_in("world.chips[0x48].relabelled = True", deaf_for=6)
    bundle.save(tmp_path / "bundle")
    assert main(["deploy", "--bundle", str(tmp_path / "bundle"), "--port", port]) == 0
    said = capsys.readouterr()
    assert re.search(r"keeps   about [45]\.\d+ days of minutes.* in 848 KB", said.out)
    assert re.search(r"less than the manual's 10 days .* Pull every [45] days", said.err)
    assert "the converter at 0x48 is a relabelled ADS1015" in said.err


def test_retention_is_warned_of_only_where_it_is_short_of_the_manuals():
    assert not estimate_retention(352, {"lines": 2}).warning
    assert "Pull every 5 days" in estimate_retention(352, {"lines": 4}).warning
    pico2 = estimate_retention(768, {"lines": 2})
    assert 26 < pico2.days[0] < 30 and not pico2.warning


def test_the_manuals_plain_mpremote_commands(tmp_path, plug_in, bundle):
    port = plug_in()
    bundle.save(tmp_path / "bundle")
    manual = (ROOT / "docs" / "boards.md").read_text(encoding="utf-8")
    (lines,) = re.findall(r"## Deploying with plain mpremote.*?```sh\n(.*?)```", manual, re.DOTALL)
    tools = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}  # noqa: PTH120
    script = lines.replace("/dev/ttyACM0", shlex.quote(port)).replace("sleep 5", "sleep 1")
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | tools, check=True)
    status = status_of(port)
    assert status["alarms"] == 0 and 0 <= status["time_s"] - time.time() + 10 < 600
    key = (tmp_path / "site.key").read_bytes()
    assert stored(tmp_path) == bundle.files | {"flaremeter.key": key}
