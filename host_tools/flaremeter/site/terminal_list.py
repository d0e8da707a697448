"""What to wire to each terminal, for the person at the cabinet."""

from typing import NamedTuple

from flarefw.formats.registers import TERMINALS
from flaremeter.site.inputs import Input
from flaremeter.site.model import Site


class Wire(NamedTuple):
    terminal: str
    input: str
    signal: str
    used_for: str


def terminal_list(site: Site) -> list[Wire]:
    inputs = sorted(site.inputs.values(), key=lambda wired: TERMINALS.index(wired.terminal))
    return [
        Wire(wired.terminal, wired.name, _signal(wired), _used_for(wired, site)) for wired in inputs
    ]


def _signal(wired: Input) -> str:
    if wired.range:
        return f"4-20 mA = {wired.range[0]:.10g} to {wired.range[1]:.10g} {wired.unit}"
    if wired.per_pulse:
        return f"1 pulse = {wired.per_pulse:.10g} {wired.unit}"
    return f"contact, {'open' if wired.invert else 'closed'} = on"


def _used_for(wired: Input, site: Site) -> str:
    lines_by_role: dict[str, list[str]] = {}
    for line in site.lines.values():
        for role, used in (*line.inputs.items(), ("oxygen", line.oxygen)):
            if used and used.name == wired.name:
                lines_by_role.setdefault(role, []).append(line.name)
    purposes = [f"{role}: {', '.join(names)}" for role, names in lines_by_role.items()]
    for role, meter in site.electricity.items():
        if meter.name == wired.name:
            purposes.append(f"{role} electricity")
    for loop in site.inputs.values():
        if loop.calibrating == wired.name:
            purposes.append(f"calibrating: {loop.name}")
    return "; ".join(purposes) or "nothing"
