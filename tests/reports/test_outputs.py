"""The command, its files, and what it refuses."""

import csv
import datetime
import json
import os
import re
import sqlite3
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.cli import main
from support.reporting import FLARE, V4_NM3, V4_T, Project, current, found
from support.synthetic import gas, live

DAY = "2024-03-01"
FILES = [
    "checksums.txt",
    "daily.csv",
    "monitoring-report.docx",
    "records",
    "report.html",
    "site.toml",
    "summary.json",
    "workbook.xlsx",
]


@pytest.fixture
def project(tmp_path):
    """A day and a half, with one hour unlit."""
    lit = [1] * 30 + [0] + [1] * 5
    made = Project(tmp_path).meter(DAY, 36, "hour", kw=100, flare=gas(1000, lit=lit))
    made.save(made.archive)
    return made


def command(project, *more, first=DAY, last="2024-03-02"):
    paths = [
        str(project.site_file),
        f"--archive={project.archive}",
        f"--out={project.folder / 'out'}",
    ]
    return ["report", *paths, "--from", first, "--to", last, *more]


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else b"" for path in folder.iterdir()}


def test_the_command_prints_the_result_and_each_chain(project, capsys):
    assert main(command(project, "--details")) == 0

    printed = capsys.readouterr().out
    assert f"{17_500 * V4_T * 0.9 * 0.8 * 21 - 1.8:.2f}" in printed
    for data in contents(project.folder / "out").values():
        assert b"Pedreira" not in data and b"misprint" not in data
    with Archive(project.archive) as archive:
        assert archive.hash.hex() in printed
        for head in archive.heads():
            assert f"{head.log} log, block 1, {head.length} bytes\n    {head.sha256}" in printed
    assert sorted(contents(project.folder / "out")) == FILES


def test_the_function_returns_what_the_file_holds(project):
    first, last = datetime.date(2024, 3, 1), datetime.date(2024, 3, 2)
    made = flaremeter.report(project.site_file, project.archive, first, last, project.folder / "o")
    assert json.loads(made.files[0].read_text()) == made.summary
    assert made.summary["format"] == 1


def test_daily_csv_has_every_day_and_no_mean_where_there_is_no_record(project):
    main(command(project, last="2024-03-03"))
    with (project.folder / "out" / "daily.csv").open() as file:
        days = list(csv.DictReader(file))
    assert [(day["date"], day["source"], day["flare.chamber_c"]) for day in days] == [
        ("2024-03-01", "hour", "900"),
        ("2024-03-02", "hour", "900"),
        ("2024-03-03", "none", ""),
    ]
    burnt = [float(day["flare.methane_burnt_nm3"]) for day in days]
    assert burnt == approx([12_000 * V4_NM3, 5500 * V4_NM3, 0])


def test_neighbouring_periods_add_up_to_the_whole(tmp_path):
    """Day records that straddle midnight, as after a change of the site's UTC offset."""
    project = Project(tmp_path).meter(f"{DAY}T06:00", 3, "day", flare=gas([1000, 700, 400]))
    parts = [project.report(f"2024-03-0{day}")["methane_sent_t"] for day in (1, 2, 3, 4)]
    assert parts == approx([nm3 * V4_T for nm3 in (9000, 3000 + 6300, 2100 + 3600, 1200)])


def test_strict_fails_on_a_finding_but_still_writes_the_files(project, tmp_path_factory, capsys):
    assert main(command(project, "--strict")) == 1
    assert "--strict" in capsys.readouterr().err
    assert sorted(contents(project.folder / "out")) == FILES

    clean = Project(tmp_path_factory.mktemp("clean"))
    clean.meter(DAY, 1440, kw=100, flare=live(1440)).save(clean.archive)
    assert main(command(clean, "--strict", last=DAY)) == 0


@pytest.mark.parametrize(
    ("first", "last", "cause"),
    [
        ("01/03/2024", DAY, "write it as 2007-01-31"),
        ("2024-02-30", DAY, "is not a date"),
        ("2024-03-02", DAY, "before it starts"),
        ("0224-03-01", DAY, "outside the years"),
        ("2024-03-01", "2124-03-01", "30 years at most"),
    ],
)
def test_a_bad_period_is_refused(project, capsys, first, last, cause):
    assert main(command(project, first=first, last=last)) == 2
    assert cause in capsys.readouterr().err
    assert not (project.folder / "out").exists()


def test_an_edited_archive_is_not_used(project, capsys):
    with sqlite3.connect(project.archive) as db:
        db.execute("UPDATE ledger SET data = substr(data, 1, length(data) - 3) WHERE log = 'hour'")
    db.close()
    assert main(command(project)) == 1
    assert "hour log, block 1" in capsys.readouterr().err
    assert not (project.folder / "out").exists()


