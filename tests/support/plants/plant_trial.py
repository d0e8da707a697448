"""Puts a generated week through `flaremeter.report`, and sets the result beside the truth."""

import csv
from dataclasses import dataclass

import numpy as np

import flaremeter
from flarefw.formats import records
from support.cases import write_site
from support.plants.plant_design import site_text
from support.plants.plant_physics import Upset, run_week
from support.plants.plant_sensors import logged, row_steps, sound_readings
from support.plants.time_series import HOUR, MINUTE, STEP_S, WEEK, per_record
from support.plants.true_tonnes import absolute_kpa, line_gas, passed_minutes, reductions_tco2e
from support.synthetic import Recorder

FIRST_DAY, LAST_DAY = "2024-04-01", "2024-04-07"  # Monday to Sunday
ML_PER_M3 = 1e6


@dataclass(frozen=True)
class Outcome:
    true_tco2e: float
    reported_tco2e: float
    doubt_tco2e: float
    findings: list

    @property
    def false_tco2e(self):
        return max(self.reported_tco2e - self.true_tco2e, 0)

    @property
    def caught_tco2e(self):
        """The false tonnes that the ER less its doubt leaves out."""
        return min(self.false_tco2e, self.doubt_tco2e)


def try_plant(folder, plant, fault=None):
    """Leaves site.toml and site.db in the folder, which must have no archive yet."""
    upset = fault.kind.upset(fault, plant) if fault else Upset()
    readings = sound_readings(plant, run_week(plant, upset))
    values = logged(plant, readings)
    true_tco2e = reductions_tco2e(plant, values)
    if fault:
        values = logged(plant, readings | fault.kind.misread(fault, plant, readings))

    site, archive = write_site(folder, site_text(plant)), folder / "site.db"
    if plant.records == "controller":
        _record_minutes(plant, values, site, archive)
    else:
        _write_rows(plant, values, folder / "rows.csv")
        flaremeter.import_history(site, folder / "rows.csv", archive)
    summary = flaremeter.report(site, archive, FIRST_DAY, LAST_DAY).summary
    reported_tco2e, doubt_tco2e = summary["emission_reductions_tco2e"], summary["in_doubt_tco2e"]
    return Outcome(true_tco2e, reported_tco2e, doubt_tco2e, summary["findings"])


def _write_rows(plant, values, path):
    steps = row_steps(plant)
    edges = np.datetime64(FIRST_DAY, "s") + np.arange(0, WEEK + 1, steps) * STEP_S
    columns = {"start": edges[:-1].astype(str), "end": edges[1:].astype(str)}
    for name, column in values.items():
        hours = steps / HOUR if name in plant.per_pulse else 1  # a quantity, in place of its rate
        columns[name] = (column * hours).round(6)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))


def _record_minutes(plant, values, site, archive):
    def minute_kw(name):
        return per_record(values[name], MINUTE).mean(axis=1) if name in values else 0

    lines = {line.name: _minute_columns(plant, values, line) for line in plant.lines}
    power = {"kw": minute_kw("grid_in"), "export_kw": minute_kw("grid_out")}
    recorder = Recorder(site)
    recorder.meter(FIRST_DAY, WEEK // MINUTE, flags=records.JUDGED, **power, **lines)
    recorder.save(archive)


def _minute_columns(plant, values, line):
    """A line's part of the minute records, in the form that a Recorder takes."""
    gas = line_gas(plant, values, line)

    def summed(column):
        return per_record(column, MINUTE).sum(axis=1)

    def weighted_by_flow(column):
        weights = gas.as_read + 1e-9
        return summed(column * weights) / summed(weights)

    columns = {
        "gas_ml": summed(gas.as_read) * ML_PER_M3,
        "normal_ml": summed(gas.nm3) * ML_PER_M3,
        "methane_ml": summed(gas.methane_nm3) * ML_PER_M3,
        "unburnt_ml": summed(gas.methane_nm3 - gas.burnt_nm3) * ML_PER_M3,
        "failed_ml": summed(gas.burnt_nm3) * ML_PER_M3 * ~passed_minutes(plant, line, gas),
        "operating_s": summed(gas.operating) * STEP_S,
        "temperature_ck": 100 * weighted_by_flow(values["gas_temp"] + 273.15),
        "pressure_dapa": 100 * weighted_by_flow(absolute_kpa(plant, values)),
        "flags": 0,
    }
    if line.chamber:
        columns["chamber_ck"] = 100 * summed(values[line.chamber] + 273.15) / MINUTE
    loops = {"flow": line.flow, "methane": "ch4", "temperature": "gas_temp"}
    loops |= {"pressure": "gas_pressure", "chamber": line.chamber}
    for role, name in loops.items():
        if name in plant.loop_ranges:
            over_range = summed(values[name] > plant.loop_ranges[name][1]) > 0
            flag = 1 << (8 + records.OVER_RANGE_FLAGS.index(f"{role}_over_range"))
            columns["flags"] |= flag * over_range
    return lambda seconds, normalised: columns
