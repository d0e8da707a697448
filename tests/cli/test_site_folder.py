"""In a site's folder the port, archive and key are given once, and never lead to another site."""

import json
import shutil
from pathlib import Path

import pytest

import flaremeter
from flaremeter.cli import folder_memory, main
from support.cases import ROOT, SIMPLE_SITE, methane_nm3, simple_skid, write_site

OTHER_SITE = SIMPLE_SITE.replace('"Simple"', '"Elsewhere"')
TWO_MINUTES = {0: {}, 120: {}}


def run(line):
    return main(line.split())


@pytest.fixture(scope="module")
def skids(tmp_path_factory):
    """The folders of three controllers: ours, a twin with the same site file, another site's."""
    ours, twin, other = (tmp_path_factory.mktemp(name) for name in ("ours", "twin", "other"))
    with (
        simple_skid(ours, TWO_MINUTES, key=ours / "secret.key"),
        simple_skid(twin, TWO_MINUTES),
        simple_skid(other, TWO_MINUTES, OTHER_SITE),
    ):
        for folder in (twin, other):
            flaremeter.pull(None, folder / "link", folder / "site.db")
        yield {"ours": ours, "twin": twin, "other": other}


@pytest.fixture
def plug(skids, tmp_path, monkeypatch):
    """Works in a site's folder. plug(name) moves the adapter, COM3, to that controller."""

    def plug_into(name):
        Path("COM3").unlink(missing_ok=True)
        Path("COM3").symlink_to(skids[name] / "link")

    monkeypatch.chdir(tmp_path)
    write_site(tmp_path)
    plug_into("ours")
    return plug_into


def test_given_once_they_need_no_more_words(plug, skids, capsys):
    assert run("status") == 2
    assert "give --port" in capsys.readouterr().err
    assert run("status --port COM3") == 0
    assert run("pull --archive site.db") == 0
    assert run(f"maintain --key {skids['ours']}/secret.key --input ch4") == 0
    for line in ("status", "pull", "maintain --input ch4 --end", "events", "verify", "check"):
        assert run(line) == 0, line
    assert run("report --month 2024-03 --out march") == 0
    assert "Using site.toml --archive site.db" in capsys.readouterr().err
    assert Path("march/summary.json").exists() and methane_nm3("site.db") == 60


@pytest.mark.parametrize("line", ["status", "pull", "pull --replace", "events"])
@pytest.mark.parametrize("name", ["twin", "other"])
def test_the_same_port_at_another_controller_is_refused(plug, name, line, capsys):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    before = Path("site.db").read_bytes()
    capsys.readouterr()
    plug(name)
    assert run(line) == 1
    out, err = capsys.readouterr()
    assert not out and "COM3 leads to" in err and Path("site.db").read_bytes() == before
    plug("ours")
    assert run(line) == 0


@pytest.mark.parametrize("name", ["twin", "other"])
def test_another_archive_under_the_same_name_is_refused(plug, skids, name, capsys):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    shutil.copy(skids[name] / "site.db", "site.db")
    assert run("report --month 2024-03") == 1
    assert "not the archive that this folder remembers" in capsys.readouterr().err


def test_a_lost_archive_is_not_started_again(plug):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    Path("site.db").unlink()
    assert run("pull") == 2 and not Path("site.db").exists()
    assert run("status") == 0


def test_a_visit_to_another_controller_or_archive_is_not_remembered(plug, skids):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    before = folder_memory.load()
    for name in ("twin", "other"):
        assert run(f"status --port {skids[name]}/link") == 0
    assert run("pull --archive copy.db") == 0
    assert folder_memory.load() == before


def test_a_replaced_controller_is_remembered_once_it_is_pulled(plug):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    plug("twin")
    assert run("pull --port COM3 --replace") == 0
    assert run("pull") == 0


def test_a_copied_folder_that_became_another_site_starts_afresh(plug, tmp_path, capsys):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    write_site(tmp_path, OTHER_SITE)
    assert run("report --month 2024-03") == 2
    assert 'remembers "Simple"' in capsys.readouterr().err


def test_of_two_site_files_neither_is_guessed(plug, tmp_path, capsys):
    assert run("pull site.toml --port COM3 --archive site.db") == 0
    write_site(tmp_path, name="south.toml")
    assert run("report --month 2024-03") == 2
    assert "site.toml, south.toml" in capsys.readouterr().err
    assert run("report site.toml --month 2024-03") == 0


def test_a_script_sees_no_word_of_remembering(plug, capsys):
    assert run("pull site.toml --port COM3 --archive site.db --json") == 0
    assert capsys.readouterr().err == "" and folder_memory.load()["site.toml"].port == "COM3"


def test_a_complete_line_takes_nothing_from_the_folder(plug, tmp_path):
    write_site(tmp_path, SIMPLE_SITE + "[modbus]\naddress = 9\n")
    folder_memory.FILE.write_text("damaged")
    assert run("status --port COM3") == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[1", "damaged"), ('{"format": 1}', "damaged"), ('{"format": 2}', "newer flaremeter")],
)
def test_a_file_that_cannot_be_read_is_named_and_left_alone(plug, text, cause, capsys):
    folder_memory.FILE.write_text(text)
    assert run("status site.toml --port COM3") == 0
    assert run("status") == 2
    assert cause in capsys.readouterr().err and folder_memory.FILE.read_text() == text


def test_format_1_opens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample = ROOT / "tests/formats/site_folder/1.json"
    shutil.copy(sample, folder_memory.FILE)
    assert (
        vars(folder_memory.load()["site.toml"])
        == json.loads(sample.read_text())["sites"]["site.toml"]
    )
