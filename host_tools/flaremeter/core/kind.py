"""A kind of finding: its code and its words. Each is declared beside the check that finds it."""

from typing import NamedTuple


class Kind(NamedTuple):
    code: str  # scripts and replies rely on it: add codes, but never rename one
    title: str  # a few plain words, for a heading
    # What happened, as a template. It can name the finding's `facts`, and:
    #   {subject}         the input, line or site
    #   {length}          how long it lasted
    #   {shown}           how long the records show it, without the margins around them
    #   {amount}          the sum of its episodes' amounts
    #   {amount_as_time}  the same, if those are seconds
    sentence: str
    advice: str  # what to do about it; empty if it is only information
    in_reductions: bool = False  # whether its tonnes are in the emission reductions

    def saying(self, sentence: str) -> "Kind":
        """The same kind, for a case that needs other words."""
        return self._replace(sentence=sentence)
