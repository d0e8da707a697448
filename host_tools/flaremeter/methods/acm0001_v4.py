"""ACM0001 version 4, as it was registered for the CDR Pedreira landfill."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from flaremeter.methods import notation
from flaremeter.methods.base import (
    Efficiency,
    Figure,
    Method,
    Steps,
    Terms,
    common_parameters,
    grid_steps,
    gross_steps,
    share,
)

if TYPE_CHECKING:
    from flaremeter.site.exhaust import FlareTest
    from flaremeter.site.lines import Line


class Version4(Method):
    name = "ACM0001-v4"
    title = "ACM0001 version 4"
    equation = "ER = MD_project x (1 - AF) x GWP + (EL_EX - EL_IMP) x CEF - ET x CEF_thermal"
    parameters = (
        *common_parameters(normal_k=273, normal_bar=1.013, density=0.7168),
        share("adjustment_factor", "Adjustment factor, AF"),
        share("enclosed_efficiency", "Efficiency of an untested enclosed flare", 0.9),
        share("open_efficiency", "Efficiency of an open flare", 0.5),
    )
    symbols = notation.VERSION_4_SYMBOLS
    takes_tests = True

    def equations(self) -> tuple[str, str]:
        return notation.VERSION_4_BASELINE, notation.VERSION_4_PROJECT

    def efficiency(self, flare: Line, day: datetime.date, tests: Sequence[FlareTest]) -> Efficiency:
        if flare.kind == "open_flare":
            return Efficiency("the default for an open flare", ("open_efficiency",))
        test = next((test for test in reversed(tests) if test.date <= day), None)
        if test is None:
            return Efficiency("the default, as there is no test", ("enclosed_efficiency",))
        if day < test.lapses:
            return Efficiency(f"the test of {test.date}", (test,))
        reason = f"the lower of the default and the lapsed test of {test.date}"
        return Efficiency(reason, (test, "enclosed_efficiency"), lapsed=True)

    def reductions(self, steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> Figure:
        _, i = gross_steps(steps, terms, values)
        label = "Methane destroyed without the project = I x AF"
        j = steps.cost("J", label, "baseline", i * values["adjustment_factor"])
        k = steps.show("K", "Methane destroyed because of it = I - J", "tCO2e", i - j)
        n, exports = grid_steps(steps, terms, values)
        fuel_tj = terms.project_fuel_tj - terms.baseline_fuel_tj
        label = "less fossil fuel beyond the baseline's"
        fuel = steps.cost("", label, "fuel", fuel_tj * values["fuel_tco2_per_tj"])
        return k - n + exports - fuel


METHOD = Version4
