"""The reductions as a registry's form asks for them: baseline, less project, less leakage."""

from collections.abc import Mapping
from typing import NamedTuple

from flaremeter.methods.base import Figure, Method, Terms

LEAKAGE = "leakage"  # the cause under which a method charges any


class Emissions(NamedTuple):
    """In tCO2e. Each is a column of daily figures, their sum, or a formula of the workbook."""

    baseline: Figure
    project: Figure
    leakage: Figure
    reductions: Figure


def split_emissions(method: Method, terms: Terms, values: Mapping[str, Figure]) -> Emissions:
    """Every cost and gain that is not the project's own, nor leakage, is part of the baseline."""
    steps = _Charges()
    reductions = method.reductions(steps, terms, values)
    project, leakage = steps.total(method.project_causes), steps.total((LEAKAGE,))
    return Emissions(reductions + project + leakage, project, leakage, reductions)


class _Charges:
    """Follows a method's equation, and keeps what each of its steps takes off."""

    def __init__(self) -> None:
        self._charges: list[tuple[str, Figure]] = []

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Figure:
        return figure

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        self._charges.append((cause, tco2e))
        return tco2e

    def gain(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        self._charges.append((cause, -tco2e))
        return tco2e

    def total(self, causes: tuple[str, ...]) -> Figure:
        charges = [tco2e for cause, tco2e in self._charges if cause in causes]
        if not charges:
            return 0
        return sum(charges[1:], charges[0])  # so that a workbook's formula does not start "0+"
