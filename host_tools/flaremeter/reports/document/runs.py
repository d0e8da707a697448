"""Pieces of text, and the way that figures and symbols are printed."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LINE_BREAK = '</w:t><w:br/><w:t xml:space="preserve">'
_EQUATION_WORD = re.compile(r"([ ()])")
_SIGNS = {"x": "\N{MULTIPLICATION SIGN}", "-": "\N{MINUS SIGN}"}
_UNITS = {"CO2": "CO₂", "m3": "m³", "degC": "°C"}


class Run(NamedTuple):
    text: str
    style: str = ""  # the name of a character style


Text = str | Run | Sequence["Text"]


def strong(text: str) -> Run:
    return Run(text, "Strong")


def quiet(text: str) -> Run:
    return Run(text, "Quiet")


def blank(what: str) -> Run:
    """What only the owner knows."""
    return Run(f"[{what}]", "Blank")


def unit(text: str) -> str:
    """Such as tCO₂e for tCO2e."""
    for plain, printed in _UNITS.items():
        text = text.replace(plain, printed)
    return text


TCO2E = unit("tCO2e")


def figure(value: float, decimals: int = 2) -> str:
    if math.isnan(value):
        return "none"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", _SIGNS["-"])


def as_given(value: float) -> str:
    return f"{value:,.10g}".replace("-", _SIGNS["-"])


def symbol(text: str) -> Text:
    """What follows the first underscore is a subscript."""
    letters, _, subscript = text.partition("_")
    return [letters, Run(subscript, "Subscript")] if subscript else letters


def equation_words(text: str) -> list[str]:
    """Its symbols, numbers and signs, with the spaces and brackets between them."""
    return [_SIGNS.get(word, word) for word in _EQUATION_WORD.split(text)]


def runs_xml(text: Text) -> str:
    """Whatever a user wrote stays text."""
    if isinstance(text, str):
        text = Run(text)
    if not isinstance(text, Run):
        return "".join(map(runs_xml, text))
    style = f'<w:rPr><w:rStyle w:val="{text.style}"/></w:rPr>' if text.style else ""
    words = escape(_NOT_IN_XML.sub(" ", text.text)).replace("\n", _LINE_BREAK)
    return f'<w:r>{style}<w:t xml:space="preserve">{words}</w:t></w:r>'


def printable(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
