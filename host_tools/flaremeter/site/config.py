"""The all-integer configuration that a controller runs on, and how it describes itself.

Every release of `status` reads it. So a line holds only indexes of inputs beside its first keys,
and an input's `unit` is always one of the first release's.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from flaremeter.core.gas import CK_PER_K, ZERO_C_CK, celsius_of
from flaremeter.errors import InputError
from flaremeter.site.inputs import Differential, Input
from flaremeter.site.lines import ROLES, Line
from flaremeter.site.model import Site
from flaremeter.site.settings import OFF
from flaremeter.site.units import LOOP_UNITS, PULSE_UNITS, UNITS, ZERO_C_K, exact

FORMAT = 2  # a site that uses none of these keys is written as format 1, and keeps its number
_KEYS_OF_FORMAT_2 = {
    *("alarms", "limits", "oxygen", "stated_unit"),
    *("cutoff", "good", "differential", "invert", "calibrating"),
}
_MAX_BYTES = 3450  # with four slots' names of up to 128 bytes, it must fit one block
NO_LIMIT_CK = 1_000_000
ABSENT = "absent"  # in place of a value

# The controller's units in one base unit: uL/h or nL a pulse, uK, mPa, ppb, uWh a pulse.
FINE = {
    "gas": 10**9,
    "normal_gas": 10**9,
    "temperature": 10**6,
    "pressure": 10**3,
    "methane": 10**9,
    "electricity": 10**6,
}
PULSE_FINE = {"gas": 10**12, "normal_gas": 10**12, "electricity": 10**6}


def compile_config(site: Site) -> bytes:
    """Canonical JSON: the same site always gives the same bytes."""
    text = _compile(site, site.settings.flow_ranges)
    if len(text) > _MAX_BYTES:
        text = _compile(site, {})  # it can meter without them; `stale_settings` tells the user
    if len(text) > _MAX_BYTES:
        raise InputError(
            f"the site compiles to {len(text)} bytes, and a controller logs {_MAX_BYTES} at most; "
            "shorten the names of the site, its inputs and its lines"
        )
    return text


def _compile(site: Site, flow_ranges: dict[str, tuple[float, float]]) -> bytes:
    config = as_config(site, flow_ranges)
    return json.dumps(config, separators=(",", ":"), ensure_ascii=False).encode()


def as_config(site: Site, flow_ranges: dict[str, tuple[float, float]]) -> dict[str, Any]:
    order = list(site.inputs)
    config: dict[str, Any] = {
        "format": 1,
        "site": site.name,
        "utc_offset_s": site.utc_offset_s,
        "modbus": asdict(site.modbus),
        "inputs": [_compile_input(found, site) for found in site.inputs.values()],
        "lines": [_compile_line(line, order) for line in site.lines.values()],
    }
    config |= {role: order.index(found.name) for role, found in site.electricity.items()}
    if site.settings.delays_s:
        config["alarms"] = site.settings.delays_s
    for name, line in site.lines.items():
        if limits := _compile_limits(line, flow_ranges.get(name)):
            config.setdefault("limits", {})[name] = limits
    if _KEYS_OF_FORMAT_2 & set(config).union(*config["inputs"], *config["lines"]):
        config["format"] = FORMAT
    return config


def millionths(*values: float) -> list[int]:
    return [round(exact(value) * 10**6) for value in values]


def _compile_input(found: Input, site: Site) -> dict[str, Any]:
    spec: dict[str, Any] = {"name": found.name, "terminal": found.terminal}
    if not found.unit:
        return spec | ({"invert": 1} if found.invert else {})
    unit = UNITS[found.unit]
    spec |= {"quantity": unit.quantity, "unit": found.unit}
    first = PULSE_UNITS if found.per_pulse else LOOP_UNITS
    if found.unit not in first:
        kind = (unit.quantity, unit.gauge)
        alike = (name for name, other in first.items() if (other.quantity, other.gauge) == kind)
        spec |= {"unit": next(alike), "stated_unit": found.unit}
    if found.per_pulse:
        spec["per_pulse"] = round(unit.to_base(found.per_pulse) * PULSE_FINE[unit.quantity])
    if found.debounce_ms:
        spec["debounce_ms"] = found.debounce_ms
    if found.range:
        zero = millionths(site.barometric_kpa or 0)[0] if unit.gauge else 0
        spec["range"] = [
            round(unit.to_base(end) * FINE[unit.quantity]) + zero for end in found.range
        ]
        if zero:
            spec["barometric"] = zero
    if found.trim:
        spec["trim"] = millionths(*found.trim)
    if found.cutoff:
        spec["cutoff"] = round(unit.to_base(found.cutoff) * FINE[unit.quantity])
    if found.good_ma:
        spec["good"] = millionths(*found.good_ma)
    if design := found.differential:
        spec["differential"] = [
            round((exact(design.temperature_c) + ZERO_C_K) * FINE["temperature"]),
            *millionths(design.pressure_kpaa),
            _ppb(design.methane_percent),
        ]
        spec["square_root"] = int(found.takes_root)
    if found.calibrating:
        spec["calibrating"] = found.calibrating
    return spec


def _ppb(percent: float) -> int:
    return round(exact(percent) * 10**7)


def _compile_line(line: Line, order: list[str]) -> dict[str, Any]:
    spec: dict[str, Any] = {"name": line.name, "kind": line.kind}
    spec |= {role: order.index(found.name) for role, found in line.inputs.items()}
    if "chamber" in line.inputs:
        spec["chamber_ck"] = [
            NO_LIMIT_CK if limit is None else round((exact(limit) + ZERO_C_K) * 100)
            for limit in (line.min_chamber_c, line.max_chamber_c)
        ]
    if line.oxygen:
        spec["oxygen"] = order.index(line.oxygen.name)
    return spec


def _compile_limits(line: Line, flow_range: tuple[float, float] | None) -> dict[str, Any]:
    limits: dict[str, Any] = {}
    if flow_range:
        limits["flow"] = millionths(*flow_range)
        if line.max_chamber_c and not line.states_min_chamber:
            limits["no_min_chamber"] = 1  # so that the default is not taken for the maker's
    if line.max_oxygen_percent:
        limits["max_oxygen"] = _ppb(line.max_oxygen_percent)
    if line.no_flow_s is not None:
        limits["no_flow"] = line.no_flow_s
    return limits


class Difference(NamedTuple):
    """A key of the site file whose value the controller has otherwise."""

    key: str
    on_controller: str
    in_site_file: str
    factor: float | None = None  # on the readings, where that is all that the difference comes to

    def __str__(self) -> str:
        return (
            f"{self.key} is {self.on_controller} on the controller and {self.in_site_file} in the "
            "site file"
        )


@dataclass(frozen=True)
class Description:
    """A configuration as a controller logs it, with the slot that it gave each line."""

    number: int  # as records name it
    slots: list[str]  # the name in each slot; a line that was removed keeps its own
    config: dict[str, Any]

    @classmethod
    def parse(cls, text: bytes) -> "Description":
        known = json.loads(text)
        number = int.from_bytes(hashlib.sha256(text).digest()[:4]) >> 2
        return cls(number, known["slots"], known["config"])

    @property
    def line_slots(self) -> dict[str, int]:
        return {line["name"]: self.slots.index(line["name"]) for line in self.config["lines"]}

    def flow_range(self, line: str) -> tuple[float, float] | None:
        """In Nm3/h: the range by which the controller judged this line's minutes."""
        limits = _limits(self.config, line).get("flow")
        return (limits[0] / 10**6, limits[1] / 10**6) if limits else None

    def judged_as(self, line: str, flow_range: tuple[float, float] | None) -> bool:
        """Whether its range was this one, to the controller's resolution."""
        return bool(_limits(self.config, line).get("flow", []) == millionths(*flow_range or ()))

    def differences(self, site: Site) -> list[str]:
        """Where the site file would measure otherwise. Empty if it matches."""
        return [str(difference) for difference in self.changed_keys(site)]

    def changed_keys(self, site: Site) -> list[Difference]:
        """`differences`, as data."""
        factors = {}
        for old in map(input_of, self.config["inputs"]):
            if new := site.inputs.get(old.name):
                key = "per_pulse" if old.per_pulse else "range"
                factors[f"inputs.{old.name}.{key}"] = _factor_between(old, new)
        found = self._against(site, _measuring)
        return [difference._replace(factor=factors.get(difference.key)) for difference in found]

    def stale_settings(self, site: Site) -> list[str]:
        """Where it would alarm or judge minutes otherwise, which changes no measurement."""
        return [f"{said}: deploy to send it" for said in self._against(site, _settings)]

    def _against(
        self, site: Site, flatten: Callable[[dict[str, Any]], dict[str, str]]
    ) -> list[Difference]:
        wanted = as_config(site, site.settings.flow_ranges)
        return [Difference(*each) for each in _unlike(flatten(self.config), flatten(wanted))]


