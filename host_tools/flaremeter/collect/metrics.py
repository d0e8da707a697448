"""The fleet's snapshot, for Prometheus. A figure that is stale or unknown is left out."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from flaremeter.collect.figures import Figures
from flaremeter.collect.fleet_snapshot import FleetSnapshot, SiteSnapshot
from flaremeter.collect.troubles import Level
from flaremeter.core.gas import CK_PER_K, ZERO_C_K

_HELP = {
    "up": "Whether the controller answers.",
    "level": "The site's state: 0 well, 1 notice, 2 fault, 3 silent, 4 alarm.",
    "trouble": "1 for each current problem.",
    "last_answer_timestamp_seconds": "When the controller last answered.",
    "last_pull_timestamp_seconds": "When the archive last had every record.",
    "clock_error_seconds": "How far the controller's clock is ahead of the collector's.",
    "burning": "Whether the line's methane is being burnt.",
    "flow_cubic_meters_per_second": "Gas flow at 0 degC and 101.325 kPa.",
    "methane_ratio": "Methane's share of the gas.",
    "chamber_celsius": "The chamber's temperature.",
    "methane_cubic_meters_total": "Methane sent, at 0 degC and 101.325 kPa.",
    "methane_burnt_cubic_meters_total": "Methane burnt, at 0 degC and 101.325 kPa.",
    "operating_seconds_total": "Time that the line has operated.",
    "month_reductions_tco2e": "Emission reductions so far this month, with those in doubt.",
    "month_in_doubt_tco2e": "The part of this month's reductions that is in doubt.",
    "messages_waiting": "Messages that have not yet reached a destination.",
    "state_saved": "Whether the collector can save its state.",
}
Labels = dict[str, str]


class _Metrics(Collector):
    def __init__(self, fleet: FleetSnapshot) -> None:
        self._fleet = fleet

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        for name, text in _HELP.items():
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            families[name] = kind(f"flaremeter_{name}", text)
        for name, labels, value in _samples(self._fleet):
            if value is not None:
                families[name].add_sample(f"flaremeter_{name}", labels, float(value))
        return iter(families.values())


def exposition(fleet: FleetSnapshot) -> bytes:
    return generate_latest(_Metrics(fleet))


def _samples(fleet: FleetSnapshot) -> Iterator[tuple[str, Labels, float | None]]:
    yield "state_saved", {}, not fleet.state_failure
    for outlet in fleet.outlets:
        yield "messages_waiting", {"destination": outlet.name}, outlet.waiting
    for site in fleet.sites:
        for name, labels, value in _of_site(site):
            yield name, {"site": site.record.name, "file": site.record.key} | labels, value


def _of_site(site: SiteSnapshot) -> Iterator[tuple[str, Labels, float | None]]:
    yield "up", {}, site.fresh
    yield "level", {}, site.level
    yield "last_answer_timestamp_seconds", {}, site.record.answered_s
    yield "last_pull_timestamp_seconds", {}, site.record.pulled_s
    for trouble in (episode.trouble for episode in site.episodes):
        level = Level(trouble.level).name.lower()
        yield "trouble", {"code": trouble.code, "subject": trouble.subject, "level": level}, 1
    if isinstance(site.figures, Figures) and not site.behind:
        yield "month_reductions_tco2e", {}, site.figures.reductions_tco2e
        yield "month_in_doubt_tco2e", {}, site.figures.in_doubt_tco2e
    if not (site.status and site.fresh):
        return
    yield "clock_error_seconds", {}, site.status["clock_error_s"]
    for name, line in site.status["lines"].items():
        labels, live = {"line": name}, line["live"]
        yield "flow_cubic_meters_per_second", labels, _scaled(live["normal_l_per_h"], 3.6e6)
        yield "methane_ratio", labels, _scaled(live["methane_ppm"], 1e6)
        yield "methane_cubic_meters_total", labels, line["methane_nm3"]
        if line["kind"] != "total":
            yield "burning", labels, line["burning"]
            yield "chamber_celsius", labels, _scaled(live["chamber_ck"], CK_PER_K, -ZERO_C_K)
            yield "methane_burnt_cubic_meters_total", labels, line["methane_burnt_nm3"]
            yield "operating_seconds_total", labels, line["totals"]["operating_s"]


def _scaled(register: int | None, divisor: float, offset: float = 0) -> float | None:
    return None if register is None else round(register / divisor + offset, 9)
