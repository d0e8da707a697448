"""What the files give for one line in each piece of time, and the record that this makes."""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Column, Floats, Ints
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.gas import CK_PER_K, ML_PER_M3, PA_PER_DAPA, normal_factor
from flaremeter.timeline.columns import MEANS
from flaremeter.timeline.files.recorded_lines import Columns

NO_KIND = -1
PPM = 1e6  # parts per million in the whole


class LineInputs(NamedTuple):
    """Each field has a value for each piece. NaN stands for no value.

    The gas and the hours are given at the rate that they had in the piece's gap. If a piece lasts
    60 s, and 10 m3 flowed in the 20 s that the controller missed, then `gas_m3` is 30. A record
    takes the part that its own gap calls for.
    """

    kind: Ints  # an index into site.lines.KINDS, or NO_KIND where no file has the line's flow
    gas_m3: Floats  # as the file has it
    normalised: Bools  # whether that is in Nm3 already
    methane_fraction: Floats
    temperature_k: Floats
    pressure_pa: Floats  # absolute
    chamber_k: Floats
    valve_share: Floats  # of the time, for which it was open. It is 1 if the file logs no valve
    running_share: Floats  # of the time, by the line's hours or else by its contact
    has_hours: Bools  # whether the file with the gas, or with that share, has a column of hours
    operating_share: Floats  # of the time, for which it ran with its chamber inside its limits
    burnt_share: Floats  # of its gas
    methane_row_is_long: Bools  # too long for an analyser's reading
    methane_with_gas: Bools  # whether the methane is from the file that gives the gas
    flow_row_s: Floats  # the length of the row that gave the gas, or 0
    flame_row_s: Floats  # and of the row that gave the hours, the contact or else the chamber
    flags: Ints  # as in a record: the fault bit of each input that has no value

    def take(self, pieces: Column) -> "LineInputs":
        return LineInputs._make(column[pieces] for column in self)

    @property
    def has_flow(self) -> Bools:
        has_flow: Bools = self.kind != NO_KIND
        return has_flow

    @property
    def nm3_per_m3(self) -> Floats:
        """1 where it is not known."""
        factor: Floats = np.nan_to_num(normal_factor(self.temperature_k, self.pressure_pa), nan=1)
        return factor

    @property
    def record_means(self) -> dict[str, Floats]:
        """By role, in the units of a record's columns."""
        return {
            "temperature": self.temperature_k * CK_PER_K,
            "pressure": self.pressure_pa / PA_PER_DAPA,
            "chamber": self.chamber_k * CK_PER_K,
        }


def record_columns(inputs: LineInputs, seconds: Floats) -> Columns:
    """A line's columns, as if a controller had made one record of each piece.

    1,000 m3 at 30 degC and 96.1 kPa are 854.6 Nm3. At 50 % that is 427.3 Nm3 of methane, and if
    the flare was lit for nine tenths of the time, 42.7 Nm3 of it are unburnt.
    """
    gas_ml = np.maximum(inputs.gas_m3, 0) * ML_PER_M3
    nm3_per_m3 = normal_factor(inputs.temperature_k, inputs.pressure_pa)
    normal_ml = np.where(inputs.normalised, gas_ml, gas_ml * nm3_per_m3)
    methane_ml = normal_ml * inputs.methane_fraction
    # With no gas there is no methane, whatever the other cells say.
    unmeasured = np.isnan(methane_ml) & (gas_ml != 0)

    # A record has 0 for no value. np.fmax turns NaN into that.
    gas_ml, normal_ml, methane_ml = np.fmax([gas_ml, normal_ml, methane_ml], 0)
    methane_ppm = np.fmax(inputs.methane_fraction, 0) * PPM
    means = {MEANS[role]: np.fmax(mean, 0) for role, mean in inputs.record_means.items()}
    return {
        "gas_ml": gas_ml,
        "normal_ml": normal_ml,
        "methane_ml": methane_ml,
        "unburnt_ml": methane_ml * (1 - inputs.burnt_share),
        "operating_s": inputs.operating_share * seconds,
        "unmeasured_ml": np.where(unmeasured, gas_ml, 0),
        "unmeasured_normal_ml": np.where(unmeasured, normal_ml, 0),
        "unmeasured_s": np.where(unmeasured, seconds, 0),
        **means,
        "unmeasured_methane_ppm": np.where(unmeasured, methane_ppm, 0),
        "flags": inputs.flags,
        "sampled": inputs.methane_row_is_long & ~inputs.methane_with_gas & (methane_ml > 0),
        "row_minutes": np.maximum(inputs.flow_row_s, inputs.flame_row_s) / MINUTE_S,
    }