def _factor_between(old: Input, new: Input) -> float | None:
    """Only a pulse's size, or a range that starts at nothing, is a plain factor."""
    if old.per_pulse and new.per_pulse:
        return float(f"{new.per_pulse / old.per_pulse:.9g}")
    if old.range and new.range and old.range[0] == new.range[0] == 0:
        return float(f"{new.range[1] / old.range[1]:.9g}")
    return None


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, str, str]]:
    """(key, old value, new value) between two configurations, in the site file's units."""
    parts = (_naming, _measuring, _settings)
    return [change for flatten in parts for change in _unlike(flatten(old), flatten(new))]


def _unlike(before: dict[str, str], after: dict[str, str]) -> list[tuple[str, str, str]]:
    return [
        (key, before.get(key, ABSENT), after.get(key, ABSENT))
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]


def _limits(config: dict[str, Any], line: str) -> dict[str, Any]:
    limits: dict[str, Any] = config.get("limits", {}).get(line, {})
    return limits


def _naming(config: dict[str, Any]) -> dict[str, str]:
    modbus = {f"modbus.{key}": str(value) for key, value in config["modbus"].items()}
    return {"site": config["site"]} | modbus


def _measuring(config: dict[str, Any]) -> dict[str, str]:
    names = [spec["name"] for spec in config["inputs"]]
    flat = {"site.utc_offset": f"{config['utc_offset_s'] / 3600:+g} h"}
    for spec in config["inputs"]:
        found = input_of(spec)
        keys = asdict(found)
        keys |= {
            f"differential.{key}": value for key, value in (keys.pop("differential") or {}).items()
        }
        for key, value in keys.items():
            if (value or type(value) is float) and key != "name":
                flat[f"inputs.{found.name}.{key}"] = str(
                    list(value) if type(value) is tuple else value
                )
        if "barometric" in spec:
            flat["site.barometric_kpa"] = str(spec["barometric"] / 10**6)
    for line in config["lines"]:
        flat[f"lines.{line['name']}.kind"] = line["kind"]
        flat |= {
            f"lines.{line['name']}.{role}": names[line[role]] for role in ROLES if role in line
        }
        for end, ck in zip(("min", "max"), line.get("chamber_ck", ()), strict=False):
            if ck != NO_LIMIT_CK:
                flat[f"lines.{line['name']}.{end}_chamber_c"] = f"{celsius_of(ck):g}"
    for role in ("imported", "exported"):
        if role in config:
            flat[f"electricity.{role}"] = names[config[role]]
    return flat


