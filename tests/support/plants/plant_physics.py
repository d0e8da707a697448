"""A week in the life of a plant: what its gas, flames and machines truly did."""

from dataclasses import dataclass, field

import numpy as np

from support.plants.time_series import (
    HOUR,
    HOURS,
    MINUTE,
    WEEK,
    daily_wave,
    delayed,
    lag,
    log_uniform,
    retuned,
    stops,
    wander,
)

METHANE_KWH_PER_NM3 = 9.97  # its lower heating value


@dataclass
class Upset:
    """What goes wrong in the plant itself, while a faulty instrument hides it."""

    flow_factor: np.ndarray | float = 1
    methane_fall_points: np.ndarray | float = 0
    venting: dict = field(default_factory=dict)  # by line: when it takes gas and burns none

    def vents(self, line):
        return self.venting.get(line.name, np.zeros(WEEK, bool))


@dataclass
class Signals:
    """Each has a value for every step of the week. The dicts are by line."""

    methane_percent: np.ndarray
    gas_c: np.ndarray
    air_kpa: np.ndarray
    gauge_kpa: np.ndarray
    nm3_per_h: dict
    burning: dict
    chamber_c: dict
    imported_kw: np.ndarray
    exported_kw: np.ndarray


def run_week(plant, upset):
    air_c, air_kpa = _weather(plant)
    plant_on = ~stops(plant.random("plant trips"), most=3, shortest_h=0.1, longest_h=8)
    demand = lag(retuned(plant.random("retuning"), 4, 0.65, 1) * upset.flow_factor, 90)
    load, speed = _flow(plant, demand, air_kpa, plant_on)
    methane_percent = _methane(plant, demand, air_kpa, plant_on) - upset.methane_fall_points
    nm3_per_h = _share_out(plant, load * plant.design_nm3_per_h, methane_percent, plant_on)

    burning, chamber_c = {}, {}
    generated_kw = np.zeros(WEEK)
    for line in plant.lines:
        if line.kind == "total":
            continue
        heat_kw = nm3_per_h[line.name] * methane_percent / 100 * METHANE_KWH_PER_NM3
        burning[line.name] = _alight(plant, line, heat_kw > 0) & ~upset.vents(line)
        if line.kind == "engine":
            generated_kw = _generated_kw(plant, heat_kw * burning[line.name])
        if line.chamber:
            chamber_c[line.name] = _chamber_c(plant, line, heat_kw * burning[line.name], air_c)

    gas_c, gauge_kpa = _gas_conditions(plant, load, air_c, plant_on)
    used_kw = _blower_kw(plant, load, speed, air_c, plant_on)
    if plant.import_meter in ("blower and other loads", "net of the engine"):
        used_kw += _other_loads_kw(plant)
    if plant.import_meter == "net of the engine":
        used_kw, generated_kw = (used_kw - generated_kw).clip(0), (generated_kw - used_kw).clip(0)
    return Signals(
        methane_percent,
        gas_c,
        air_kpa,
        gauge_kpa,
        nm3_per_h,
        burning,
        chamber_c,
        imported_kw=used_kw,
        exported_kw=generated_kw,
    )


def _weather(plant):
    random = plant.random("weather")
    air_c = random.uniform(0, 28) + random.uniform(2, 7) * daily_wave(15)
    air_c += lag(wander(random, 2, 86_400), 1800)
    fronts_kpa = lag(wander(random, random.uniform(0.2, 0.9), 2 * 86_400), 4 * 3600)
    tide_kpa = 0.08 * np.cos((HOURS - 10) / 12 * 2 * np.pi)
    return air_c, plant.barometric_kpa + fronts_kpa + tide_kpa


def _air_pressure_fall_kpa(air_kpa):
    """A landfill breathes out while the barometer falls, and draws air in while it rises."""
    return lag(air_kpa, 8 * 3600) - air_kpa


