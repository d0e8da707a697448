"""The current ACM0001, with its tools for flaring (TOOL06), mass flow (08) and electricity (05)."""

from __future__ import annotations

import copy
import datetime
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from flarefw.formats.records import LINE_FLAGS
from flaremeter.core import gas
from flaremeter.methods import notation
from flaremeter.methods.base import (
    Efficiency,
    Figure,
    FirstAndLast,
    MeanOfTests,
    Method,
    Minutes,
    Parameter,
    Readings,
    Rule,
    Steps,
    Terms,
    common_parameters,
    grid_steps,
    gross_steps,
    share,
)
from flaremeter.methods.line_options import (
    FLOW_RANGE,
    LineOptions,
    Range,
    as_settings,
    read_changed_options,
    read_first_options,
)
from flaremeter.methods.unproved_kinds import UNPROVED_KINDS
from flaremeter.site.instruments import months_after

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from flaremeter.site.exhaust import FlareTest
    from flaremeter.site.lines import Line
    from flaremeter.site.table import Table

_STATED = "baseline_methane_t_per_year"
_BLIND = sum(1 << LINE_FLAGS.index(flag) for flag in ("temperature_fault", "pressure_fault"))
_ROUNDING = 1e-9
_JITTER_S = 2  # of another logger's stamps


class _Verdict(NamedTuple):
    kept: NDArray[Any]  # the share of each record's burnt methane
    unproved: dict[str, NDArray[Any]]


