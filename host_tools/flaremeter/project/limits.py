"""The limits beyond which a report's checks call a reading implausible."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    max_methane_percent: float = 70  # anaerobic decay gives 45 to 65 %, and air only thins it
    min_methane_percent: float = 10  # of gas that burns
    min_gas_c: float = -40
    max_gas_c: float = 100
