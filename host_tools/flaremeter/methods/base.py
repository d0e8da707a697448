"""What a method is given, and what it must say."""

from __future__ import annotations

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from flaremeter.core.kind import Kind as Kind

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from flaremeter.site.exhaust import FlareTest
    from flaremeter.site.lines import Line
    from flaremeter.site.table import Table

# A column of daily figures, or a cell of the workbook. Only + - * / may be used on one,
# and so a method's equation is written once and serves both.
Figure = Any
FirstAndLast = tuple[datetime.date, datetime.date]


@dataclass(frozen=True)
class Parameter:
    """A number under `[method]`, and a cell in the workbook. With no default it is required."""

    key: str
    label: str
    unit: str
    low: float
    high: float
    default: float | None = None
    mend: str = ""
    dated: bool = True  # whether `[[method.changes]]` may change it


def share(key: str, label: str, default: float | None = None) -> Parameter:
    return Parameter(key, label, "fraction", 0, 1, default, "20 % is 0.2")


def common_parameters(normal_k: float, normal_bar: float, density: float) -> list[Parameter]:
    """Those that the report itself reads, with a method's reference conditions."""
    return [
        Parameter("gwp", "Global warming potential of methane", "tCO2e/t", 1, 100),
        Parameter("grid_tco2_per_mwh", "Grid factor", "tCO2/MWh", 0, 2.5, None, "tonnes, not kg"),
        Parameter("fuel_tco2_per_tj", "Fossil fuel factor", "tCO2/TJ", 0, 300, 0, "diesel is 74"),
        Parameter("blower_rated_kw", "Rated power, charged for gaps", "kW", 0, 50_000, 0),
        Parameter("density_kg_per_nm3", "Density of methane", "kg/Nm3", 0.6, 0.75, density),
        Parameter("normal_k", "Reference temperature", "K", 273, 298.15, normal_k, dated=False),
        Parameter("normal_bar", "Reference pressure", "bar", 1, 1.02, normal_bar, dated=False),
    ]


@dataclass(frozen=True)
class Minutes:
    """What a line's records can show of the minutes and hours in them."""

    length_s: NDArray[Any]  # of each record as it was made
    metered: NDArray[Any]  # by a controller alone, which checks the chamber every second
    # The share of the burnt methane that the controller passed, minute by minute, and the flow
    # range in Nm3/h by which it did. NaN where it did not judge every minute.
    passed: NDArray[Any]
    flow_range: tuple[float, float] | None
    # The share of each record in hours that the line operated throughout. None for a flare.
    in_whole_hours: NDArray[Any] | None


@dataclass(frozen=True)
class Readings:
    """One line's records as columns, at the controller's reference conditions."""

    seconds: NDArray[Any]
    gas_ml: NDArray[Any]
    normal_ml: NDArray[Any]
    unmeasured_normal_ml: NDArray[Any]
    methane_ml: NDArray[Any]
    burnt_ml: NDArray[Any]
    temperature_ck: NDArray[Any]  # for each mean, 0 stands for no value
    pressure_dapa: NDArray[Any]
    chamber_ck: NDArray[Any]
    flags: NDArray[Any]
    unbroken: NDArray[Any]  # the line operated all through the record, a minute at the least
    minutes: Minutes | None = None  # a report always gives it
    # Likewise. It gives each record's local day, as `datetime.date.toordinal` counts them.
    days: Callable[[], NDArray[Any]] | None = None


class Rule(NamedTuple):
    """Something that a method takes off each record's methane."""

    label: str
    of_sent: bool  # whether it says that less was sent, and so bears on the lower-of rule
    of_flares: bool = True


class MeanOfTests(NamedTuple):
    tests: tuple[FlareTest, ...]
    less: tuple[str, ...]  # parameters' keys


class Efficiency(NamedTuple):
    """The lowest of `terms`, each a parameter's key, a test or a mean of tests."""

    reason: str
    terms: tuple[str | FlareTest | MeanOfTests, ...]
    lapsed: bool = False
    too_few_tests: bool = False

    def figures(
        self, values: Mapping[str, Figure], result: Callable[[FlareTest], Figure]
    ) -> Iterator[Figure]:
        for term in self.terms:
            if isinstance(term, MeanOfTests):
                first, *rest = map(result, term.tests)
                figure = sum(rest, first) / len(term.tests)
                for key in term.less:
                    figure = figure - values[key]
                yield figure
            else:
                yield values[term] if isinstance(term, str) else result(term)


