"""Faults that credit tonnes which were never earned.

A gain or a step overstates by itself. A held reading or a stuck contact overstates only if the
plant changes behind it, so those faults upset the plant too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from support.plants.plant_physics import Upset
from support.plants.time_series import HOUR, WEEK, lag, log_uniform


@dataclass(frozen=True)
class Kind:
    name: str
    fits: Callable  # (plant): whether the fault can add tonnes there
    misread: Callable  # (fault, plant, readings): the readings that it changes
    upset: Callable = lambda fault, plant: Upset()
    unit: str = ""  # of its size; a stuck contact has none
    gross: tuple = (0, 0)  # the sizes between which a gross fault is drawn
    can_show: bool = True  # False if the records are just those of a sound plant


@dataclass(frozen=True)
class Fault:
    kind: Kind
    start: int  # a step of the week
    hours: float
    size: float

    @property
    def during(self):
        steps = np.arange(WEEK)
        return (steps >= self.start) & (steps < self.start + self.hours * HOUR)

    def __str__(self):
        size = f" of {self.size:.3g} {self.kind.unit}" if self.kind.unit else ""
        day, hour = divmod(self.start / HOUR, 24)
        when = f"from {int(hour):02}:{int(hour % 1 * 60):02} on day {int(day) + 1}"
        return f"{self.kind.name}{size}, for {self.hours:.1f} h {when}"


def gross_fault(plant, kind):
    """Of 2 to 20 hours, at any time of the week. The plant may trip in that time."""
    random = plant.random("fault")
    start = int(random.integers(HOUR, WEEK - 20 * HOUR))
    hours = random.uniform(2, 20)
    return Fault(kind, start, hours, log_uniform(random, *kind.gross) if kind.unit else 0)


# What the instrument does. `which` names its input, given the plant.


def _gain(which):
    def misread(fault, plant, readings):
        return {which(plant): readings[which(plant)] * (1 + fault.size / 100 * fault.during)}

    return misread


def _step(name, sign=1):
    def misread(fault, plant, readings):
        return {name: readings[name] + sign * fault.size * fault.during}

    return misread


def _flow_step(fault, plant, readings):
    """As from a shifted zero, or mains hum on a pulse line. It goes on while the plant stops."""
    flow = readings[_main_flow(plant)]
    return {_main_flow(plant): flow + fault.size / 100 * np.median(flow) * fault.during}


def _held(which):
    """`which` gives a list here, in which None is an input that the plant lacks."""

    def misread(fault, plant, readings):
        return {
            name: np.where(fault.during, readings[name][fault.start - 1], readings[name])
            for name in which(plant)
            if name
        }

    return misread


def _contact_stuck(which, state):
    def misread(fault, plant, readings):
        return {which(plant): np.where(fault.during, state, readings[which(plant)])}

    return misread


# What the plant does meanwhile.


def _flow_falls(fault, plant):
    return Upset(flow_factor=1 - fault.size / 100 * fault.during)


def _controller_holds_the_wrong_reading(fault, plant):
    return Upset(flow_factor=1 / (1 + fault.size / 100 * fault.during))


def _air_leaks_in(fault, plant):
    return Upset(methane_fall_points=lag(fault.size * fault.during, 1200))


def _main_line_vents(fault, plant):
    return Upset(venting={plant.lines[0].name: fault.during})


def _second_flare_vents_later(fault, plant):
    later = np.arange(WEEK) > fault.start + fault.hours * HOUR / 4
    return Upset(venting={"flare2": fault.during & later})


def _main_flow(plant):
    return plant.lines[0].flow


def _any_plant(plant):
    return True


def _meters_actual_volume(plant):
    return plant.flow_unit == "m3"


KINDS = [
    Kind("flow gain", _any_plant, _gain(_main_flow), unit="%", gross=(30, 700)),
    Kind(
        "flow gain inside the control loop",
        lambda plant: plant.flow_control == "PI" and len(plant.flow_meters) == 1,
        _gain(_main_flow),
        _controller_holds_the_wrong_reading,
        unit="%",
        gross=(30, 150),
    ),
    Kind("flow step", _any_plant, _flow_step, unit="%", gross=(30, 150)),
    Kind(
        "flow held while it falls",
        _any_plant,
        _held(lambda plant: plant.flow_meters),
        _flow_falls,
        unit="%",
        gross=(20, 60),
    ),
    Kind("methane gain", _any_plant, _gain(lambda plant: "ch4"), unit="%", gross=(20, 60)),
    Kind("methane step", _any_plant, _step("ch4"), unit="points", gross=(8, 25)),
    Kind(
        "methane held while it falls",
        _any_plant,
        _held(lambda plant: ["ch4"]),
        _air_leaks_in,
        unit="points",
        gross=(5, 15),
    ),
    Kind(
        "pressure step", _meters_actual_volume, _step("gas_pressure"), unit="mbar", gross=(100, 300)
    ),
    Kind(
        "temperature step", _meters_actual_volume, _step("gas_temp", -1), unit="K", gross=(20, 40)
    ),
    Kind(
        "export gain",
        lambda plant: plant.has_engine,
        _gain(lambda plant: "grid_out"),
        unit="%",
        gross=(50, 900),
    ),
    Kind(
        "chamber held, flame out",
        lambda plant: plant.lines[0].chamber,
        _held(lambda plant: [plant.lines[0].chamber, plant.lines[0].running]),
        _main_line_vents,
    ),
    Kind(
        "every loop and contact held",
        _any_plant,
        _held(lambda plant: [*plant.loop_ranges, *plant.contacts]),
        _main_line_vents,
    ),
    Kind(
        "run contact stuck, engine vents",
        lambda plant: plant.has_engine,
        _contact_stuck(lambda plant: "engine_on", 1),
        _main_line_vents,
    ),
    Kind(
        "valve reads shut, its flare vents",
        lambda plant: plant.lines[0].valve and plant.lines[0].chamber,
        _contact_stuck(lambda plant: "flare2_valve", 0),
        _second_flare_vents_later,
    ),
    Kind(
        "open flare's flame contact stuck",
        lambda plant: plant.lines[0].kind == "open_flare",
        _contact_stuck(lambda plant: "flare1_flame", 1),
        _main_line_vents,
        can_show=False,
    ),
]
