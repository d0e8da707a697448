"""The manual's commands run, its links lead somewhere, and its generated tables are current."""

import contextlib
import json
import re
import shlex
import shutil
import subprocess
import sys

import openpyxl
import pytest

from flaremeter.cli import build_parser, main
from support.cases import ROOT, write_site
from support.doc_tables import generated

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("boards/*/*.md"))]
COMMAND = [sys.executable, "-m", "flaremeter"]


def blocks(page, language=r"\w*"):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())
    return [text for name, text in found if re.fullmatch(language, name)]


def commands(page, language=r"\w*"):
    text = "".join(blocks(page, language)).replace("\\\n", " ")
    lines = re.findall(r"(?m)^(?:\$ )?((?:flaremeter|mbpoll) .*)$", text)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_parse_and_links_resolve(page):
    for words in commands(page):
        assert words[0] == "mbpoll" or build_parser().parse_args(words[1:]).run
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_generated_tables_are_current():
    for path, text in generated().items():
        assert path.read_text() == text, "run `make docs`"


def test_troubleshooting_quotes_real_errors():
    files = [*ROOT.glob("host_tools/**/*.py"), *ROOT.glob("firmware/**/*.py")]
    source = re.sub(r'"\s*\n\s*f?"', "", "".join(path.read_text() for path in files))
    quoted = re.findall(r"(?m)^\| `([^`]+)`", (ROOT / "docs/troubleshooting.md").read_text())
    elsewhere = {"answered. If it was replaced", "database is locked"}  # joined, or SQLite's
    assert len(quoted) > 20 and {text for text in quoted if text not in source} == elsewhere


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text().partition("## The manual")[2]
    assert set(re.findall(r"docs/(\S+\.md)", manual)) == {p.name for p in ROOT.glob("docs/*.md")}


def methane_nm3(minutes, m3_per_h, percent, celsius, mbarg):
    gas_m3 = m3_per_h * minutes / 60
    return gas_m3 * (101.3 + mbarg / 10) / 101.325 * 273.15 / (273.15 + celsius) * percent / 100


# The scenario of first-report.md.
BURNT_NM3 = (
    methane_nm3(120 + 60, 1000, 50, 30, 40)
    + methane_nm3(60, 1020, 49, 31, 42)
    + methane_nm3(110, 980, 51, 29, 38)
)
UNBURNT_NM3 = methane_nm3(10, 1020, 49, 31, 42)


@contextlib.contextmanager
def followed_first_report(folder):
    """Follows the page without a board, and leaves its simulator running. Yields a runner."""

    def run(words, typed=""):
        words = [*COMMAND, *words[1:]] if words[0] == "flaremeter" else words
        done = subprocess.run(words, cwd=folder, input=typed, capture_output=True, text=True)
        assert done.returncode == 0, (words, done.stderr)
        return done.stdout

    page = ROOT / "docs/first-report.md"
    init, check, *steps, sim = commands(page, "sh")
    run(init)
    run(check)
    (folder / "scenario.csv").write_text(*blocks(page, "csv"))
    with subprocess.Popen([*COMMAND, *sim[1:]], cwd=folder, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().startswith(b"ready")
            for words in steps:
                run(words)
            yield run
        finally:
            process.terminate()


@pytest.mark.slow
def test_the_first_report_and_then_the_field_pages(tmp_path):
    with followed_first_report(tmp_path) as run:
        methane_t = BURNT_NM3 * 273 / 273.15 * 101.325 / 101.3 * 0.0007168
        summary = json.loads((tmp_path / "report/summary.json").read_text())
        expected = methane_t * 0.9 * 0.8 * 21 - 0.18 * 0.2611  # 30 kW for six hours
        assert summary["emission_reductions_tco2e"] == pytest.approx(expected, rel=1e-5)
        assert summary["in_doubt_tco2e"] == 0
        assert f"gives {int(expected)} tCO2e" in (ROOT / "docs/first-report.md").read_text()

        for name, language in (("field", "sh"), ("faults", "sh"), ("export", ""), ("report", "")):
            for words in commands(ROOT / f"docs/{name}.md", language):
                if "watch" in words:
                    words.append("--count=1")
                if words[-1].startswith("issued-"):  # the folder of a claim, which is made first
                    day = ["--from", "2027-01-01", "--to", "2027-01-01"]
                    run(["flaremeter", "report", *day, "--issue"])
                    words[-1] = next(tmp_path.glob("issued-*")).name
                if "loop-check" in words:  # the same current at both points cannot be trimmed
                    with pytest.raises(AssertionError):
                        run(words, "\n" * 4)
                    assert len((tmp_path / "loop-checks.csv").read_text().splitlines()) == 3
                else:
                    run(words)
        script = blocks(ROOT / "docs/field.md", "python")[0]
        assert float(run([sys.executable, "-c", script]).split()[1]) == pytest.approx(
            expected, 1e-5
        )


def test_the_pages_whose_commands_read_their_own_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    importing, planning = ROOT / "docs/import.md", ROOT / "docs/planning.md"
    files = {
        "history.csv": blocks(importing, "csv")[0],
        "plc.toml": blocks(importing, "toml")[1],
        "grid.toml": blocks(planning, "toml")[0],
        "forecast.toml": blocks(planning, "toml")[-1],
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    write_site(tmp_path)
    plc = openpyxl.Workbook()
    plc.active.append(["Date", "Time", "FQ-101", "Power", "AT-102", "BS-103", "Run time"])
    for hour in range(4):
        plc.active.append(["01/03/2007", f"0{hour}:00", 1900 * hour, 340, 502, 1, 60 * hour])
    plc.save("plc.xlsx")
    bundle, _ = commands(ROOT / "docs/deployment.md", "sh")
    for words in [*commands(importing), *commands(planning), bundle]:
        assert main(words[1:]) == 0, words


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll (Debian's package mbpoll)")
def test_the_mbpoll_line(tmp_path):
    (words,) = commands(ROOT / "docs/modbus.md")
    with followed_first_report(tmp_path) as run:
        shown = run([*words[:-1], str(tmp_path / "COM3")])
    sent_and_burnt = [str(int(BURNT_NM3 + UNBURNT_NM3)), str(int(BURNT_NM3))]
    assert re.findall(r"\]:\s+(\d+)", shown) == sent_and_burnt
