"""A status, laid out to be read at the skid. Plain ASCII, for any console."""

from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from flaremeter.field.status import Status
from flaremeter.site.units import UNITS

_VOLUMES = {"m3/h": "m3", "acfm": "ft3", "Nm3/h": "Nm3", "scfm": "scf", "Sm3/h": "Sm3"}
_CLOCK_TOLERANCE_S = 30


def render(status: Status, *, compact: bool = False) -> RenderableType:
    """`compact` fits a usual site on a screen of 24 rows, as a live display cannot scroll."""
    parts: list[RenderableType] = [_heading(status), *_alarms(status)]
    inputs = status["inputs"]
    if compact:
        loops = {name: found for name, found in inputs.items() if found["kind"] == "loop"}
        others = (f"{name} {signal(inputs[name])}" for name in inputs if name not in loops)
        tables = [_lines(status), _inputs(loops)]
        for table in tables:
            table.box = None
        parts += [*tables, ", ".join(others)]
    else:
        parts += ["", _lines(status), "", _inputs(inputs), ""]
    if energy := status["electricity"]:
        listed = ", ".join(f"{kwh:,.1f} kWh {key[:-4]}" for key, kwh in energy.items())
        parts.append(f"Electricity: {listed}")
    parts += [] if compact else _logs(status["logs"])
    for due in status["calibrations_due"]:
        days = due["days_left"]
        when = f"ran out {-days} days ago" if days < 0 else f"runs out in {days} days"
        text = f"Calibration of {due['input']} ({due['serial']}) {when}, on {due['due']}"
        parts.append(Text(text, "yellow"))
    return Group(*parts)


def _heading(status: Status) -> Text:
    error_s = status["clock_error_s"]
    heading = Text.assemble((status["site"], "bold"), f"  (controller {status['serial']})\n")
    way = "ahead of" if error_s > 0 else "behind"
    error = f"{duration(abs(error_s))} {way} this computer" if error_s else "as this computer"
    heading.append(f"Clock: {status['time'].replace('T', ' ')}, ")
    heading.append(error, "yellow" if abs(error_s) > _CLOCK_TOLERANCE_S else "")
    return heading


def duration(seconds: float) -> str:
    for unit, size in (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def _alarms(status: Status) -> list[Text]:
    found = []
    for alarm in status["alarms"]:
        found.append(Text(f"ALARM: {alarm['message']}.", "bold red"))
        advice = Text(f"  {alarm['check']}")
        if "`flaremeter " in alarm["check"]:  # a command that is broken in two cannot be pasted
            advice.no_wrap, advice.overflow = True, "ignore"
        found.append(advice)
    return found or [Text("No alarms.", "green")]


def _table(*headers: str) -> Table:
    table = Table(box=box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True))
    table.show_edge = table.pad_edge = False
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    return table


def _lines(status: Status) -> Table:
    table = _table("", *status["lines"])
    columns = [line_cells(line) for line in status["lines"].values()]
    for label in columns[0]:
        table.add_row(label, *(column[label] for column in columns))
    oxygen = [line["live"]["oxygen_ppm"] for line in status["lines"].values()]
    if any(ppm is not None for ppm in oxygen):
        table.add_row("Oxygen", *("-" if ppm is None else f"{ppm / 1e4:.2f} %" for ppm in oxygen))
    return table


def line_cells(line: dict[str, Any]) -> dict[str, str | Text]:
    metered = _VOLUMES.get(line["flow_unit"], line["flow_unit"])
    normal, rate = ("scf", "scfm") if metered in ("ft3", "scf") else ("Nm3", "Nm3/h")

    def volume(total: str, unit: str) -> str:
        return f"{line['totals'][total] / 1e6 / float(UNITS[unit].scale):,.1f} {unit}"

    flow = line["live"]["normal_l_per_h"]
    is_total = line["kind"] == "total"
    return {
        "State": "" if is_total else _state(line),
        "Flow": "-" if flow is None else f"{flow / 1000 / float(UNITS[rate].scale):,.1f} {rate}",
        "Gas as metered": volume("gas_ml", metered),
        "Gas not measured": volume("unmeasured_ml", metered),
        "Methane sent": volume("methane_ml", normal),
        "Methane burnt": "" if is_total else volume("burnt_ml", normal),
        "Operating": "" if is_total else f"{line['operating_hours']:,.2f} h",
    }


def _state(line: dict[str, Any]) -> Text:
    if line["burning"]:
        return Text("burning", "green")
    return Text("lit, no credit" if line["operating"] else "NOT OPERATING", "red")


def _inputs(inputs: dict[str, Any]) -> Table:
    table = _table("Input", "Terminal", "Signal", "Value", "State")
    for name, found in inputs.items():
        value = ""
        if found.get("value") is not None:
            digits = 4 if found["unit"].startswith("bar") else 2
            value = f"{found['value']:,.{digits}f} {found['unit']}"
        good = found["state"] == "good"
        state = Text("good") if good else Text(found["state"].upper(), "red")
        if good and found.get("over_range"):
            state = Text("OVER RANGE", "red")
        table.add_row(name, found["terminal"], signal(found), value, state)
    return table


def signal(found: dict[str, Any]) -> str:
    if found.get("ma") is not None:
        return f"{found['ma']:.3f} mA"
    if found.get("pulses_per_s") is not None:
        return f"{found['pulses_per_s']} pulses/s"
    if found.get("closed") is not None:
        return "closed" if found["closed"] else "open"
    return "-"


def _logs(logs: dict[str, Any]) -> list[str]:
    lines = []
    for name in ("minute", "hour", "day"):
        safe_days, keeps_days = logs[name]["unpulled_safe_days"], logs[name]["keeps_days"]
        if safe_days == 0:
            lines.append(f"Pull now: some {name}s are ALREADY LOST.")
        elif keeps_days is not None:
            within = duration(min(safe_days or keeps_days, 36525) * 86400)
            since = "" if safe_days else " of the last pull"
            lines.append(f"Pull within {within}{since} to keep every {name}.")
    return lines or ["Logs: too new to say how long they last"]
