"""`set-clock`: whose time a bare time is, and the question before a large step."""

import io

import pytest

import flaremeter
from flaremeter.cli import main
from support.cases import SIMPLE_SITE, simple_skid

STOPPED_AT = "2024-02-29T18:01:00-06:00"  # a minute after the scenario's start


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def set_clock(tmp_path):
    """Runs the command at a site that is six hours behind UTC. Gives its status and the clock."""
    site = SIMPLE_SITE.replace("+00:00", "-06:00")
    with simple_skid(tmp_path, {0: {}, 60: {}}, site, key=tmp_path / "key") as skid:

        def run(*words):
            status = main(["set-clock", f"--port={skid.link}", f"--key={tmp_path / 'key'}", *words])
            return status, flaremeter.status(skid.link)["time"]

        yield run


def test_a_time_with_no_offset_is_the_sites_own(set_clock, tmp_path):
    assert set_clock("--time=2027-01-31T08:00:00") == (0, "2027-01-31T08:00:00-06:00")
    with_file = set_clock(str(tmp_path / "site.toml"), "--time=2027-02-01 09:30")
    assert with_file == (0, "2027-02-01T09:30:00-06:00")
    assert set_clock("--time=2027-02-02T08:00:00Z") == (0, "2027-02-02T02:00:00-06:00")


@pytest.mark.parametrize(
    ("time", "typed", "outcome"),
    [
        ("19:01:00", "", (0, "2024-02-29T19:01:00-06:00")),  # one hour: not asked
        ("19:01:01", "\n", (1, STOPPED_AT)),
        ("16:00:00", "", (1, STOPPED_AT)),
        ("16:00:00", "perhaps\nyes\n", (0, "2024-02-29T16:00:00-06:00")),
    ],
)
def test_a_terminal_is_asked_before_more_than_an_hour(set_clock, monkeypatch, time, typed, outcome):
    monkeypatch.setattr("sys.stdin", Terminal(typed))
    assert set_clock(f"--time=2024-02-29T{time}") == outcome


def test_a_date_alone_is_not_taken_for_midnight(capsys):
    with pytest.raises(SystemExit):
        main(["set-clock", "--time=2027-01-31"])
    assert "not a date and time" in capsys.readouterr().err