def _flow(plant, demand, air_kpa, plant_on):
    """The flow and the blower's speed, as shares of the design's."""
    random = plant.random("flow")
    disturbance = random.uniform(0.02, 0.1) * _air_pressure_fall_kpa(air_kpa)
    disturbance += random.uniform(0.003, 0.03) * daily_wave(14)
    disturbance += wander(random, random.uniform(0.003, 0.02), 6 * 3600)
    disturbance += wander(random, log_uniform(random, 0.002, 0.015), 45)  # condensate, eddies
    # Integral action takes out all that is slower than the loop, and the drive moves instead.
    taken_out = lag(disturbance, random.uniform(20, 120)) if plant.flow_control == "PI" else 0
    surge = random.uniform(0, 0.6) * (1 - lag(plant_on, 40))
    ramp = lag(plant_on, random.uniform(10, 90)) * plant_on
    speed = demand * ramp * (1 - taken_out)
    return demand * ramp * (1 + disturbance - taken_out + surge), speed


def _methane(plant, demand, air_kpa, plant_on):
    random = plant.random("methane")
    # Pulling harder draws in air over some hours. Gas that stood in the wells comes out richer.
    points = -random.uniform(4, 15) * lag(demand - demand[0], random.uniform(2, 10) * 3600)
    points += random.uniform(1, 4) * lag(~plant_on, 2 * 3600)
    points += random.uniform(0.5, 3) * _air_pressure_fall_kpa(air_kpa)
    points += log_uniform(random, 0.15, 1.5) * daily_wave(random.uniform(12, 18))
    points += lag(wander(random, random.uniform(0.1, 0.8), 86_400), 1200)
    return np.clip(plant.methane_percent, 35 - points.min(), 69.7 - points.max()) + points


def _design_heat_kw(plant):
    return plant.design_nm3_per_h * plant.methane_percent / 100 * METHANE_KWH_PER_NM3


def _engine_heat_kw(plant):
    """At full load."""
    share = 1 if "standby" in plant.layout else plant.random("engine size").uniform(0.35, 0.6)
    return share * _design_heat_kw(plant)


def _share_out(plant, nm3_per_h, methane_percent, plant_on):
    """Each line's flow."""
    random = plant.random("sharing")
    if plant.has_engine:
        engine = _engine_flow(plant, nm3_per_h, methane_percent, plant_on)
        flows = {"engine": engine, "flare1": nm3_per_h - engine}
    elif len(plant.flares) == 2:
        second_on = ~stops(random, most=2, shortest_h=0.5, longest_h=30)
        share = 0.5 if plant.flares[0].valve else random.uniform(0.35, 0.5)
        second = nm3_per_h * (share + wander(random, 0.003, 600)) * second_on
        flows = {"flare1": nm3_per_h - second, "flare2": second}
    else:
        flows = {"flare1": nm3_per_h}
    return flows | {"collected": nm3_per_h}


def _engine_flow(plant, nm3_per_h, methane_percent, plant_on):
    random = plant.random("engine")
    tripped = stops(random, most=3, shortest_h=0.3, longest_h=12)
    # After the plant trips, the flare is lit first. The engine takes up its load over minutes.
    engine_on = plant_on & (lag(plant_on, 300) > 0.95) & ~tripped
    taken_up = lag(engine_on, random.uniform(100, 300)) * engine_on
    if "standby" in plant.layout:
        return nm3_per_h * np.where(taken_up > 0.8, 1, taken_up)
    # Its governor holds the power, so it draws more of a leaner gas.
    heat_kw = _engine_heat_kw(plant) * lag(retuned(random, 3, 0.55, 1), 120)
    heat_kw *= 1 + wander(random, 0.003, 30)
    wanted = heat_kw / METHANE_KWH_PER_NM3 / (methane_percent / 100)
    return np.minimum(wanted, 0.75 * nm3_per_h) * taken_up


def _alight(plant, line, has_gas):
    """Gas flows for a moment before it lights, and before the valve shuts on a lost flame."""
    random = plant.random(f"ignition of {line.name}")
    lit = has_gas & delayed(has_gas, random.integers(1, MINUTE))
    not_yet_lost = delayed(has_gas[::-1], random.integers(MINUTE))[::-1]
    return lit & not_yet_lost