def _settings(config: dict[str, Any]) -> dict[str, str]:
    def minutes(delay_s: int) -> str:
        return "false" if delay_s == OFF else f"{delay_s / 60:g}"

    flat = {f"alarms.{name}_minutes": minutes(s) for name, s in config.get("alarms", {}).items()}
    for spec in config["lines"]:
        line, key = line_of(spec, config), f"lines.{spec['name']}"
        if line.oxygen:
            flat[f"{key}.oxygen"] = line.oxygen.name
        if line.max_oxygen_percent:
            flat[f"{key}.max_oxygen_percent"] = f"{line.max_oxygen_percent:g}"
        if line.no_flow_s is not None:
            flat[f"{key}.no_flow_minutes"] = minutes(line.no_flow_s)
        if limits := _limits(config, line.name).get("flow"):
            flat[f"method.{key}.flow_range_nm3_per_h"] = str([end / 10**6 for end in limits])
    return flat


def line_of(spec: dict[str, Any], config: dict[str, Any]) -> Line:
    """A line as the site file had it, from its compiled form."""
    wired = {
        role: input_of(config["inputs"][spec[role]]) for role in (*ROLES, "oxygen") if role in spec
    }
    oxygen, limits = wired.pop("oxygen", None), _limits(config, spec["name"])
    low, high = spec.get("chamber_ck", (None, NO_LIMIT_CK))
    # A lowest temperature that equals the default is the maker's if all its other limits are there.
    has_all_limits = "flow" in limits and high != NO_LIMIT_CK and "no_min_chamber" not in limits
    is_default = low in (None, Line.min_chamber_c * CK_PER_K + ZERO_C_CK)
    return Line(
        spec["name"],
        spec["kind"],
        wired,
        Line.min_chamber_c if low is None else celsius_of(low),
        None if high == NO_LIMIT_CK else celsius_of(high),
        oxygen=oxygen,
        max_oxygen_percent=limits["max_oxygen"] / 10**7 if "max_oxygen" in limits else None,
        no_flow_s=limits.get("no_flow"),
        states_min_chamber=has_all_limits or not is_default,
    )


def input_of(spec: dict[str, Any]) -> Input:
    """An input as the site file had it, to nine digits, from its compiled form."""
    if "unit" not in spec:
        return Input(spec["name"], spec["terminal"], invert="invert" in spec)
    named = (spec["name"], spec["terminal"], spec.get("stated_unit", spec["unit"]))
    unit = UNITS[named[2]]

    def in_unit(fine_value: int) -> float:
        fine = (PULSE_FINE if "per_pulse" in spec else FINE)[unit.quantity]
        value = float((exact(fine_value) / fine - unit.offset) / unit.scale)
        return float(f"{value if 'per_pulse' in spec else round(value, 5):.9g}") + 0.0

    def in_ma(key: str) -> tuple[float, float] | None:
        return (spec[key][0] / 10**6, spec[key][1] / 10**6) if key in spec else None

    if "per_pulse" in spec:
        return Input(*named, in_unit(spec["per_pulse"]), spec.get("debounce_ms", 0))
    low, high = (in_unit(end - spec.get("barometric", 0)) for end in spec["range"])
    design = None
    if "differential" in spec:
        uk, mpa, ppb = spec["differential"]
        root = bool(spec["square_root"])
        design = Differential(float(exact(uk) / 10**6 - ZERO_C_K), mpa / 10**6, ppb / 10**7, root)
    return Input(
        *named,
        range=(low, high),
        trim=in_ma("trim"),
        cutoff=in_unit(spec["cutoff"]) if "cutoff" in spec else None,
        good_ma=in_ma("good"),
        differential=design,
        calibrating=spec.get("calibrating"),
    )
