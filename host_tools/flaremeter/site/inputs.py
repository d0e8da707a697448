"""`[inputs]`: what is wired to each terminal."""

import math
import unicodedata
from dataclasses import dataclass, replace

from flarefw.formats.registers import TERMINALS
from flaremeter.site.table import Table
from flaremeter.site.units import (
    LOOP_UNITS,
    PULSE_UNITS,
    UNITS,
    UnitError,
    complete,
    spelt,
    suggest_unit,
)

GOOD_MA = (3.75, 20.65)
FLOWS = ("gas", "normal_gas")
_LONGEST_NAME = 32
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian, Sinhala and other scripts
_COLUMNS = ("time", "power", "start", "end")  # of scenarios and imports, beside the inputs
_KINDS = {"P": "pulse", "A": "loop", "D": "contact"}

# Bounds in base units: for either end of a loop's range, and for its upper end.
_RANGE_BOUNDS = {
    "gas": (0, 0.1, 1e6),
    "normal_gas": (0, 0.1, 1e6),
    "temperature": (0, 283, 3300),
    "pressure": (0, 50e3, 5e6),
    "methane": (0, 0.02, 1),
}
_GAUGE_BOUNDS = (-110e3, -50e3, 5e6)
_PULSE_BOUNDS = {"gas": (1e-6, 1e3), "normal_gas": (1e-6, 1e3), "electricity": (1e-3, 1e6)}


@dataclass(frozen=True)
class Differential:
    """The conditions for which an orifice, cone or pitot was sized."""

    temperature_c: float
    pressure_kpaa: float
    methane_percent: float
    square_root: bool | None = None  # True: the transmitter has not taken it, so we do


@dataclass(frozen=True)
class Input:
    name: str
    terminal: str
    unit: str = ""  # a key of UNITS, such as "Sm3/h at 15 degC"
    per_pulse: float | None = None
    debounce_ms: int = 0
    range: tuple[float, float] | None = None
    trim: tuple[float, float] | None = None  # the mA that are read at a true 4 and 20 mA
    cutoff: float | None = None  # in its unit
    good_ma: tuple[float, float] | None = None  # None stands for GOOD_MA
    differential: Differential | None = None
    invert: bool = False  # open means on
    calibrating: str | None = None  # a contact's name

    @property
    def kind(self) -> str:
        """pulse, loop or contact."""
        return _KINDS[self.terminal[0]]

    @property
    def quantity(self) -> str:
        return UNITS[self.unit].quantity if self.unit else "contact"

    @property
    def takes_root(self) -> bool:
        return bool(self.differential and self.differential.square_root)

    def value_at(self, current_ma: float) -> float:
        """A loop's value in its unit, for a current as the controller reads it.

        A differential meter's is the flow that it would mean at its design conditions.
        """
        low, high = self.range or (0, 0)
        at_4, at_20 = self.trim or (4, 20)
        share = (current_ma - at_4) / (at_20 - at_4)
        value = low + (math.sqrt(max(share, 0)) if self.takes_root else share) * (high - low)
        return 0.0 if self.cutoff and value < self.cutoff else value


def plausible_trim(trim: tuple[float, float]) -> bool:
    return abs(trim[0] - 4) <= 0.4 and abs(trim[1] - 20) <= 1


def _is_name(name: str) -> bool:
    """Vowel signs and tone marks, as in Hindi and Thai, are no letters to Python."""
    if not 1 <= len(name) <= _LONGEST_NAME or not (name[0].isalnum() or name[0] == "_"):
        return False
    return all(
        char.isalnum() or char in f" _-{_JOINERS}" or unicodedata.category(char) in ("Mn", "Mc")
        for char in name
    )


def check_name(table: Table, name: str, earlier: list[str]) -> None:
    if not _is_name(name):
        table.problem(name, f"a name takes up to {_LONGEST_NAME} letters, digits, spaces, _ and -")
    elif name.casefold() in (other.casefold() for other in earlier):
        table.problem(name, "differs from another name only in letter case; rename one")


def read_inputs(table: Table) -> dict[str, Input | None]:
    """Each input by name; None for one with a mistake."""
    inputs: dict[str, Input | None] = {}
    users: dict[str, str] = {}
    entries = table.named_tables()
    for name, entry in entries.items():
        check_name(table, name, list(inputs))
        if name.lower() in _COLUMNS:
            table.problem(name, "scenarios and imports have a column of this name; rename it")
        terminal = entry.text("terminal", TERMINALS, required=True)
        if terminal is None:
            entry.excuse()
            inputs[name] = None
            continue
        if users.setdefault(terminal, name) != name:
            entry.problem("terminal", f"{terminal} is used by {users[terminal]}; give each its own")
        reader = {"P": _read_pulse, "A": _read_loop, "D": _read_contact}[terminal[0]]
        inputs[name] = reader(entry, name, terminal)
    for name, entry in entries.items():
        if str(entry.peek("terminal")).startswith("A"):
            contact = read_reference(entry, "calibrating", inputs, ("contact",))
            if contact and (loop := inputs[name]):
                inputs[name] = replace(loop, calibrating=contact.name)
    return inputs


def _fits(unit: str, kind: str) -> bool:
    known = UNITS[unit]
    if known.quantity in _PULSE_BOUNDS:
        return known.quantity in FLOWS and known.rate if kind == "loop" else not known.rate
    return kind == "loop" and known.quantity in _RANGE_BOUNDS and unit != "fraction"


