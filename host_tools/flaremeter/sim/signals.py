"""The signal that an instrument puts on its terminal for a value.

A signal is a whole number: millionths of a pulse an hour, nanoamps, or 1 for a closed contact.
"""

import math
from typing import Any

from flaremeter.errors import InputError
from flaremeter.field.prompts import read_number
from flaremeter.site import Input
from flaremeter.site.units import exact
from flaremeter.tabular.numbers import STATES

MOST_PULSES_PER_H = 100_000 * 3600
_CALIBRATOR_MA = (0, 24)
_CONTACT_WORDS = STATES | {"1": 1, "0": 0, "closed": 1, "open": 0}


def pulse_signal(rate_per_h: float, per_pulse: float) -> int:
    """In decimal and rounded up, so that a rate of whole pulses never comes one short."""
    return math.ceil(exact(rate_per_h) * 10**6 / exact(per_pulse))


def loop_current_ma(value: Any, span: tuple[float, float], takes_root: bool) -> Any:
    """Of a perfect transmitter, for one value or an array of them."""
    share = (value - span[0]) / (span[1] - span[0])
    return 4 + 16 * (share * abs(share) if takes_root else share)


def typed_signal(found: Input, text: str) -> tuple[int, str]:
    """The signal for what a person typed, and that signal in words."""
    text = text.strip().lower()
    try:
        if found.per_pulse:
            return _typed_rate(text, found.per_pulse, found.unit)
        if found.range:
            return _typed_current(text, found, found.range)
        return _typed_contact(text)
    except ValueError as error:
        raise InputError(f"{found.name} is unchanged. {error}") from error


def _typed_rate(text: str, per_pulse: float, unit: str) -> tuple[int, str]:
    if text.endswith("ma"):
        raise ValueError(f"It counts pulses: give a rate in {unit}/h.")
    rate = read_number(text, (0, MOST_PULSES_PER_H * per_pulse), f"{unit}/h")
    return pulse_signal(rate, per_pulse), f"{rate:g} {unit}/h"


def _typed_current(text: str, found: Input, span: tuple[float, float]) -> tuple[int, str]:
    if text.endswith("ma"):
        current_ma = read_number(text, _CALIBRATOR_MA, "mA")
    else:
        current_ma = loop_current_ma(read_number(text, span, found.unit), span, found.takes_root)
    return round(current_ma * 10**6), f"{current_ma:.3f} mA"


def _typed_contact(text: str) -> tuple[int, str]:
    if text not in _CONTACT_WORDS:
        raise ValueError("Give 1 to close the contact, or 0 to open it.")
    return (1, "closed") if _CONTACT_WORDS[text] else (0, "open")
