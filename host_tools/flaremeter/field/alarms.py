"""Each alarm in plain words, with what to check."""

from typing import Any

from flarefw.formats import registers
from flaremeter.link.link import alarm_names

_TEXTS = {
    "maintenance": (
        "{subject} is under maintenance for up to {minutes} more minutes, and earning nothing",
        "When the work is done and the process is connected again, run "
        "`flaremeter maintain --input {terminal} --end`.",
    ),
    "unburnt_gas": (
        "Gas is flowing to {subject}, with no proof of a flame, and earns nothing",
        "Check the flame, then its thermocouple, flame detector and valve contact.",
    ),
    "nothing_burning": (
        "Nothing is burning: {subject} is out, or its valve is shut",
        "Check the blower and the flare's own panel for a trip, then relight it.",
    ),
    "no_flow": (
        "{subject} is operating, but its flow meter gives no flow, so it earns nothing",
        "Check the flow meter, its power and its wiring, and a loop's cutoff.",
    ),
    "no_electricity": (
        "Gas is flowing, but {subject} counts no electricity",
        "Check the electricity meter's pulse output and its wiring.",
    ),
    "over_range": (
        "{subject} is over 20 mA, so its true value may be beyond its range",
        "Check the process, then the transmitter's range against the site file's.",
    ),
    "high_oxygen": (
        "Oxygen is high in {subject}: air is getting into the gas",
        "Check the wells and pipes for leaks or too much suction, then the analyser.",
    ),
    "rolled_back": (
        "An update could not meter, so the last good firmware is running",
        "Find the error with `flaremeter events`, correct it, and deploy again.",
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
        "The flash is full, so old minute records are dropped early",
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
_CALIBRATING = (
    "{subject} is calibrating itself, and earning nothing",
    "If that lasts, check the instrument and its calibration contact.",
)
_UNKNOWN = ("The controller has an alarm that is newer than this program", "Upgrade flaremeter.")


def explain(
    status: dict[str, Any], config: dict[str, Any], alarms: int, maintenance_left_s: int
) -> list[dict[str, str]]:
    """One for each line or input in trouble, which is its `subject`."""
    inputs = status["inputs"]
    found = [_input_fault(name, item) for name, item in inputs.items() if item["state"] == "faulty"]
    for code in alarm_names(alarms & ~registers.INPUT_FAULT):
        for subject in _subjects(code, status, config) or [""]:
            message, check = _TEXTS.get(code, _UNKNOWN)
            if code == "maintenance" and inputs.get(subject, {}).get("calibrating"):
                message, check = _CALIBRATING
            unnamed = "an input" if code in ("maintenance", "over_range") else "a line"
            message = message.format(
                subject=subject or unnamed, minutes=-(-maintenance_left_s // 60)
            )
            # A terminal names the input as well as its name does, and never needs quotes.
            check = check.format(terminal=inputs.get(subject, {}).get("terminal", "INPUT"))
            found.append({"code": code, "subject": subject, "message": message, "check": check})
    return found


def _subjects(code: str, status: dict[str, Any], config: dict[str, Any]) -> list[str]:
    inputs, lines = status["inputs"], status["lines"]
    if code == "maintenance":
        return [name for name, found in inputs.items() if found["state"] == "maintenance"]
    if code == "over_range":
        return [name for name, found in inputs.items() if found.get("over_range")]
    if code == "no_electricity" and "imported" in config:
        return [config["inputs"][config["imported"]]["name"]]
    named = [name for name, line in lines.items() if code in line["alarms"]]
    if code == "unburnt_gas" and not named:  # firmware with no alarms for each line
        return [
            name
            for name, line in lines.items()
            if line["kind"].endswith("flare")
            and not line["burning"]
            and line["live"]["normal_l_per_h"]
        ]
    return named


def _input_fault(name: str, found: dict[str, Any]) -> dict[str, str]:
    current_ma = found.get("ma")
    if current_ma is None:
        what = "gives no reading"
        check = (
            "Check the converter's supply and its I2C wiring. On the bench, `selftest` shows "
            "whether it is a relabelled ADS1015, which must be replaced."
        )
    elif current_ma < 1:
        what = f"carries no current ({current_ma:.2f} mA)"
        check = "Check for a broken wire, or a transmitter without power."
    elif current_ma > 22:
        what = f"reads {current_ma:.2f} mA, which is not a valid measurement"
        check = "Check the loop for a short, then the transmitter's display for a fault."
    else:
        what = f"reads {current_ma:.2f} mA, which is not a valid measurement"
        check = "The transmitter is out of range or signals a fault: check its display and sensor."
    message = f"{name} on {found['terminal']} {what}; what depends on it earns nothing"
    return {"code": "input_fault", "subject": name, "message": message, "check": check}