def _generated_kw(plant, heat_kw):
    random = plant.random("generator")
    full_heat_kw = _engine_heat_kw(plant)
    idling_kw = random.uniform(0.08, 0.15) * full_heat_kw  # so part load is less efficient
    full_kw = random.uniform(0.33, 0.42) * full_heat_kw
    kw = full_kw * (heat_kw - idling_kw).clip(0) / (full_heat_kw - idling_kw)
    return kw * (1 + wander(random, 0.01, 12 * 3600) + wander(random, 0.003, 30))


def _chamber_c(plant, flare, heat_kw, air_c):
    random = plant.random(f"chamber of {flare.name}")
    load = heat_kw / _design_heat_kw(plant)
    # Natural draught draws more air as the fire grows, so the temperature rises only slowly.
    wind_c = wander(random, random.uniform(2, 12), 120) + wander(random, 5, 4 * 3600)
    flame_c = air_c + random.uniform(880, 1060) * load**0.2 + wind_c
    if plant.chamber_control == "louvres":
        setpoint_c = retuned(random, 1, 850, 1050).round(-1)
        held_c = setpoint_c + flame_c - lag(flame_c, random.uniform(30, 180))
        flame_c = np.minimum(held_c, air_c + 1350 * load**0.3 + wind_c)  # the louvres are shut
    heating_s, cooling_s = random.uniform(30, 150), random.uniform(200, 1200)
    alight = heat_kw > 0
    return lag(np.where(alight, flame_c, air_c), np.where(alight, heating_s, cooling_s))


def _gas_conditions(plant, load, air_c, plant_on):
    """The temperature and the gauge pressure after the blower, where the meters are."""
    random = plant.random("gas conditions")
    share_of_air = random.uniform(0.15, 0.6)
    flowing_c = share_of_air * air_c + (1 - share_of_air) * random.uniform(22, 38)
    flowing_c += random.uniform(4, 14) * load  # the blower's heat
    gas_c = lag(np.where(plant_on, flowing_c, air_c), 900)
    if plant.has_engine:  # a regulator holds the engine's supply
        gauge_kpa = random.uniform(8, 20) * lag(plant_on, 20) * (1 + wander(random, 0.004, 30))
    else:  # the burners' back-pressure
        gauge_kpa = log_uniform(random, 0.4, 10) * load**2
    return gas_c, gauge_kpa


def _blower_kw(plant, load, speed, air_c, plant_on):
    random = plant.random("blower")
    if plant.blower == "throttled":
        shut_in = random.uniform(0.4, 0.7)
        share = shut_in + (1 - shut_in) * load
    else:
        # The fan laws give a cube; a fixed head, or a lobe blower, gives less.
        idle, exponent = random.uniform(0.05, 0.2), random.uniform(1.5, 3)
        share = idle + (1 - idle) * speed ** (exponent - 1) * (speed + load) / 2
    share *= 1 - 0.002 * (air_c - air_c.mean())  # cold gas is denser
    share *= 1 + wander(random, 0.015, 12 * 3600) + wander(random, 0.005, 30)
    panel_kw = random.uniform(0.15, 0.6)
    return 0.85 * plant.blower_kw * share * plant_on + panel_kw


def _other_loads_kw(plant):
    """Offices by day, lights by night, and a leachate pump on a level switch."""
    random = plant.random("other loads")
    hour = HOURS % 24
    working = (hour > 7) & (hour < 17) & (HOURS < 5 * 24)
    dark = (hour < 6) | (hour > 19)
    cycles = np.cumsum(np.exp(wander(random, 0.4, 6 * 3600))) / HOUR / random.uniform(0.5, 5)
    pumping = cycles % 1 < random.uniform(0.2, 0.6)
    shares = 0.3 + random.uniform(0, 0.8) * working + 0.1 * dark + random.uniform(0, 0.8) * pumping
    size_kw = plant.blower_kw * log_uniform(random, 0.2, 4)
    return size_kw * shares * (1 + wander(random, 0.05, 900))
