"""`--issue` is stopped at every write, rename and commit: it happens whole, or not at all."""

import errno
import hashlib
import itertools
import json
import math
import os
import shutil
import sqlite3
import sys

import pytest

import flaremeter
from flaremeter.reports import writing
from flaremeter.reports.checksums import CHECKSUMS
from support.cases import write_site
from support.reporting import HOUR_TCO2E, Project, site_text
from support.synthetic import Recorder, live

DAY = "2024-03-01"
CHANGES = ("os.rename", "os.mkdir", "os.remove", "os.rmdir")
FINISHED, KILLED, FAILED, FAILED_UNTOLD, CRASHED = range(5)  # how a run ended


def make_site(folder, controllers):
    folder.mkdir()
    sites, archives = [], []
    for number in range(controllers):
        sites.append(write_site(folder, site_text(), f"{number}.toml").name)
        flow = [950, 950, 1050, 1050] * 6 if number else 1000
        recorder = Recorder(folder / sites[-1], b"board %02d" % number)
        recorder.meter(DAY, 24, "hour", kw=100, flare=live(24, flow))
        archives.append(recorder.save(folder / f"{number}.db").name)
    return sites, archives


def issue(sites, archives):
    return flaremeter.report(sites, archives, DAY, DAY, "out", issue=True)


def issue_and_stop(sites, archives, step, kill):
    """In a process of its own, which dies at that step, or finds the disk full."""
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    steps, stopped = itertools.count(), []

    def is_stopped():
        if next(steps) != step:
            return False
        if kill:
            os._exit(KILLED)
        stopped.append(step)
        return True

    def before_a_change(event, details):
        writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in CHANGES) and is_stopped():
            raise OSError(errno.ENOSPC, "No space left on device")

    def connect(*given, real=sqlite3.connect, **named):
        def before_a_statement(action, name, *_):
            commits = action == sqlite3.SQLITE_TRANSACTION and name == "COMMIT"
            refused = commits and connection.total_changes and is_stopped()
            return sqlite3.SQLITE_DENY if refused else sqlite3.SQLITE_OK

        connection = real(*given, **named)
        connection.set_authorizer(before_a_statement)
        return connection

    ending = CRASHED
    try:
        sqlite3.connect, sys.dont_write_bytecode = connect, True
        sys.addaudithook(before_a_change)
        issue(sites, archives)
        ending = FAILED_UNTOLD if stopped else FINISHED
    except flaremeter.FlaremeterError:
        ending = FAILED
    finally:
        os._exit(ending)


def claimed_in(folder):
    """The tonnes that its summary says were claimed, once every file has its listed hash."""
    for row in (folder / CHECKSUMS).read_text().splitlines():
        sha256, name = row.split("  ", 1)
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == sha256
    return json.loads((folder / "summary.json").read_text())["issue"]["tco2e"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    ("controllers", "kill"),
    [
        pytest.param(2, True, marks=pytest.mark.slow),
        pytest.param(2, False, marks=pytest.mark.slow),
        (1, True),
        pytest.param(1, False, marks=pytest.mark.slow),
    ],
)
def test_a_claim_that_is_stopped_at_any_step(tmp_path, monkeypatch, controllers, kill):
    # One small file stands for the workbook and the others, which are written in the same way.
    one_file = {"daily.csv": lambda path: path.write_text("day\n")}
    monkeypatch.setattr(writing, "derived_files", lambda *_: dict(one_file))
    sites, archives = make_site(tmp_path / "site", controllers)
    due_tco2e = math.floor(controllers * (24 * HOUR_TCO2E - 1.2))
    seen = set()
    for step in itertools.count():
        folder = shutil.copytree(tmp_path / "site", tmp_path / str(step))
        monkeypatch.chdir(folder)
        ending = issue_and_stop(sites, archives, step, kill)
        assert ending != CRASHED, step
        recorded = [len(flaremeter.claims(archive)) for archive in archives]
        seen.add(tuple(recorded))
        packs = list(folder.glob("out/issued-*"))
        if packs or (folder / "out/summary.json").exists():
            assert all(recorded) and [claimed_in(pack) for pack in packs] == [due_tco2e], step
        if ending == FAILED and not any(recorded):
            assert not list(folder.glob("out/*")), step

        if ending in (KILLED, FAILED):
            assert issue(sites, archives).summary["issue"] == {"tco2e": due_tco2e}, step
        for archive in archives:
            assert [claim["tco2e"] for claim in flaremeter.claims(archive)] == [due_tco2e], step
        (pack,) = folder.glob("out/issued-*")
        assert claimed_in(pack) == claimed_in(folder / "out") == due_tco2e
        assert not list(folder.glob("out/.unfinished-*"))
        if ending == FINISHED:
            break
    assert seen == ({(0,), (1,)} if controllers == 1 else {(0, 0), (1, 0), (1, 1)})


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path).meter(DAY, 24, "hour", kw=100, flare=live(24))


def test_a_restored_archive_is_stopped_until_the_packs_copy_is_merged_in(project, tmp_path):
    backup = shutil.copy(project.save(project.archive), tmp_path / "backup.db")
    project.report(DAY, issue=True)  # with no folder, so the pack goes beside the archive
    (pack,) = tmp_path.glob("issued-*")
    shutil.copy(backup, project.archive)
    with pytest.raises(flaremeter.EvidenceError, match=r"128 tCO2e.*that the archive lacks"):
        project.report(DAY, issue=True)
    flaremeter.merge(pack / "archive-copy-1.db", project.archive)
    assert project.report(DAY, issue=True)["issue"] == {"tco2e": 0}


def test_a_merge_brings_a_withdrawal_and_the_claim_that_took_its_place(project, quick_packs):
    project.report(DAY, issue=True)
    other = shutil.copy(project.archive, project.folder / "other.db")
    flaremeter.withdraw_claim(project.archive, 1, reason="A slip", approved_by="The manager")
    project.report(DAY, issue=True)
    assert flaremeter.merge(project.archive, other).withdrawals == 1
    assert [bool(claim["withdrawn"]) for claim in flaremeter.claims(other)] == [True, False]
    assert flaremeter.report(project.site_file, other, DAY, DAY).summary["claimable_tco2e"] == 0


def test_a_period_may_end_after_today_only_as_far_as_its_records_do(tmp_path, quick_packs):
    project = Project(tmp_path).meter("2099-03-01", 24, "hour", kw=100, flare=live(24))
    with pytest.raises(flaremeter.InputError, match="later than both today and the last record"):
        project.report("2099-03-01", "2099-03-02", issue=True)
    assert project.report("2099-03-01", issue=True)["issue"] == {"tco2e": 128}
