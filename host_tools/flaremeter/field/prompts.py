"""What a technician types at a prompt."""

import re
from collections.abc import Callable

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_number(text: str, bounds: tuple[float, float], unit: str = "") -> float:
    """With a decimal point or a decimal comma. The ValueError says what to type instead."""
    low, high = sorted(bounds)
    text = text.strip().lower().removesuffix(unit.lower()).strip().replace("\u2212", "-")
    if not _NUMBER.fullmatch(text) or not low <= (value := float(text.replace(",", "."))) <= high:
        raise ValueError(f"Give a number from {low:g} to {high:g}.")
    if _MAY_BE_THOUSANDS.fullmatch(text) and low <= 1000 * value <= high:
        raise ValueError(f"{text} can be read two ways: type {1000 * value:g} or {text}0.")
    return value


def ask_number(
    ask: Callable[[str], str],
    tell: Callable[[str], None],
    prompt: str,
    default: float,
    bounds: tuple[float, float],
    unit: str = "",
) -> float:
    while answer := ask(prompt).strip():
        try:
            return read_number(answer, bounds, unit)
        except ValueError as error:
            tell(str(error))
    return float(default)


def ask_yes(ask: Callable[[str], str], prompt: str, default: bool | None = None) -> bool:
    """Asks until the answer is clear. Enter alone gives the default, if there is one."""
    while True:
        answer = ask(prompt).strip().lower()
        if answer in ("y", "yes", "n", "no"):
            return answer.startswith("y")
        if not answer and default is not None:
            return default
