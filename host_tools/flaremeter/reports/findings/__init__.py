"""A verifier's checks, run before the verifier does."""

from flaremeter.reports.calculation import Calculation
from flaremeter.reports.findings import crediting, gas, history
from flaremeter.reports.findings.finding import Finding, Scene
from flaremeter.reports.survey import Survey

__all__ = ["Finding", "find"]


def find(survey: Survey, result: Calculation, forecast_tco2e: dict[int, float]) -> list[Finding]:
    """In order of time."""
    scene = Scene(survey, result, forecast_tco2e)
    checks = (*history.CHECKS, *gas.CHECKS, *crediting.CHECKS)
    found = [finding for check in checks for finding in check(scene)]
    return sorted(found, key=lambda finding: finding.start_s)