class Current(Method):
    name = "ACM0001-current"
    title = "ACM0001, current version"
    equation = (
        "ER = ((1 - OX) x F_project - F_baseline) x GWP"
        " + EL_EX x CEF x (1 + TDL_EX) - EL_IMP x CEF x (1 + TDL)"
    )
    parameters = (
        *common_parameters(normal_k=gas.ZERO_C_K, normal_bar=gas.NORMAL_BAR, density=0.716),
        share("adjustment_factor", "Adjustment factor, AF", 0),
        Parameter(_STATED, "Baseline as a stated amount of methane", "t/year", 0, 1e6, 0),
        share("oxidation", "Oxidation in the cover, OX", 0.1),
        share("line_losses", "Transmission and distribution losses, TDL", 0.2),
        share("enclosed_efficiency", "Efficiency of an enclosed flare", 0.9),
        share("low_enclosed_efficiency", "Efficiency of a low enclosed flare", 0.8),
        share("open_efficiency", "Efficiency of an open flare", 0.5),
        share("export_line_losses", "Losses that exports avoid, TDL_EX", 0),
        share("test_deduction", "Taken off the mean of the tests, under option B.1", 0.05),
        share("low_test_deduction", "Taken off as well for a low flare", 0.1),
    )
    notes = (
        "Flare efficiency and the minute rule follow TOOL06 version 4.0, paragraphs 18 to 28, and "
        "the length of a record its paragraph 41. Line losses follow TOOL05 version 3.0, and "
        "saturated gas TOOL08 version 1. The equation is ACM0001 version 17's, as the UNFCCC's "
        "secretariat quotes it.",
    )
    rules: ClassVar[Mapping[str, Rule]] = {
        "moisture": Rule("Water vapour in the gas", of_sent=True),
        "minute_rule": Rule("Minutes that fail the minute rule", of_sent=False),
        "hour_rule": Rule("Hours in which an engine or boiler stopped", False, of_flares=False),
    }
    findings = UNPROVED_KINDS
    takes_tests = True
    symbols = notation.CURRENT_SYMBOLS

    def __init__(self, table: Table, lines: Mapping[str, Line]) -> None:
        super().__init__(table, lines)
        self._lines = lines
        if "adjustment_factor" not in table and _STATED not in table:
            table.problem("adjustment_factor", f"missing; give it, or {_STATED}")
        baseline_of = table.text("baseline_of", ("destroyed", "captured")) or "destroyed"
        self._of_captured = baseline_of == "captured"
        self._options = [read_first_options(table, lines)]  # oldest first
        self._dry_below_c = table.number("dry_below_c", 1, 100) or 60
        self.settings |= {"baseline_of": baseline_of, "dry_below_c": f"{self._dry_below_c:g}"}
        self.settings |= as_settings(self._options[0], lines)

    def read_change(self, entry: Table, start: datetime.date) -> bool:
        before = self._options[-1]
        after = read_changed_options(entry, start, before, self._lines)
        if replace(after, start=before.start) != before:
            self._options.append(after)
            settings_before = dict(as_settings(before, self._lines))
            for key, value in as_settings(after, self._lines):
                if value != settings_before.get(key):
                    self.settings[f"{key} from {start}"] = value
        return "gas" in entry or "lines" in entry

    def renamed(self, present_names: Mapping[str, str]) -> Current:
        method = copy.copy(self)
        method._options = [options.renamed(present_names) for options in self._options]
        method._lines = {present_names.get(name, name): each for name, each in self._lines.items()}
        return method

    def equations(self) -> tuple[str, str]:
        base = self.symbols["sent_t" if self._of_captured else "destroyed_t"]
        return notation.CURRENT_BASELINE.format(base=base), notation.CURRENT_PROJECT

    def objection(self, values: Mapping[str, float]) -> tuple[str, str] | None:
        if values["adjustment_factor"] and values[_STATED]:
            return _STATED, "the baseline is this or adjustment_factor; make the other one 0"
        if values["export_line_losses"] > values["line_losses"]:
            return "export_line_losses", "is above line_losses; exports may not bear more"
        return None

    def site_warnings(self, tests: Sequence[FlareTest]) -> Iterator[str]:
        doubt = f"so under {self.name} its tonnes are in doubt"
        for name, line in self._lines.items():
            if line.kind in ("engine", "boiler") and not line.has_run_signal:
                yield f"lines.{name} has no running or chamber input, {doubt}"
            options = self._options[-1].of(line)
            if not _is_enclosed(line, options):
                continue
            if "chamber" not in line.inputs:
                yield f"lines.{name} is an enclosed flare with no chamber input, {doubt}"
            elif not self._chamber_limits(line, options):
                yield f"lines.{name} lacks the maker's min_chamber_c or max_chamber_c, {doubt}"
            if not (options.dated_flow_range or options.flow_range):
                yield f"method.lines.{name} lacks the maker's {FLOW_RANGE}, {doubt}"
            ever_tested = any(each.of(line).tested for each in self._options)
            if not ever_tested and any(test.flare == name for test in tests):
                yield f'method.lines.{name} needs efficiency_option = "B.1" for its tests to count'

    def second_hand(self, lines: Sequence[Line], values: Mapping[str, Any]) -> Iterator[str]:
        if self._of_captured:
            yield "the baseline as a share of the methane captured"
        if values["export_line_losses"].any():
            yield "line losses on exports"
        if any(line.kind in ("engine", "boiler") for line in lines):
            yield "the whole hours of an engine or boiler"
        if any(map(self.takes_as_dry, lines)):
            yield "the temperature up to which gas counts as dry"

    def _chamber_limits(self, line: Line, options: LineOptions) -> Range | None:
        """The maker's. Each is a dated entry's, else the controller's, else the site file's."""
        lowest, highest = options.dated_min_chamber_c, options.dated_max_chamber_c
        today = self._lines.get(line.name)
        if today is None or today.kind != line.kind:
            today = line
        # While the site file states no lowest, the same figure on the controller is the default.
        if today.states_min_chamber or line.min_chamber_c != today.min_chamber_c:
            lowest = lowest or (line if line.states_min_chamber else today).min_chamber_c
        highest = highest or line.max_chamber_c or today.max_chamber_c
        return (lowest, highest) if lowest and highest else None

    def takes_as_dry(self, line: Line) -> bool:
        return any(options.of(line).gas == "dry" for options in self._options)

    def kept(self, line: Line, readings: Readings) -> dict[str, NDArray[Any]]:
        def under(options: LineOptions) -> dict[str, NDArray[Any]]:
            shares = {}
            if options.gas != "wet":
                shares["moisture"] = self._dry_share(line, options, readings)
            if line.is_flare:
                shares["minute_rule"] = self._by_the_minute(line, options, readings).kept
            elif line.kind != "total":
                shares["hour_rule"] = _by_the_hour(line, readings).kept
            return shares

        shares = self._as_in_force(line, readings, under, otherwise=1.0)
        return {code: shares[code] for code in self.rules if code in shares}

    def unproved(self, line: Line, readings: Readings) -> dict[str, NDArray[Any]]:
        if line.kind == "total":
            return {}
        if not line.is_flare:
            return _by_the_hour(line, readings).unproved

        def under(options: LineOptions) -> dict[str, NDArray[Any]]:
            return self._by_the_minute(line, options, readings).unproved

        return self._as_in_force(line, readings, under, otherwise=False)

    def _as_in_force(
        self,
        line: Line,
        readings: Readings,
        under: Callable[[LineOptions], dict[str, NDArray[Any]]],
        otherwise: float,
    ) -> dict[str, NDArray[Any]]:
        """Each record's figures, under the options of its own day."""
        import numpy as np

        if readings.days is None or len(self._options) == 1:
            return under(self._options[0].of(line))
        first_days = [options.start.toordinal() for options in self._options]
        in_force = np.searchsorted(first_days, readings.days(), side="right") - 1
        columns: dict[str, NDArray[Any]] = {}
        for number in np.unique(in_force).tolist():
            for code, column in under(self._options[number].of(line)).items():
                columns[code] = np.where(in_force == number, column, columns.get(code, otherwise))
        return columns

    def _by_the_minute(self, line: Line, options: LineOptions, readings: Readings) -> _Verdict:
        import numpy as np

        minutes, enclosed = readings.minutes, _is_enclosed(line, options)
        assert minutes
        short = minutes.length_s <= 60 + _JITTER_S
        flow_range = None
        if enclosed:
            flow_range = options.dated_flow_range or minutes.flow_range or options.flow_range
        judged = ~np.isnan(minutes.passed) & _same(flow_range, minutes.flow_range)
        inside = np.ones(len(short), bool)
        unproved = {}
        if enclosed:
            limits = self._chamber_limits(line, options)
            unproved["no_thermocouple"] = blind = readings.chamber_ck == 0
            unproved["no_flare_limits"] = ~blind & (limits is None or flow_range is None)
            if flow_range:
                inside &= _within(readings.normal_ml / readings.seconds * 3600 / 1e6, flow_range)
            if limits and not (held := minutes.metered & _held_to(line, limits)).all():
                inside &= held | blind | gas.within_chamber_limits(readings.chamber_ck, *limits)
                judged &= held
        by_means = inside & (readings.unbroken | ~short)
        # A minute's own flow is tested again, as a late calibration may have moved it.
        kept = np.where(judged, minutes.passed * (inside | ~short), by_means)
        flame_shown = _shows_stops(line, minutes) & (not enclosed)
        unproved["records_too_long"] = ~(short | judged | (readings.unbroken & flame_shown))
        return _Verdict(kept, unproved)

    def _dry_share(self, line: Line, options: LineOptions, readings: Readings) -> NDArray[Any]:
        known = (readings.temperature_ck > 0) & (readings.pressure_dapa > 0)
        if line.inputs["flow"].quantity == "normal_gas":
            # Behind such a meter the controller goes on counting through these faults.
            known &= readings.flags & _BLIND == 0
        celsius = gas.celsius_of(readings.temperature_ck).clip(-80, 374)
        vapour = gas.saturation_pa(celsius) / (gas.PA_PER_DAPA * readings.pressure_dapa.clip(1))
        if options.gas == "dry":
            vapour *= celsius >= self._dry_below_c - _ROUNDING
        dry: NDArray[Any] = (1 - vapour).clip(0) * known
        return dry

    def efficiency(self, flare: Line, day: datetime.date, tests: Sequence[FlareTest]) -> Efficiency:
        return self.efficiency_in((day, day), flare, day, tests)

    def efficiency_in(
        self, period: FirstAndLast, flare: Line, day: datetime.date, tests: Sequence[FlareTest]
    ) -> Efficiency:
        options = next(each for each in reversed(self._options) if each.start <= day).of(flare)
        if not _is_enclosed(flare, options):
            return Efficiency("the default for an open flare", ("open_efficiency",))
        low = options.low
        default = "low_enclosed_efficiency" if low else "enclosed_efficiency"
        option_a = f"option A, the default for {'a low' if low else 'an enclosed'} flare"
        if not options.tested:
            return Efficiency(option_a, (default,))
        counted, enough = _tests_that_count(period, day, tests)
        if not counted:
            return Efficiency(f"{option_a}, as there is no test", (default,), too_few_tests=True)
        mean = MeanOfTests(counted, ("test_deduction", *["low_test_deduction"] * low))
        option_b = f"option B.1, from the tests of {', '.join(str(t.date) for t in counted)}"
        if enough:
            return Efficiency(option_b, (mean,))
        return Efficiency(
            f"the lower of option A and {option_b}", (mean, default), too_few_tests=True
        )

    def reductions(self, steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> Figure:
        h, i = gross_steps(steps, terms, values)
        oxidised = steps.cost("", "less oxidation = I x OX", "oxidation", i * values["oxidation"])
        base, name = i, "I"
        if self._of_captured:
            name = "methane captured"
            base = steps.show("", "Methane captured, as CO2e", "tCO2e", terms.sent_t * h)
        baseline = base * values["adjustment_factor"] + values[_STATED] * terms.years * h
        label = f"Methane destroyed without the project = {name} x AF, or the stated amount x H"
        j = steps.cost("J", label, "baseline", baseline)
        label = "Methane destroyed because of it = I - oxidation - J"
        k = steps.show("K", label, "tCO2e", i - oxidised - j)
        n, exports = grid_steps(steps, terms, values)
        lost = steps.cost(
            "", "less line losses = N x TDL", "line_losses", n * values["line_losses"]
        )
        avoided = exports * values["export_line_losses"]
        avoided = steps.gain("", "plus the losses that exports avoid", "exports", avoided)
        # The equation is silent on fuel, so the project's is charged and the baseline's is not.
        burnt = terms.project_fuel_tj * values["fuel_tco2_per_tj"]
        fuel = steps.cost("", "less the project's fossil fuel", "fuel", burnt)
        return k - n - lost + exports + avoided - fuel


def _is_enclosed(line: Line, options: LineOptions) -> bool:
    return line.kind == "enclosed_flare" and not options.too_low


def _by_the_hour(line: Line, readings: Readings) -> _Verdict:
    minutes = readings.minutes
    assert minutes
    assert minutes.in_whole_hours is not None
    mixed = (minutes.length_s > 3600 + _JITTER_S) & ~readings.unbroken
    if line.has_run_signal:
        hidden = (minutes.length_s > 60 + _JITTER_S) & ~_shows_stops(line, minutes)
        unproved = {"records_too_long": mixed | hidden}
    else:
        unproved = {"no_run_signal": minutes.length_s > 0}
    return _Verdict(minutes.in_whole_hours.clip(mixed), unproved)


def _shows_stops(line: Line, minutes: Minutes) -> NDArray[Any]:
    """A file's mean temperature can hide a stop. Its contact, or its hours, cannot."""
    shown: NDArray[Any] = minutes.metered | ("running" in line.inputs)
    return shown


def _held_to(line: Line, limits: Range) -> bool:
    """Whether the line counted as operating only inside these limits."""
    highest = line.max_chamber_c or math.inf
    return limits[0] - 0.01 <= line.min_chamber_c and highest <= limits[1] + 0.01


def _within(values: NDArray[Any], limits: Range) -> NDArray[Any]:
    return (values >= limits[0] * (1 - _ROUNDING)) & (values <= limits[1] * (1 + _ROUNDING))


def _same(one: Range | None, other: Range | None) -> bool:
    return math.dist(one, other) < 2e-6 if one and other else one == other


def _tests_that_count(
    period: FirstAndLast, day: datetime.date, tests: Sequence[FlareTest]
) -> tuple[tuple[FlareTest, ...], bool]:
    """For option B.1, and whether they are enough for it."""

    def far_apart(some: Sequence[FlareTest]) -> bool:
        return bool(some) and months_after(some[0].date, 6) <= some[-1].date

    yearly = tuple(test for test in tests if test.date.year == day.year)
    own = tuple(test for test in tests if period[0] <= test.date <= period[1])
    days_over_a_year = (period[1] - months_after(period[0], 12)).days + 1
    close = all(b.date <= months_after(a.date, 6) for a, b in itertools.pairwise(own))
    if far_apart(yearly):
        return yearly, True
    if own[1:] and (close if days_over_a_year < 0 else days_over_a_year == 0 and far_apart(own)):
        return own, True
    return yearly or tuple(test for test in tests if test.date < day)[-1:], False


METHOD = Current
