"""Exported electricity that the landfill's gas cannot have made, or that gains too much."""

from collections.abc import Iterator

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.questioning import Sightings, lasting, void_remedy

NO_ENGINE = Kind(
    "export_without_engine",
    "Electricity was exported with no gas to an engine",
    "Electricity was exported with no gas to an engine, for {length}.",
    "Check the export meter, and void its readings. If the power came from this landfill's gas, "
    "say so in a reply.",
    in_reductions=True,
)
LOSSES = Kind(
    "export_losses",
    "Exports bear the default line losses",
    "The site exported more electricity than it took, so its exports may not bear the default line "
    "losses of 20 % (TOOL05 version 3.0).",
    "Lower export_line_losses to 0.03. If it is the country's own figure, give a reply.",
    in_reductions=True,
)

_LEAST_S = 900  # a slow meter's pulse may come after the engine has stopped
_DEFAULT_LOSSES = 0.2
_ALL_EXPORTS = Doubt(lines=(), exports=True)


def exports_without_engine(evidence: Evidence) -> Iterator[Finding]:
    if evidence.has_engines_elsewhere:
        return  # another controller's engine may have run
    site_engines = {name for name, line in evidence.site.lines.items() if line.kind == "engine"}
    idle = Sightings[None]()
    for part in evidence.records.parts:
        # Records that lack one of the site's engines do not show that it had no gas.
        if site_engines <= part.plant.lines.keys() | part.plant.not_yet_built:
            engines = [line for line in part.plant.burners if line.kind == "engine"]
            no_gas = part.added_up(engines, "gas_ml") + part.added_up(engines, "unmeasured_s") <= 0
            idle.add(None, part.records, no_gas & (part.records.exported_wh > 0))
    meter = evidence.site.electricity.get("exported")
    reason = "Electricity was exported with no gas to an engine"
    remedy = void_remedy(evidence.site, meter.name, reason) if meter else Remedy()
    for _, episodes in idle:
        if long := lasting(episodes, _LEAST_S):
            name = meter.name if meter else ""
            yield Finding(NO_ENGINE, long, name, doubt=_ALL_EXPORTS, remedy=remedy)


def export_losses(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily = evidence.daily
    if "export_line_losses" not in daily.values:
        return
    at_default = daily.values["export_line_losses"] >= _DEFAULT_LOSSES
    is_net_exporter = daily.exported_mwh.sum() > daily.imported_mwh.sum()
    for controller, days in enumerate(daily.controllers):
        if is_net_exporter and days.exported_mwh[at_default].any():
            whole = [Episode(*daily.period.span)]
            yield Finding(LOSSES, whole, doubt=_ALL_EXPORTS, controller=controller)
