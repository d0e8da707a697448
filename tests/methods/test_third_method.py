import sys

import docx
import openpyxl
import pytest
from pytest import approx

import flaremeter.methods
from support.reporting import Project, causes, found
from support.synthetic import gas

THIRD = """
from flaremeter.methods.base import *

class Discounted(Method):
    name = title = "Discounted"
    equation = "ER = MD x GWP x (1 - DF)"
    common = common_parameters(273.15, 1.01325, 0.7)
    parameters = (*common, share("discount", "DF"), share("fe", "FE", 0.96))
    findings = (
        Kind(
            "cool_chamber",
            "A flare burnt too cool",
            "For {length}, {subject} was under 850 degC.",
            "Have the dampers adjusted.",
        ),
    )

    def unproved(self, line, readings):
        return {"cool_chamber": readings.chamber_ck < 112_315}

    def efficiency(self, flare, day, tests):
        return Efficiency("the default", ("fe",))

    def reductions(self, steps, terms, values):
        _, i = gross_steps(steps, terms, values)
        return i - steps.cost("J", "Discount", "discount", i * values["discount"])

METHOD = Discounted
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "discounted.py").write_text(THIRD)
    folders = [*flaremeter.methods.__path__, str(tmp_path)]
    monkeypatch.setattr(flaremeter.methods, "__path__", folders)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    method = 'name = "Discounted"\ngwp = 25\ngrid_tco2_per_mwh = 0\ndiscount = 0.25'
    return Project(tmp_path, method=method)


def test_a_third_method_is_one_new_file(project, tmp_path):
    project.meter("2024-03-01", 100, flare=gas(1200))

    summary = project.report("2024-03-01", out=tmp_path)

    assert summary["emission_reductions_tco2e"] == approx(0.7 * 0.96 * 25 * 0.75)
    assert causes(summary)["discount"] == approx(-4.2)
    workbook = openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=True)
    assert workbook["Summary"]["B4"].value == approx(12.6)
    document = docx.Document(tmp_path / "monitoring-report.docx")
    paragraphs = [
        paragraph.text.replace("\N{NO-BREAK SPACE}", " ") for paragraph in document.paragraphs
    ]
    assert {"ER = MD x GWP x (1 - DF)", "BEy = 12.60 tCO₂e"} <= set(paragraphs)
    assert "Discount" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_third_method_has_a_finding_of_its_own(project, tmp_path):
    project.meter("2024-03-01", 100, flare=gas(1200, celsius=30, chamber=[900] * 75 + [800] * 25))

    summary = project.report("2024-03-01", out=tmp_path)

    (finding,) = found(summary, "cool_chamber")
    assert finding["message"] == "For 25 min, flare was under 850 degC."
    assert finding["in_reductions"]
    assert summary["in_doubt_tco2e"] == approx(12.6 / 4)
    assert "Have the dampers adjusted." in (tmp_path / "report.html").read_text(encoding="utf-8")
