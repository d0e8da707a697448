"""A file's gas, conserved for each flow meter and split between the lines on that meter."""

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints, ratio
from flaremeter.imports.row_gas import lines_by_meter
from flaremeter.timeline.files.line_inputs import LineInputs
from flaremeter.timeline.files.metered_totals import MeteredTotals
from flaremeter.timeline.files.row_remainder import Known, LeftOver, left_over_in, remainder
from flaremeter.timeline.files.source_choice import Choice
from flaremeter.timeline.files.time_pieces import FileRows


class GasSplit:
    """Fills in each line's `gas_m3` and `burnt_share`.

    A name in the plural, such as `gaps_s`, is a table with a row for each line on one meter and a
    column for each piece.
    """

    def __init__(
        self,
        lines: dict[str, LineInputs],
        choices: dict[str, dict[str, Choice]],
        metered: MeteredTotals,
    ) -> None:
        self._lines, self._choices, self._metered = lines, choices, metered
        # Each line's gas is kept in both units, so that a file is set against like readings.
        self._known_nm3 = {name: metered.known(name, "flow") for name in lines}
        self._known_m3 = {name: metered.known_m3(name, lines[name].nm3_per_m3) for name in lines}

    def fill(self, files: list[FileRows]) -> list[LeftOver]:
        """Takes the files in the order in which they were chosen, so each knows of those before."""
        left_over: list[LeftOver] = []
        for preferred in (True, False):
            for file in files:
                for names in lines_by_meter(file.table).values():
                    left_over += self._fill_meter(file, names, preferred)
        return left_over

    def _fill_meter(self, file: FileRows, names: list[str], preferred: bool) -> list[LeftOver]:
        flows = [self._choices[name]["flow"] for name in names]
        used_by_line = np.array([flow.used_from(file, preferred) for flow in flows])
        used_by_any: Bools = np.logical_or.reduce(used_by_line)
        if not used_by_any.any():
            return []
        normalised = file.table.lines[names[0]].normalised
        known_by_line = self._known_nm3 if normalised else self._known_m3
        known = [known_by_line[name].take(file.pieces) for name in names]
        gaps_s = np.array([line.gap_s for line in known])
        meter = Known(
            amount=np.sum([line.amount for line in known], axis=0),
            gap_s=gaps_s.max(axis=0),
            idle_s=np.min([line.idle_s for line in known], axis=0),
        )
        rest = remainder(file, file.totals(names[0], "flow"), meter, flows)
        meter_gas = rest.amount[file.rows] * ratio(meter.gap_s, rest.gap_s[file.rows])

        weights, burnt_shares = self._weights_and_burnt_shares(names, file.pieces)
        weights = weights * gaps_s
        # Gas that flowed with every valve shut, or with no hours, is split by the gaps alone.
        weights = np.where(weights.any(axis=0), weights, gaps_s)
        gas_by_line = meter_gas * ratio(weights, weights.sum(axis=0))

        for index, name in enumerate(names):
            used = used_by_line[index]
            pieces, gas = file.pieces[used], gas_by_line[index][used]
            line = self._lines[name]
            line.gas_m3[pieces] = gas * ratio(file.piece_s[used], gaps_s[index][used])
            line.burnt_share[pieces] = burnt_shares[index][used]
            self._note_as_known(name, pieces, gas, normalised)
        return left_over_in(file, rest, used_by_any, tuple(names), "flow")

    def _note_as_known(self, name: str, pieces: Ints, gas: Floats, normalised: bool) -> None:
        nm3_per_m3 = self._lines[name].nm3_per_m3[pieces]
        if normalised:
            gas_m3, gas_nm3 = gas / nm3_per_m3, gas
        else:
            gas_m3, gas_nm3 = gas, gas * nm3_per_m3
        self._known_m3[name].fill_gaps(pieces, gas_m3)
        self._known_nm3[name].fill_gaps(pieces, gas_nm3)

    def _weights_and_burnt_shares(self, names: list[str], pieces: Ints) -> tuple[Floats, Floats]:
        """Each line's weight in the split of the meter's gas, and the share of its gas burnt."""
        lines = [self._lines[name] for name in names]
        operating_shares = np.array([line.operating_share[pieces] for line in lines])
        valve_shares = np.array([line.valve_share[pieces] for line in lines])
        burnt_shares = np.tile(burnt_by_valves(operating_shares, valve_shares), (len(lines), 1))
        if len(lines) == 1:
            return np.ones(valve_shares.shape), burnt_shares

        running_shares = np.nan_to_num([line.running_share[pieces] for line in lines])
        by_hours = np.all([self._only_hours_are_known(name)[pieces] for name in names], axis=0)
        weights = np.where(by_hours, running_shares, np.nan_to_num(valve_shares, nan=1))
        burnt_by_longest = burnt_by_hours(operating_shares, running_shares)
        return weights, np.where(by_hours, burnt_by_longest, burnt_shares)

    def _only_hours_are_known(self, name: str) -> Bools:
        """The pieces for which neither a file nor the controller says which valves were open."""
        valve_is_logged = self._choices[name]["valve"].has_column
        return self._lines[name].has_hours & self._metered.lacks(name) & ~valve_is_logged


def burnt_by_valves(operating_shares: Floats, valve_shares: Floats) -> Floats:
    """The share of a meter's gas that was burnt, in each piece.

    Gas is burnt while every flare with an open valve operates. A row does not say when each was
    out, so they are taken to have been out at different times, which credits least. If both valves
    were open, and the flares operated for 90 % and 80 % of the row, 70 % was burnt.
    """
    venting_share = np.minimum(valve_shares, 1 - operating_shares).sum(axis=0)
    burnt_share = np.clip(1 - venting_share, 0, valve_shares.max(axis=0))
    # A valve of unknown state may have been open or shut, so nothing is proved burnt.
    return np.where(np.isnan(valve_shares).any(axis=0), 0, burnt_share)


def burnt_by_hours(operating_shares: Floats, running_shares: Floats) -> Floats:
    """The share of each flare's gas that was burnt, where their valves are not logged.

    It is the operating share of the flare that ran longest. If two flares ran for 18 and 6 hours
    of a day, 75 % of the gas of each was burnt. A flare that did not operate burns nothing.
    """
    ran_longest = running_shares == running_shares.max(axis=0)
    share_of_longest = np.where(ran_longest, operating_shares, 0).max(axis=0)
    return np.where(operating_shares > 0, share_of_longest, 0)
