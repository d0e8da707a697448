"""The fleet file, its secrets, and the test message."""

import json
import logging
import subprocess
import sys

import pytest

from flaremeter import SiteError
from flaremeter.cli import main
from flaremeter.collect.fleet_file import load_fleet
from support.cases import ROOT, write_site
from support.fleet import Webhook, dead_port, write_fleet

SITE = '[[sites]]\nsite = "a.toml"\nport = "skid"\narchive = "a.db"\n'


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "sites: missing"),
        ("format = 2\n" + SITE, "upgrade"),
        ("silent_minute = 5\n" + SITE, "did you mean silent_minutes"),
        ("silent_minutes = -1\n" + SITE, "silent_minutes: -1"),
        (SITE.replace("a.db", "data\\b.db"), "control character"),
        (SITE.replace("skid", "socket://127.0.0.1"), "sites[1].port"),
        (SITE.replace("skid", "tcp://127.0.0.1:99999"), "sites[1].port"),
        (SITE.replace("skid", "tcp://me:s3cret@127.0.0.1"), "sites[1].port"),
        (SITE + 'notify = ["json://me:s3cret@127.0.0.1"]', "move it above"),
        ('notify = ["json://127.0.0.1/${NOT_SET_HERE}"]\n' + SITE, "NOT_SET_HERE is not set"),
        ('notify = ["jsn://me:s3cret@127.0.0.1"]\n' + SITE, "notify[1]: Apprise cannot use"),
        ('notify = ["s3cret"]\n' + SITE, "notify[1]: Apprise cannot use"),
        ('notify = [["json://me:s3cret@127.0.0.1"]]\n' + SITE, "notify: give a list"),
        ('notify = { url = "json://me:s3cret@127.0.0.1" }\n' + SITE, "notify: give a list"),
        ('heartbeat = "ftp://127.0.0.1/s3cret"\n' + SITE, "heartbeat: give one URL"),
        ('heartbeat = ["http://127.0.0.1/s3cret"]\n' + SITE, "heartbeat: give one URL"),
        ('daily_message = "7 am"\n' + SITE, "daily_message: give a time"),
        ("notify = [json://me:s3cret@127.0.0.1]\n" + SITE, "not valid TOML"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is(tmp_path, capsys, monkeypatch, text, named):
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler()])
    (tmp_path / "fleet.toml").write_text(text)
    assert main(["collect", str(tmp_path / "fleet.toml"), "--once"]) == 2
    said = capsys.readouterr().err
    assert named in said and "s3cret" not in said
    assert [path.name for path in tmp_path.iterdir()] == ["fleet.toml"]


def test_two_sites_cannot_share_an_archive(tmp_path):
    path = write_site(tmp_path, SITE + SITE.replace('"a.db"', '"./a.db"'), "fleet.toml")
    with pytest.raises(SiteError, match=r"also that of sites\[1\]"):
        load_fleet(path)


def test_paths_start_from_its_folder_and_spellings_of_a_port_share_a_bus(tmp_path):
    (tmp_path / "alias").symlink_to("skid")
    ports = ["skid", "alias", "tcp://localhost", "tcp://LocalHost:502", "tcp://localhost:503"]
    members = load_fleet(write_fleet(tmp_path, dict(zip("abcde", ports, strict=True)))).members
    assert (members[0].site, members[0].port) == (tmp_path / "a.toml", str(tmp_path / "skid"))
    buses = [member.bus for member in members]
    assert [buses.index(bus) for bus in buses] == [0, 0, 2, 2, 4]


def test_the_manuals_fleet_file_is_sound(tmp_path, monkeypatch):
    monkeypatch.setenv("MAIL_PASSWORD", "s3cret")
    text = (ROOT / "docs/collect.md").read_text().split("```toml\n")[1].split("```")[0]
    fleet = load_fleet(write_site(tmp_path, text, "fleet.toml"))
    assert len(fleet.members) == 2 and ":s3cret@" in fleet.notify[0]


def test_a_test_message_goes_to_each_url_and_failures_show_no_secret(tmp_path, capsys, monkeypatch):
    with Webhook() as hook, Webhook() as refusing, dead_port(hangs=False) as nobody:
        monkeypatch.setenv("HOOK", hook.url)
        refusing.status = 403
        urls = ["${HOOK}", f"{refusing.url}/s3cret", f"json://me:s3cret@{nobody}/s3cret"]
        fleet = write_fleet(tmp_path, {"a": "skid"}, urls)
        assert main(["collect", str(fleet), "--test-message"]) == 1
    assert len(hook.about("test")) == 1
    out, err = capsys.readouterr()
    assert out.splitlines() == [
        "notify[1] (JSON): sent",
        "notify[2] (JSON): FAILED: the service answered with HTTP status 403",
        "notify[3] (JSON): FAILED: no connection could be made",
    ]
    assert not err


def test_other_commands_do_not_load_the_services_libraries(tmp_path):
    script = (
        "import json, sys; from flaremeter.cli import main; "
        "main(['status', '--port', 'absent']); print(json.dumps(list(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    unwanted = {"apprise", "flask", "waitress", "prometheus_client", "flaremeter.collect"}
    assert not unwanted & set(json.loads(done.stdout))
