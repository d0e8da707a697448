"""The minute that docs/architecture.md follows. Its figures were worked out with a calculator."""

import pytest
from pytest import approx

from flaremeter import load_site
from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.pipeline import work_out
from flaremeter.core.period import Period
from support.cases import ROOT
from support.reporting import V4, Project
from support.synthetic import gas


def worked_out(folder, minutes):
    project = Project(folder, method=V4.replace("0.5", "0.2611"))
    flare = gas(18.496534 * 60, celsius=30, kpa=104)
    project.meter("2024-03-01", minutes, kw=30, flare=flare).save(project.archive)
    site = load_site(project.site_file)
    with Archive(project.archive) as archive:
        period = Period.parse("2024-03-01", "2024-03-01", site.utc_offset_s)
        return work_out([site], [archive], period)


def test_each_step_has_the_figure_that_the_page_gives(tmp_path):
    result = worked_out(tmp_path, 1)
    line = result.daily.lines["flare"]
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")

    for printed, column in [
        ("20", line.gas_m3),
        ("18.4965", line.normal_nm3),
        ("9.2483", line.earning_nm3),
        ("8.3234", line.destroyed_nm3),
        ("0.0059644", result.daily.terms.destroyed_t),
        ("0.10007", result.daily.reductions_tco2e),
    ]:
        assert column[0] == approx(float(printed), rel=3e-5)
        assert f" {printed} " in page


@pytest.mark.parametrize(("minutes", "claimed_tco2e"), [(9, 0), (10, 1)])
def test_ten_such_minutes_make_the_first_tonne(tmp_path, minutes, claimed_tco2e):
    assert worked_out(tmp_path, minutes).claim.tco2e == claimed_tco2e
