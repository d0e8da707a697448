"""From true signals to what sound instruments put out, and on to what is logged.

Readings are a dict by the input's name, in that input's unit. A pulse input's reading is its rate
an hour.
"""

import numpy as np

from support.plants.time_series import (
    HOUR,
    MINUTE,
    WEEK,
    lag,
    log_uniform,
    per_record,
    wander,
)

TOP_OF_LOOP = 1.03  # of the span: a transmitter saturates at 20.5 mA


def nm3_per_m3(celsius, kpa):
    return kpa / 101.325 * 273.15 / (celsius + 273.15)


def perfect_readings(plant, signals):
    gas_kpa = signals.air_kpa + signals.gauge_kpa
    readings = {
        "ch4": signals.methane_percent,
        "gas_temp": signals.gas_c,
        "gas_pressure": 10 * (signals.gauge_kpa if plant.pressure_unit == "mbarg" else gas_kpa),
    }
    for meter in plant.flow_meters:
        flow = sum(signals.nm3_per_h[line.name] for line in plant.lines if line.flow == meter)
        if plant.flow_unit == "m3":
            flow = flow / nm3_per_m3(signals.gas_c, gas_kpa)
        readings[meter] = flow
    for line in plant.lines:
        if line.chamber:
            readings[line.chamber] = signals.chamber_c[line.name]
        if line.running:
            readings[line.running] = signals.burning[line.name]
        if line.valve:
            readings[line.valve] = signals.nm3_per_h[line.name] > 0
    for name, kw in (("grid_in", signals.imported_kw), ("grid_out", signals.exported_kw)):
        if name in plant.per_pulse:
            readings[name] = kw
    return {name: reading.astype(float) for name, reading in readings.items()}


def sound_readings(plant, signals):
    """With the noise, lag and small bias of instruments that are within their calibration."""
    random = plant.random("instruments")
    readings = perfect_readings(plant, signals)
    for meter in plant.flow_meters:
        noise = random.normal(0, log_uniform(random, 0.0005, 0.005), WEEK)
        readings[meter] *= 1 + random.uniform(-0.015, 0.015) + noise
    readings["ch4"] = _analysed(plant, readings["ch4"])
    readings["gas_temp"] += random.uniform(-0.3, 0.3) + wander(random, 0.03, 60)
    readings["gas_pressure"] += random.uniform(-0.2, 0.5) + wander(random, 0.05, 20)
    for line in plant.lines:
        if line.chamber:
            readings[line.chamber] += random.normal(0, 0.3, WEEK)
    return readings


def _analysed(plant, methane_percent):
    random = plant.random("analyser")
    percent = lag(methane_percent, random.uniform(20, 90)) * random.uniform(0.99, 1)
    percent += wander(random, log_uniform(random, 0.005, 0.08), 40)
    if plant.analyser == "stepped":
        return percent.round(1)
    if plant.analyser == "sample and hold":
        cycle = random.choice([3, 5, 10, 15, 30, 60]) * MINUTE
        steps = np.arange(WEEK)
        last_sample = (steps - (steps + random.integers(cycle)) % cycle).clip(0)
        return percent[last_sample].round(random.choice([1, 2]))
    return percent


def logged(plant, readings):
    """A value for each step if a controller took them, or else for each row of the file."""
    random = plant.random("logger")
    converter_noise = random.choice([0, 2e-5, 1e-4])  # of the span
    values = dict(readings)
    for name, (low, high) in plant.loop_ranges.items():
        span = high - low
        noisy = readings[name] + random.normal(0, converter_noise * span, WEEK)
        values[name] = noisy.clip(low, low + TOP_OF_LOOP * span)
        if name in plant.flow_meters:
            values[name][values[name] < span / 100] = 0  # the cutoff
    for name, amount in plant.per_pulse.items():
        pulses = np.diff(np.floor(np.cumsum(readings[name]) / HOUR / amount), prepend=0)
        values[name] = pulses * amount * HOUR
    if plant.records == "controller":
        return values

    decimals = random.choice([1, 2, 3])
    rows = {name: per_record(values[name], row_steps(plant)).mean(axis=1) for name in values}
    for name in plant.loop_ranges:
        rows[name] = rows[name].round(decimals)
    return rows


def row_steps(plant):
    return 15 * MINUTE if plant.records == "15-minute rows" else MINUTE
