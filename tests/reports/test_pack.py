"""The folder of a claim, as a verifier gets it, and what `verify` makes of changes to it."""

import hashlib
import json
import lzma
import shutil
import zipfile

import pytest

import flaremeter
from flaremeter.cli import main
from flaremeter.workflows import report_check
from support.cases import ROOT
from support.reporting import V4, Project
from support.synthetic import live

DAY = "2024-03-01"
FORECAST = """
first_year = 2024
last_year = 2024
electricity_mwh_per_year = 0
grid_tco2_per_mwh = 0.5
baseline_tco2e = '{table}'
"""


def claim(folder, table="tables/years.csv", stored_at="plans/tables/years.csv"):
    """Its site file names the forecast as Windows would."""
    for name, text in (
        ("plans/forecast.toml", FORECAST.format(table=table)),
        (stored_at, "year,baseline_tco2e\n2024,366000\n"),
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    project = Project(folder, method=V4 + "forecast = 'plans\\forecast.toml'\n")
    project.site_file.write_bytes(project.site_file.read_bytes().replace(b"\n", b"\r\n"))
    project.meter(DAY, 24, "hour", kw=100, flare=live(24))
    summary = project.report(DAY, out=folder / "out", issue=True)
    assert summary["forecast"]["forecast_tco2e"] == pytest.approx(1000)
    return project, next((folder / "out").glob("issued-*"))


@pytest.fixture(scope="module")
def claimed(tmp_path_factory):
    return claim(tmp_path_factory.mktemp("owner"))


@pytest.fixture
def pack(claimed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(claimed[1], tmp_path / "received")


def files_in(folder):
    return {path: path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}


def list_checksums_again(folder):
    lines = [
        f"{hashlib.sha256(data).hexdigest()}  {path.relative_to(folder).as_posix()}\n"
        for path, data in files_in(folder).items()
        if path.name != "checksums.txt"
    ]
    lines.sort(key=lambda line: line[66:])
    (folder / "checksums.txt").write_bytes("".join(lines).encode())


def rewrite(path, old, new):
    """Inside the parts of a workbook or a document too."""
    if not zipfile.is_zipfile(path):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new))
        return
    with zipfile.ZipFile(path) as zipped:
        parts = {name: zipped.read(name) for name in zipped.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w") as zipped:
        for name, data in parts.items():
            zipped.writestr(name, data.replace(old, new))


def test_a_copied_pack_verifies_alone_and_says_what_was_not_checked(pack, capsys):
    (pack / "letter.txt").write_text("Dear verifier")
    before = files_in(pack)
    assert main(["verify", "received"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("letter.txt", "controller's own", "owner's own archive", "workbook.xlsx"):
        assert words in printed
    assert files_in(pack) == before


def test_it_fails_if_any_one_file_is_changed_or_gone(pack, capsys):
    files = files_in(pack)
    assert len(files) >= 9
    for path, data in files.items():
        for changed in (data + b"\n", bytes([data[0] ^ 1]) + data[1:]):
            path.write_bytes(changed)
            assert main(["verify", str(pack)]) == 1, path
            assert path.name in capsys.readouterr().err
        path.unlink()
        assert main(["verify", str(pack)]) == 1, path
        path.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("report.html", b"Test site", b"Best site"),
        ("workbook.xlsx", b"<v>21</v>", b"<v>28</v>"),
        ("workbook.xlsx", b"#,##0.000", b"9#,##0.000"),
        ("monitoring-report.docx", b">Test site<", b">Best site<"),
        ("monitoring-report.docx", b"<c:v>2", b"<c:v>4"),
        (f"records/{DAY}.csv", b",3600,", b",3601,"),
        ("summary.json", b'"flaremeter": "', b'"flaremeter": "0.'),
        ("daily.csv", b",24,", b",23,"),
        ("summary.json", b'"claimable_tco2e": ', b'"claimable_tco2e": 1'),
        ("site.toml", b"gwp = 21", b"gwp = 28"),
    ],
)
def test_new_checksums_do_not_hide_a_change(pack, name, old, new):
    rewrite(pack / name, old, new)
    list_checksums_again(pack)
    with pytest.raises(flaremeter.EvidenceError, match=f"{name} (differs|is missing, or is not)"):
        flaremeter.verify(pack=pack)


def test_the_site_file_is_the_one_that_the_archive_recorded(pack):
    old_sha256 = hashlib.sha256((pack / "site.toml").read_bytes()).hexdigest()
    rewrite(pack / "site.toml", b"[method]", b"# Approved by the registry\n[method]")
    new_sha256 = hashlib.sha256((pack / "site.toml").read_bytes()).hexdigest()
    rewrite(pack / "summary.json", old_sha256.encode(), new_sha256.encode())
    list_checksums_again(pack)
    with pytest.raises(flaremeter.EvidenceError, match=r"site\.toml differs from the one in the"):
        flaremeter.verify(pack=pack)


def test_new_checksums_do_not_hide_a_missing_file(pack):
    (pack / "workbook.xlsx").unlink()
    list_checksums_again(pack)
    with pytest.raises(flaremeter.EvidenceError, match=r"workbook\.xlsx is missing"):
        flaremeter.verify(pack=pack)


def test_another_computers_last_digits_and_libraries_are_no_change(pack):
    rewrite(pack / "workbook.xlsx", b"<v>21</v>", b"<v>21.00000000000001</v>")
    rewrite(pack / "workbook.xlsx", b"<sheetData>", b"<sheetData >")
    rewrite(pack / "summary.json", b'"xlsxwriter": "', b'"xlsxwriter": "0.')
    list_checksums_again(pack)
    assert "layout" in " ".join(flaremeter.verify(pack=pack).not_checked)
    rewrite(pack / "workbook.xlsx", b"<v>21.0", b"<v>28.0")
    list_checksums_again(pack)
    with pytest.raises(flaremeter.EvidenceError, match=r"workbook\.xlsx differs"):
        flaremeter.verify(pack=pack)


def test_the_copy_is_held_against_the_owners_archive(claimed, pack, tmp_path):
    assert flaremeter.verify(claimed[0].archive, pack=pack).recomputed
    later = shutil.copy(claimed[0].archive, tmp_path / "later.db")
    withdraw = ["--withdraw", "1", "--reason", "Wrong period", "--approved-by", "The manager"]
    assert main(["claims", "--archive", str(later), *withdraw]) == 0
    assert flaremeter.verify(later, pack=pack).notes == [
        "claim 1 has been withdrawn since: Wrong period"
    ]
    other = Project(tmp_path).meter(DAY, 24, "hour", kw=100, flare=live(24, 900))
    with pytest.raises(flaremeter.EvidenceError, match="is not a copy of"):
        flaremeter.verify(other.save(other.archive), pack=pack)


def test_no_report_is_written_over_a_pack(claimed, pack):
    before = files_in(pack)
    with pytest.raises(flaremeter.InputError, match="pack of a claim"):
        claimed[0].report(DAY, out=pack)
    assert files_in(pack) == before


def test_an_ordinary_reports_edited_page_fails_and_an_absent_one_is_named(claimed, tmp_path):
    project, _ = claimed
    project.report(DAY, out=tmp_path)
    with pytest.raises(flaremeter.InputError, match="--archive"):
        flaremeter.verify(pack=tmp_path)
    (tmp_path / "checksums.txt").unlink()
    rewrite(tmp_path / "report.html", b"Test site", b"Best site")
    with pytest.raises(flaremeter.EvidenceError, match=r"report\.html differs"):
        flaremeter.verify(project.archive, summary=tmp_path)
    (tmp_path / "report.html").unlink()
    assert "report.html" in flaremeter.verify(project.archive, summary=tmp_path).not_checked[0]


@pytest.mark.parametrize(
    ("table", "stored_at"),
    [("tables\\years.csv", "plans/tables/years.csv"), ("..\\..\\years.csv", "../years.csv")],
)
def test_a_forecasts_table_travels_with_the_pack_wherever_it_lay(tmp_path, table, stored_at):
    _, made = claim(tmp_path / "owner" / "site", table, stored_at)
    received = shutil.move(made, tmp_path / "received")
    shutil.rmtree(tmp_path / "owner")
    assert flaremeter.verify(pack=received).recomputed


def test_names_that_differ_only_in_case_are_one_name(tmp_path):
    project = Project(tmp_path).meter(DAY, 24, "hour", kw=100, flare=live(24))
    project.site_file = project.site_file.rename(tmp_path / "Site.toml")
    assert project.report(DAY, out=tmp_path)["pack"][0]["file"] == "Site.toml"
    rewrite(tmp_path / "summary.json", b"Site.toml", b"site.toml")  # as Windows once listed it
    assert flaremeter.verify(project.archive, summary=tmp_path).recomputed


@pytest.mark.parametrize("sample", ["0.2.0-claimed", "0.2.0-in-doubt"])
def test_an_earlier_releases_summary_verifies_by_the_figures_that_cannot_move(
    tmp_path, monkeypatch, sample
):
    monkeypatch.setattr(report_check, "VERSION", "a later release")
    samples = ROOT / "tests" / "formats" / "reports"
    for name in ("archive.db", "site.toml", "summary.json"):
        packed = name.replace("summary", sample)
        (tmp_path / name).write_bytes(lzma.decompress((samples / f"{packed}.xz").read_bytes()))
    result = flaremeter.verify(tmp_path / "archive.db", summary=tmp_path)
    assert result.recomputed and "doubt, findings" in result.not_checked[0]

    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["months"][0]["emission_reductions_tco2e"] += 0.01
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(flaremeter.EvidenceError, match=r"months\.0\.emission_reductions_tco2e"):
        flaremeter.verify(tmp_path / "archive.db", summary=tmp_path)
