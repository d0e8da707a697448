"""All that the files give in one window, input by input, for the time that the controller lacks."""

from collections.abc import Iterator
from typing import NamedTuple

from flaremeter.core.arrays import Floats
from flaremeter.core.spans import Spans
from flaremeter.timeline.files.gas_split import GasSplit
from flaremeter.timeline.files.import_order import ELECTRICITY, ELECTRICITY_ROLES
from flaremeter.timeline.files.line_inputs import LineInputs
from flaremeter.timeline.files.line_readings import LineReadings
from flaremeter.timeline.files.metered_totals import MeteredTotals
from flaremeter.timeline.files.row_remainder import fill_from_totals
from flaremeter.timeline.files.source_choice import Choice, choose


class Conflict(NamedTuple):
    """The times at which a file disagrees about one input with the file that is used."""

    source_number: int  # of the file that is not used
    line: str  # or ELECTRICITY
    role: str
    times: Spans


class Supply:
    """Chooses a file for each input in each piece, and takes what was metered off its totals."""

    def __init__(self, metered: MeteredTotals) -> None:
        self.window = metered.window
        self.metered = metered
        self.choices: dict[str, dict[str, Choice]] = {}  # by line, and then by role
        self.lines: dict[str, LineInputs] = {}
        # By role, for each piece. Like a line's gas, it is at the rate of the piece's gap.
        self.electricity_wh: dict[str, Floats] = {}

        files = self.window.files()
        for name in dict.fromkeys(name for file in files for name in file.table.lines):
            readings = LineReadings(name, files, metered)
            self.choices[name] = readings.choices
            self.lines[name] = readings.inputs()
        self.left_over = GasSplit(self.lines, self.choices, metered).fill(files)

        self.choices[ELECTRICITY] = {}
        for role in ELECTRICITY_ROLES:
            if any(file.source.has(ELECTRICITY, role) for file in files):
                choice = choose(self.window, files, ELECTRICITY, role)
                known = metered.known(ELECTRICITY, role)
                wh_per_s, left_over = fill_from_totals(choice, known, ELECTRICITY, role)
                self.choices[ELECTRICITY][role] = choice
                self.electricity_wh[role] = wh_per_s * self.window.seconds
                self.left_over += left_over

    def _every_choice(self) -> Iterator[tuple[str, str, Choice]]:
        for line, choices in self.choices.items():
            for role, choice in choices.items():
                yield line, role, choice

    def used_beside_records(self) -> Iterator[tuple[int, Spans]]:
        """A source's number, and times at which it is used though the controller has records."""
        if not self.window.covered.any():
            return
        for line, role, choice in self._every_choice():
            needed = self.window.covered & self.metered.needs_file(line, role)
            for offer in choice.offers:
                used = needed & (choice.rank == offer.file.rank)
                yield offer.file.source.number, self.window.time_of(used)

    def conflicts(self) -> Iterator[Conflict]:
        """Where the controller needs no file, it does not matter that two disagree."""
        for line, role, choice in self._every_choice():
            for file, disagrees in choice.overruled():
                matters = disagrees & self.metered.needs_file(line, role)
                if line != ELECTRICITY and not file.source.has(line, "flow"):
                    # A spare instrument's log is expected to yield to the file with the gas.
                    matters &= ~choice.preferred
                if matters.any():
                    yield Conflict(file.source.number, line, role, self.window.time_of(matters))