class Terms(NamedTuple):
    """What the equation starts from, after the lower-of rule and all corrections."""

    destroyed_t: Figure
    imported_mwh: Figure  # as metered
    added_mwh: Figure  # to that, by corrections
    exported_mwh: Figure
    project_fuel_tj: Figure
    baseline_fuel_tj: Figure
    years: Figure
    sent_t: Figure = 0  # to all uses, burnt or not. The lower-of rule leaves it whole


class Steps(Protocol):
    """Each call is a row of the lettered calculation, and returns that row's figure."""

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Figure: ...

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        """A row that the equation subtracts. `cause` names it in the summary."""

    def gain(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure: ...


def gross_steps(steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> tuple[Figure, Figure]:
    """Steps H and I, with which every equation opens."""
    h = steps.show("H", "Global warming potential", "tCO2e/t", values["gwp"])
    return h, steps.show("I", "Methane destroyed as CO2e = G' x H", "tCO2e", terms.destroyed_t * h)


def grid_steps(steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> tuple[Figure, Figure]:
    """Steps L to N. Returns N, and the gain from exports."""
    metered = steps.show("", "Electricity as metered", "MWh", terms.imported_mwh)
    added = steps.show("", "plus corrections", "MWh", terms.added_mwh)
    used = steps.show("L", "Electricity from the grid", "MWh", metered + added)
    m = steps.show("M", "Grid factor", "tCO2/MWh", values["grid_tco2_per_mwh"])
    n = steps.cost("N", "Electricity's emissions = L x M", "electricity", used * m)
    return n, steps.gain("", "plus exported electricity x M", "exports", terms.exported_mwh * m)


class Method(ABC):
    name: ClassVar[str]  # as the site file has it
    title: ClassVar[str]
    equation: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]]
    notes: ClassVar[Sequence[str]] = ()  # printed in every report
    rules: ClassVar[Mapping[str, Rule]] = {}
    findings: ClassVar[Sequence[Kind]] = ()  # the words for each code that `unproved` gives
    takes_tests: ClassVar[bool] = False
    # The causes, as `reductions` names them, that are project emissions. "leakage" is leakage.
    project_causes: ClassVar[tuple[str, ...]] = ("electricity", "line_losses", "fuel")
    # For the monitoring report, by a parameter's key or as in methods/notation.py. What follows
    # the first underscore of a symbol is printed as a subscript.
    symbols: ClassVar[Mapping[str, str]] = {}

    def __init__(self, table: Table, lines: Mapping[str, Line]) -> None:
        """A method with keys that are not parameters reads them from `table` here."""
        self.settings: dict[str, str] = {}  # those keys, for a report to list

    def equations(self) -> tuple[str, str] | None:
        """Baseline and project emissions, in `symbols`, with brackets and spaced x, + and -."""
        return None

    def read_change(self, entry: Table, start: datetime.date) -> bool:
        """Reads its own keys from one of `[[method.changes]]`, and says whether there were any.

        The entries come oldest first.
        """
        return False

    def renamed(self, present_names: Mapping[str, str]) -> Method:
        """The same method, for a later site file that has these names for its lines."""
        return self

    def objection(self, values: Mapping[str, float]) -> tuple[str, str] | None:
        """A key and what is wrong with it, if these parameters cannot hold together."""
        return None

    def kept(self, line: Line, readings: Readings) -> dict[str, NDArray[Any]]:
        """For those of `rules` that apply, the share of each record's methane that is left."""
        return {}

    def unproved(self, line: Line, readings: Readings) -> dict[str, NDArray[Any]]:
        """The records that earn without the proof that it asks for, by their finding's code."""
        return {}

    def site_warnings(self, tests: Sequence[FlareTest]) -> Iterator[str]:
        """For `check`: what the site file lacks, or has to no purpose."""
        yield from ()

    def second_hand(self, lines: Sequence[Line], values: Mapping[str, Any]) -> Iterator[str]:
        """Its rules in force that were not read in their own text. `values` go by day."""
        yield from ()

    def takes_as_dry(self, line: Line) -> bool:
        return True

    def efficiency_in(
        self, period: FirstAndLast, flare: Line, day: datetime.date, tests: Sequence[FlareTest]
    ) -> Efficiency:
        """For a method whose efficiency depends on the monitoring period as well."""
        return self.efficiency(flare, day, tests)

    @abstractmethod
    def efficiency(self, flare: Line, day: datetime.date, tests: Sequence[FlareTest]) -> Efficiency:
        """`tests` are this flare's own, oldest first."""

    @abstractmethod
    def reductions(self, steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> Figure:
        """The ER: methane destroyed x GWP, less every `cost`, plus every `gain`."""
