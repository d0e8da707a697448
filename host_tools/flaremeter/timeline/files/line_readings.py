"""A line's readings in each piece of time, and how long they prove that it operated.

A *piece* is a time in which no file's row starts or ends. Each input is taken, piece by piece, from
one file. That file is known by its *rank*: its place in the order of precedence, from 0. An *offer*
is what one file has for an input, whether it is taken or not.
"""

from collections.abc import Callable

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.gas import CK_PER_K, within_chamber_limits
from flaremeter.site.lines import KINDS
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.import_order import Source
from flaremeter.timeline.files.line_inputs import NO_KIND, LineInputs
from flaremeter.timeline.files.metered_totals import MeteredTotals
from flaremeter.timeline.files.row_remainder import fill_from_totals
from flaremeter.timeline.files.source_choice import NO_FILE, Choice, choose
from flaremeter.timeline.files.time_pieces import FileRows

_MEAN_ROLES = ("methane", "temperature", "pressure", "chamber", "valve")
_LONGEST_ANALYSER_ROW_S = 3605  # an hour; a logger's stamps wander by a few seconds


class LineReadings:
    """Chooses a file for each of a line's inputs. The gas file is the one that gives its flow."""

    def __init__(self, name: str, files: list[FileRows], metered: MeteredTotals) -> None:
        self._name, self._files, self._metered = name, files, metered
        self._piece_count = len(metered.window)
        flow = choose(metered.window, files, name, "flow")
        self._gas_rank = _rank_of_gas_file(flow)
        self.choices = {"flow": flow}  # by role
        for role in (*_MEAN_ROLES, "hours"):
            self.choices[role] = choose(metered.window, files, name, role, self._gas_rank)

    def inputs(self) -> LineInputs:
        """The gas and the share of it that was burnt are left for `GasSplit` to fill in."""
        name, choices = self._name, self.choices
        hours, chamber, valve = choices["hours"], choices["chamber"], choices["valve"]
        kind, normalised = self._kind_and_whether_normalised()
        lacking = self._lacking(normalised)

        running_share, _ = fill_from_totals(
            hours, self._metered.known(name, "hours"), name, "hours"
        )
        running_share = running_share.clip(0, 1)
        proved = (self._gas_rank != NO_FILE) & ~lacking["running"] & ~lacking["chamber"]
        # With neither hours nor a contact, a hot chamber stands for the whole of its row.
        share_if_proved = np.where(hours.has_value, running_share, 1)
        operating_share = np.where(proved & ~self._chamber_outside_limits(), share_if_proved, 0)

        flags = np.zeros(self._piece_count, np.int64)
        for role, lacks in lacking.items():
            flags[lacks] |= FAULT[role]
        from_hours = self._is_true_of(hours.rank, lambda source: source.has(name, "hours"))
        return LineInputs(
            kind=kind,
            gas_m3=np.full(self._piece_count, np.nan),
            normalised=normalised,
            methane_fraction=choices["methane"].value,
            temperature_k=choices["temperature"].value,
            pressure_pa=choices["pressure"].value,
            chamber_k=chamber.value,
            valve_share=np.where(valve.has_value | self._gas_file_has("valve"), valve.value, 1),
            running_share=running_share,
            has_hours=from_hours | self._gas_file_has("hours"),
            operating_share=operating_share,
            burnt_share=np.zeros(self._piece_count),
            methane_row_is_long=choices["methane"].row_s > _LONGEST_ANALYSER_ROW_S,
            methane_with_gas=choices["methane"].preferred,
            flow_row_s=choices["flow"].row_s,
            flame_row_s=np.where(hours.has_value, hours.row_s, chamber.row_s),
            flags=flags,
        )

    def _kind_and_whether_normalised(self) -> tuple[Ints, Bools]:
        """For each piece: the line's kind, as an index into KINDS, and whether its gas is in Nm3.

        Both are as the gas file was imported: an open flare may have been enclosed since.
        """
        kind = np.full(self._piece_count, NO_KIND)
        normalised = np.ones(self._piece_count, bool)
        for offer in self.choices["flow"].offers:
            wiring = offer.file.table.lines[self._name]
            pieces = self._gas_rank == offer.file.rank
            kind[pieces] = KINDS.index(wiring.kind)
            normalised[pieces] = wiring.normalised
        return kind, normalised

    def _chamber_outside_limits(self) -> Bools:
        """A reading is judged by the limits that the site file had when it was imported."""
        chamber = self.choices["chamber"]
        outside = np.zeros(self._piece_count, bool)
        for offer in chamber.offers:
            wiring = offer.file.table.lines[self._name]
            pieces = chamber.rank == offer.file.rank
            chamber_ck: Floats = chamber.value[pieces] * CK_PER_K
            inside = within_chamber_limits(chamber_ck, wiring.min_chamber_c, wiring.max_chamber_c)
            outside[pieces] = ~inside
        return outside

    def _lacking(self, normalised: Bools) -> dict[str, Bools]:
        """For each role, the pieces that need a reading which no file has.

        A blank cell in the gas file counts as a fault, as a broken loop does on the controller.
        """
        blank = {role: ~choice.has_value for role, choice in self.choices.items()}
        has = self._gas_file_has
        # A line that has a thermocouple or a contact needs some proof that it operated.
        no_proof = blank["hours"] & blank["chamber"]
        needs_chamber = has("chamber") | (no_proof & self._site_had("chamber"))
        needs_running = has("hours") | has("running") | (no_proof & self._site_had("running"))
        return {
            "flow": blank["flow"],
            "methane": blank["methane"],
            "temperature": blank["temperature"] & (has("temperature") | ~normalised),
            "pressure": blank["pressure"] & (has("pressure") | ~normalised),
            "chamber": blank["chamber"] & needs_chamber,
            "running": blank["hours"] & needs_running,
            "valve": blank["valve"] & has("valve"),
        }

    def _gas_file_has(self, role: str) -> Bools:
        return self._is_true_of(self._gas_rank, lambda source: source.has(self._name, role))

    def _site_had(self, role: str) -> Bools:
        """Whether the line had such an input when the gas file was imported."""
        return self._is_true_of(
            self._gas_rank, lambda source: bool(source.site_fact(self._name, role))
        )

    def _is_true_of(self, ranks: Ints, test: Callable[[Source], bool]) -> Bools:
        """For each piece, whether the file of that rank passes the test. False for NO_FILE."""
        passes = np.array([test(file.source) for file in self._files])
        is_true: Bools = passes[ranks] & (ranks != NO_FILE)
        return is_true


def _rank_of_gas_file(flow: Choice) -> Ints:
    """For each piece, the file that gives the flow, or else the first with a blank cell for it."""
    rank = flow.rank.copy()
    for offer in flow.offers:
        pieces = offer.file.pieces
        rank[pieces[~offer.replaced & (rank[pieces] == NO_FILE)]] = offer.file.rank
    return rank
