"""`[limits]`: the limits beyond which a report's checks question a reading."""

from dataclasses import dataclass, field, fields
from typing import Any

from flaremeter.site.table import Table


def _limit(default: float, low: float, high: float, label: str) -> Any:
    return field(default=default, metadata={"low": low, "high": high, "label": label})


@dataclass(frozen=True)
class Limits:
    # Anaerobic decay gives 45 to 65 % of methane, and air only thins it.
    max_methane_percent: float = _limit(70, 30, 100, "Highest plausible methane, %")
    min_methane_percent: float = _limit(10, 0, 30, "Lowest methane in gas that burns, %")
    min_gas_c: float = _limit(-40, -80, 20, "Lowest plausible gas temperature, degC")
    max_gas_c: float = _limit(100, 40, 200, "Highest plausible gas temperature, degC")
    # The steps that gas can make in a minute.
    methane_step_points: float = _limit(5, 1, 100, "Largest step in methane, points")
    temperature_step_k: float = _limit(10, 1, 200, "Largest step in gas temperature, K")
    pressure_step_kpa: float = _limit(5, 0.5, 500, "Largest step in gas pressure, kPa")
    flow_step_percent: float = _limit(20, 5, 10_000, "Largest step in the flow alone, %")
    # The best gas engines turn about 45 % of their fuel's heat into electricity.
    engine_efficiency: float = _limit(0.5, 0.1, 1, "Most of the gas's heat that is exported")
    held_hours: float = _limit(1.5, 0.25, 8784, "Shortest time that counts as a held reading, h")

    def changed(self) -> list[dict[str, Any]]:
        """Those that the site file sets to another value, for a report to list."""
        return [
            {
                "key": key.name,
                "label": key.metadata["label"],
                "value": value,
                "default": key.default,
            }
            for key in fields(self)
            if (value := getattr(self, key.name)) != key.default
        ]


def read_limits(table: Table) -> Limits:
    given = {
        key.name: table.number(key.name, key.metadata["low"], key.metadata["high"])
        for key in fields(Limits)
    }
    return Limits(**{key: value for key, value in given.items() if value is not None})
