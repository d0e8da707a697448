"""The all-integer configuration that a controller runs on, and how it describes itself."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

from flaremeter.errors import InputError
from flaremeter.site.inputs import Input
from flaremeter.site.lines import Line
from flaremeter.site.model import Site
from flaremeter.site.units import UNITS, ZERO_C_K, exact

FORMAT = 1
_MAX_BYTES = 3450  # with four slots' names of up to 128 bytes, it must fit one block
_NO_LIMIT_CK = 1_000_000

# The controller's units in one base unit: uL/h or nL a pulse, uK, mPa, ppb, uWh a pulse.
FINE = {
    "gas": 10**9,
    "normal_gas": 10**9,
    "temperature": 10**6,
    "pressure": 10**3,
    "methane": 10**9,
    "electricity": 10**6,
}
_NL_PER_M3 = 10**12


def compile_config(site: Site) -> bytes:
    """Canonical JSON: the same site always gives the same bytes."""
    order = list(site.inputs)
    config: dict[str, Any] = {
        "format": FORMAT,
        "site": site.name,
        "utc_offset_s": site.utc_offset_s,
        "modbus": asdict(site.modbus),
        "inputs": [_compile_input(found, site) for found in site.inputs.values()],
        "lines": [_compile_line(line, order) for line in site.lines.values()],
    }
    config |= {role: order.index(found.name) for role, found in site.electricity.items()}
    text = json.dumps(config, separators=(",", ":"), ensure_ascii=False).encode()
    if len(text) > _MAX_BYTES:
        raise InputError(
            f"the site compiles to {len(text)} bytes, and a controller logs {_MAX_BYTES} at most; "
            "shorten the names of the site, its inputs and its lines"
        )
    return text


def _compile_input(found: Input, site: Site) -> dict[str, Any]:
    spec: dict[str, Any] = {"name": found.name, "terminal": found.terminal}
    if not found.unit:
        return spec
    unit = UNITS[found.unit]
    spec |= {"quantity": unit.quantity, "unit": found.unit}
    if found.per_pulse:
        fine = FINE[unit.quantity] if unit.quantity == "electricity" else _NL_PER_M3
        spec["per_pulse"] = round(unit.to_base(found.per_pulse) * fine)
    if found.debounce_ms:
        spec["debounce_ms"] = found.debounce_ms
    if found.range:
        zero = round(exact(site.barometric_kpa or 0) * 10**6) if unit.gauge else 0
        spec["range"] = [
            round(unit.to_base(end) * FINE[unit.quantity]) + zero for end in found.range
        ]
        if zero:
            spec["barometric"] = zero
    if found.trim:
        spec["trim"] = [round(exact(ma) * 10**6) for ma in found.trim]
    return spec


def _compile_line(line: Line, order: list[str]) -> dict[str, Any]:
    spec: dict[str, Any] = {"name": line.name, "kind": line.kind}
    spec |= {role: order.index(found.name) for role, found in line.inputs.items()}
    if "chamber" in line.inputs:
        spec["chamber_ck"] = [
            _NO_LIMIT_CK if limit is None else round((exact(limit) + ZERO_C_K) * 100)
            for limit in (line.min_chamber_c, line.max_chamber_c)
        ]
    return spec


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

    def differences(self, site: Site) -> list[str]:
        """Where the site file would measure otherwise. Empty if it matches."""
        wanted = json.loads(compile_config(site))
        return [
            f"{key} is {old} on the controller and {new} in the site file"
            for key, old, new in changes(self.config, wanted)
            if key != "site" and not key.startswith("modbus.")
        ]


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, str, str]]:
    """(key, old value, new value) between two configurations, in the site file's units."""
    before, after = _flatten(old), _flatten(new)
    return [
        (key, before.get(key, "absent"), after.get(key, "absent"))
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]


def _flatten(config: dict[str, Any]) -> dict[str, str]:
    names = [spec["name"] for spec in config["inputs"]]
    flat = {"site": config["site"], "site.utc_offset": f"{config['utc_offset_s'] / 3600:+g} h"}
    flat |= {f"modbus.{key}": str(value) for key, value in config["modbus"].items()}
    for spec in config["inputs"]:
        found = input_of(spec)
        for key, value in asdict(found).items():
            if value and key != "name":
                flat[f"inputs.{found.name}.{key}"] = str(
                    list(value) if type(value) is tuple else value
                )
        if "barometric" in spec:
            flat["site.barometric_kpa"] = str(spec["barometric"] / 10**6)
    for line in config["lines"]:
        for key, value in line.items():
            if key == "chamber_ck":
                for end, ck in zip(("min", "max"), value, strict=True):
                    if ck != _NO_LIMIT_CK:
                        flat[f"lines.{line['name']}.{end}_chamber_c"] = f"{(ck - 27315) / 100:g}"
            elif key != "name":
                flat[f"lines.{line['name']}.{key}"] = value if key == "kind" else names[value]
    for role in ("imported", "exported"):
        if role in config:
            flat[f"electricity.{role}"] = names[config[role]]
    return flat


def input_of(spec: dict[str, Any]) -> Input:
    """An input as the site file had it, to nine digits, from its compiled form."""
    if "unit" not in spec:
        return Input(spec["name"], spec["terminal"])
    unit = UNITS[spec["unit"]]

    def in_unit(fine_value: int, fine: int) -> float:
        value = float((exact(fine_value) / fine - unit.offset) / unit.scale)
        return float(f"{value if 'per_pulse' in spec else round(value, 5):.9g}") + 0.0

    fine = FINE[unit.quantity]
    if "per_pulse" in spec:
        per_pulse = in_unit(
            spec["per_pulse"], fine if unit.quantity == "electricity" else _NL_PER_M3
        )
        return Input(
            spec["name"], spec["terminal"], spec["unit"], per_pulse, spec.get("debounce_ms", 0)
        )
    low, high = (in_unit(end - spec.get("barometric", 0), fine) for end in spec["range"])
    trim = (spec["trim"][0] / 10**6, spec["trim"][1] / 10**6) if "trim" in spec else None
    return Input(spec["name"], spec["terminal"], spec["unit"], range=(low, high), trim=trim)