def test_a_workbook_open_in_excel_leaves_the_old_report_whole(project, capsys, monkeypatch):
    main(command(project, last=DAY))
    before, move = contents(project.folder / "out"), Path.replace

    def as_on_windows(path, target):
        if "workbook.xlsx" in (path.name, target.name):
            raise PermissionError(13, "The process cannot access the file")
        return move(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert main(command(project)) == 2
    assert "open in Excel" in capsys.readouterr().err
    assert contents(project.folder / "out") == before


def test_a_full_disk_leaves_the_old_report_whole(project, capsys, monkeypatch):
    main(command(project, last=DAY))
    before = contents(project.folder / "out")

    def full(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert main(command(project)) == 2
    assert "No space left" in capsys.readouterr().err
    assert contents(project.folder / "out") == before


def test_a_later_report_clears_away_other_days_records_but_no_file_of_the_users(project):
    records = project.folder / "out" / "records"
    main(command(project))
    (records / "mine.csv").write_text("mine")
    main(command(project, last=DAY))
    assert sorted(contents(records)) == [f"{DAY}.csv", "mine.csv"]

    (records / f"{DAY}.csv").write_text("with my own sums")
    main(command(project, first="2024-03-02"))
    assert sorted(contents(records)) == [f"{DAY}.csv", "2024-03-02.csv", "mine.csv"]


def test_out_must_be_a_folder(project, capsys):
    (project.folder / "out").write_text("mine")
    assert main(command(project)) == 2
    assert "is a file" in capsys.readouterr().err


def test_the_command_prints_one_screen_with_the_verdict_last(project, capsys):
    """Every reading of this project stands still, so it has many findings."""
    assert main(command(project)) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 30 and "[[" not in "".join(lines)
    whole_tonnes = int(17_500 * V4_T * 0.9 * 0.8 * 21 - 1.8)
    assert lines[-1] == f"Claimable: {whole_tonnes} tCO2e once the doubt is answered, or 0 now"
    first_finding = lines[1 + [line[:9] for line in lines].index("Findings:")]
    assert first_finding.startswith("  A reading stopped moving")

    assert main(command(project, "--details")) == 0
    detailed = capsys.readouterr().out.splitlines()
    assert "[[replies]]" in detailed and detailed[-1] == lines[-1]


def test_a_legacy_console_can_show_it(tmp_path):
    project = Project(tmp_path, FLARE.replace("lines.flare", 'lines."火炬"'))
    project.meter(DAY, 1, **{"火炬": gas(1000)}).save(project.archive)
    done = subprocess.run(
        [sys.executable, "-m", "flaremeter", *command(project)],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"Emission reductions" in done.stdout
    assert b"???" not in done.stdout
    assert "火炬.gas_m3" in (tmp_path / "out" / "daily.csv").read_text(encoding="utf-8-sig")


def imported(project, rows):
    path = project.folder / "old.csv"
    path.write_text("start,end,flow,ch4,gas_temp,gas_pressure,chamber,blower\n" + "\n".join(rows))
    return main(["import", str(project.site_file), str(path), f"--archive={project.archive}"])


def test_imported_figures_are_marked_in_every_output(project, capsys):
    assert imported(project, ["2024-02-28,2024-02-29,1000,50,0,13.25,900,1000000"]) == 0
    capsys.readouterr()
    assert main(command(project, "--details", first="2024-02-28")) == 0
    out = project.folder / "out"

    assert "flare (imported)" in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert summary["lines"]["flare"]["methane_imported_nm3"] == approx(500 * V4_NM3)
    assert [month["source"] for month in summary["months"]] == ["imported", "hour"]
    assert re.fullmatch("[0-9a-f]{64}", summary["evidence"]["imports"][0]["sha256"])
    for code in ("imported_data", "electricity_from_files", "import_hidden_flameout"):
        assert found(summary, code), code
    assert "2024-02-29,imported," in (out / "daily.csv").read_text()
    assert "imported from files" in (out / "report.html").read_text(encoding="utf-8")
    book = openpyxl.load_workbook(out / "workbook.xlsx")
    assert book["Calculation"]["E4"].value == "2024-02 (imported)"
    assert "imported" in [cell.value for cell in book["2024-02"][5]]


def test_imported_half_minutes_pass_the_minute_rule_only_together(tmp_path):
    project = Project(tmp_path, method=current())
    stamps = [f"{DAY}T00:0{n // 2}:{n % 2 * 3}0-03:00" for n in range(5)]
    chambers = (900, 900, 900, 20)
    rows = [f"{stamps[n]},{stamps[n + 1]},10,50,0,13.25,{chambers[n]},0" for n in range(4)]
    assert imported(project, rows) == 0
    assert project.report(DAY)["lines"]["flare"]["methane_earning_nm3"] == approx(10)