def _read_unit(entry: Table, kind: str) -> str | None:
    usual = [*PULSE_UNITS, "Sm3"] if kind == "pulse" else [*LOOP_UNITS, "Sm3/h"]
    text = entry.text("unit", required=True)
    standard_c = entry.number("standard_c", 0, 30, "in degC; 60 degF is 15.56")
    if text is None or (standard_c is None and "standard_c" in entry):
        return None
    name = spelt(text)
    try:
        unit = complete(name, standard_c) if name else None
    except UnitError as error:
        mend = str(error)
    else:
        if unit and not _fits(unit, kind):
            mend = f"does not fit a {kind} terminal; choose from {', '.join(usual)}"
        elif name != text:
            choices = [*usual, name] if name and name not in usual else usual
            mend = f"is not known; {suggest_unit(text, choices)}"
        else:
            return unit
    entry.problem("unit", f'"{text}" {mend}')
    return None


def _read_contact(entry: Table, name: str, terminal: str) -> Input:
    return Input(name, terminal, invert=bool(entry.flag("invert")))


def _read_pulse(entry: Table, name: str, terminal: str) -> Input | None:
    unit = _read_unit(entry, "pulse")
    low, high = 1e-9, 1e6
    if unit:
        low, high = (float(end / UNITS[unit].scale) for end in _PULSE_BOUNDS[UNITS[unit].quantity])
    mend = "what one pulse stands for, not pulses per unit"
    per_pulse = entry.number("per_pulse", low, high, mend, required=True)
    debounce_ms = entry.integer("debounce_ms", 0, 500)
    return Input(name, terminal, unit, per_pulse, debounce_ms or 0) if unit and per_pulse else None


def _read_loop(entry: Table, name: str, terminal: str) -> Input | None:
    unit = _read_unit(entry, "loop")
    span = entry.pair("range", "the values at 4 and 20 mA, such as [0, 100]", required=True)
    trim = entry.pair("trim", "the mA read at a true 4 and 20 mA, such as [4.01, 19.98]")
    if trim and not plausible_trim(trim):
        entry.problem("trim", "is over 0.4 mA from 4 or 1 mA from 20; repair the loop instead")
    wanted = f"the lowest and highest good current in mA, such as {list(GOOD_MA)}"
    good_ma = entry.pair("good_ma", wanted)
    if good_ma and not 1 <= good_ma[0] < 12 < good_ma[1] <= 23:
        entry.problem("good_ma", f"{list(good_ma)} is not {wanted}; keep within 1 to 23")
    if not unit or not span:
        entry.excuse(("cutoff", "differential"))
        return None
    known = UNITS[unit]
    cutoff = _read_cutoff(entry, unit, span)
    differential = _read_differential(entry, unit)
    lowest, least_top, highest = _GAUGE_BOUNDS if known.gauge else _RANGE_BOUNDS[known.quantity]
    low, high = sorted(known.to_base(end) for end in span)
    # Only a vacuum transmitter reads downward.
    if low == high or (span[0] > span[1] and not known.gauge):
        entry.problem("range", "must rise: give the value at 4 mA, then the one at 20 mA")
    elif low < lowest or not least_top <= high <= highest:
        mend = "check it against the transmitter's plate"
        if known.quantity == "pressure" and not known.gauge:
            mend = "a transmitter that reads 0 in open air is gauge"
        entry.problem("range", f"{list(span)} {unit} is implausible; {mend}")
    else:
        return Input(name, terminal, unit, None, 0, span, trim, cutoff, good_ma, differential)
    return None


def _read_cutoff(entry: Table, unit: str, span: tuple[float, float]) -> float | None:
    if UNITS[unit].quantity in FLOWS:
        return entry.number("cutoff", 0, max(span) / 2, f"in {unit}; often 1 % of the range")
    if "cutoff" in entry:
        entry.excuse(("cutoff",))
        entry.problem("cutoff", "only a flow loop has one; remove it")
    return None


def _read_differential(entry: Table, unit: str) -> Differential | None:
    table = entry.table("differential")
    if "differential" in entry and UNITS[unit].quantity != "normal_gas":
        mend = "give its range as normalised flow at its design conditions, such as in Nm3/h"
        entry.problem("differential", f"does not go with {unit}; {mend}")
    # An absent table has no complaints.
    celsius = table.number("temperature_c", -40, 150, "in degC", required=True)
    kpaa = table.number("pressure_kpaa", 50, 5000, "absolute, in kPa", required=True)
    percent = table.number("methane_percent", 5, 100, "50 % is 50", required=True)
    square_root = table.flag("square_root")
    if celsius is None or kpaa is None or percent is None:
        return None
    return Differential(celsius, kpaa, percent, square_root)


def read_reference(
    table: Table,
    key: str,
    inputs: dict[str, Input | None],
    quantities: tuple[str, ...],
    *,
    required: bool = False,
) -> Input | None:
    """The input that `key` names, if it measures one of `quantities`."""
    name = table.text(key, list(inputs), required=required)
    found = inputs[name] if name is not None else None
    if found and found.quantity not in quantities:
        usual = PULSE_UNITS | LOOP_UNITS
        fitting = ", ".join(unit for unit in usual if usual[unit].quantity in quantities)
        has = f"is in {found.unit}" if found.unit else "is a contact"
        needs = f"an input in {fitting}" if fitting else "a contact, on D1-D4"
        table.problem(key, f"{found.name} {has}, which does not fit; name {needs}")
        return None
    return found
