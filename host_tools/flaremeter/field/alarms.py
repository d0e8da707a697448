"""Each alarm in plain words, with what to check."""

from typing import Any

from flarefw.formats import registers

_TEXTS = {
    "maintenance": (
        "{maintained} under maintenance for up to {minutes} more minutes, and earning nothing",
        "When the work is done and the process is connected again: `flaremeter maintain --end`.",
    ),
    "unburnt_gas": (
        "Gas is flowing to a flare that is not proved alight, and earns nothing",
        "Check the flame, then its thermocouple, flame detector and valve contact.",
    ),
    "clock_untrusted": (
        "The clock had stopped, so records have no true date yet",
        "Run `flaremeter set-clock` before any restart, then change the clock's battery.",
    ),
    "rtc_fault": (
        "The battery-backed clock is stopped or does not answer",
        "Check the DS3231's battery and wiring, then run `flaremeter set-clock`.",
    ),
    "storage_fault": (
        "A write to flash failed in the last day or two",
        "Pull now. If the disk is not full, replace the controller.",
    ),
    "disk_full": (
        "The flash is full, so old minutes are dropped early",
        "Pull now, then remove files that are not the firmware's (`mpremote ls`).",
    ),
    "log_damage": (
        "A block of a log was found damaged in the last day or two",
        "Totals are safe. Pull now, and replace the controller if it happens again.",
    ),
    "supply_low": (
        "The supply-fail input is active",
        "Check the power supply and the wiring of that input.",
    ),
}


def explain(status: dict[str, Any], alarms: int, maintenance_left_s: int) -> list[dict[str, str]]:
    inputs = status["inputs"]
    maintained = [name for name, found in inputs.items() if found["state"] == "maintenance"]
    found = [_input_fault(name, item) for name, item in inputs.items() if item["state"] == "faulty"]
    for bit, code in enumerate(registers.ALARMS):
        if alarms >> bit & 1 and code in _TEXTS:
            message, check = _TEXTS[code]
            message = message.format(
                maintained=" and ".join(maintained) + (" are" if maintained[1:] else " is"),
                minutes=-(-maintenance_left_s // 60),
            )
            found.append({"code": code, "message": message, "check": check})
    return found


def _input_fault(name: str, found: dict[str, Any]) -> dict[str, str]:
    current_ma = found.get("ma")
    if current_ma is None:
        what = "gives no reading"
        check = "Check the converter's supply and its I2C wiring."
    elif current_ma < 1:
        what = f"carries no current ({current_ma:.2f} mA)"
        check = "Check for a broken wire, a blown loop fuse or a transmitter without power."
    else:
        what = f"reads {current_ma:.2f} mA, which is not a valid measurement"
        check = "The transmitter is out of range or signals a fault: check its display and sensor."
    message = f"{name} on {found['terminal']} {what}; what depends on it earns nothing"
    return {"code": "input_fault", "message": message, "check": check}
