"""A plant's equipment and instruments, chosen by a seed, and its site file."""

from dataclasses import dataclass

import numpy as np

from support.plants.time_series import log_uniform

GWP = 28
ADJUSTMENT_FACTOR = 0.1
GRID_TCO2_PER_MWH = 0.4
CHAMBER_LIMITS_C = (500, 1200)


@dataclass(frozen=True)
class Line:
    name: str
    kind: str
    # The names of its inputs; None for one that it lacks.
    flow: str
    chamber: str | None = None
    running: str | None = None
    valve: str | None = None


@dataclass(frozen=True)
class Plant:
    seed: int
    layout: str
    lines: tuple[Line, ...]  # the first takes gas all week, unless it trips
    design_nm3_per_h: int
    methane_percent: float
    barometric_kpa: float
    flow_control: str
    blower: str
    blower_kw: float
    chamber_control: str
    flow_meter: str
    flow_unit: str  # "m3" or "Nm3"
    flow_per_pulse: float
    pressure_unit: str
    analyser: str
    import_meter: str
    import_wh_per_pulse: int
    export_kwh_per_pulse: float
    records: str
    method: str
    moisture: str  # only the current method reads it

    @property
    def flares(self):
        return [line for line in self.lines if line.kind.endswith("flare")]

    @property
    def has_engine(self):
        return self.lines[0].kind == "engine"

    @property
    def has_total_meter(self):
        return self.lines[-1].kind == "total"

    @property
    def flow_meters(self):
        return list(dict.fromkeys(line.flow for line in self.lines))

    @property
    def flare_range_nm3_per_h(self):
        """Each flare can take all of the gas."""
        return [self.design_nm3_per_h // 10, self.design_nm3_per_h * 5 // 4]

    @property
    def loop_ranges(self):
        """The values at 4 and 20 mA, by input."""
        ranges = {"ch4": (0, 100), "gas_temp": (-20, 100)}
        ranges["gas_pressure"] = (0, 500) if self.pressure_unit == "mbarg" else (0, 1600)
        ranges |= {line.chamber: (0, 1300) for line in self.lines if line.chamber}
        if self.flow_meter == "loop":
            ranges |= dict.fromkeys(self.flow_meters, (0, 2 * self.design_nm3_per_h))
        return ranges

    @property
    def per_pulse(self):
        """What one pulse stands for, by input: m3 or Nm3 of gas, or kWh."""
        amounts = {}
        if self.flow_meter == "pulses":
            amounts |= dict.fromkeys(self.flow_meters, self.flow_per_pulse)
        if self.import_meter != "none":
            amounts["grid_in"] = self.import_wh_per_pulse / 1000
        if self.has_engine:
            amounts["grid_out"] = self.export_kwh_per_pulse
        return amounts

    @property
    def contacts(self):
        return [name for line in self.lines for name in (line.running, line.valve) if name]

    def random(self, purpose):
        """A stream for each purpose, so that a fault changes nothing else in the week."""
        return np.random.default_rng([self.seed, *purpose.encode()])


def design_plant(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        """A choice that is given twice is twice as likely."""
        return choices[random.integers(len(choices))]

    layout = pick(
        "one flare",
        "one flare",
        "two flares",
        "two flares on one meter",
        "engine, and a flare for the surplus",
        "engine, and a standby flare",
    )
    lines = _lines(layout, pick("chamber", "chamber", "both", "both", "both", "flame"))
    if pick(True, False, False):
        lines.append(Line("collected", "total", "total_flow"))
    import_meters = ["blower", "blower", "blower and other loads", "none"]
    if layout.startswith("engine"):
        import_meters += ["net of the engine"] * 3
    records = pick("controller", "controller", "controller", "15-minute rows", "15-minute rows")
    method = pick("ACM0001-v4", "ACM0001-current")
    if method == "ACM0001-current" and records != "controller":
        # This method judges a flare by the minute, so it rightly doubts any longer row.
        records, method = pick(("minute rows", method), *[(records, "ACM0001-v4")] * 2)

    design_nm3_per_h = int(round(log_uniform(random, 300, 4000), -1))
    blower_kw = round(design_nm3_per_h * random.uniform(0.008, 0.02), 1)
    # An installer chooses a pulse that comes at least every few minutes.
    wh_per_pulse = pick(*(wh for wh in (1, 10, 100, 1000) if wh <= 20 * blower_kw))
    return Plant(
        seed=seed,
        layout=layout,
        lines=tuple(lines),
        design_nm3_per_h=design_nm3_per_h,
        methane_percent=round(random.triangular(35, 48, 70), 1),
        barometric_kpa=round(random.uniform(91, 101.5), 1),
        flow_control=pick("free", "free", "PI"),
        blower=pick("throttled", "variable speed"),
        blower_kw=blower_kw,
        chamber_control=pick("louvres", "none"),
        flow_meter=pick("pulses", "loop"),
        flow_unit=pick("m3", "Nm3"),
        flow_per_pulse=pick(0.01, 0.1, 1),
        pressure_unit=pick("mbarg", "mbarg", "mbara"),
        analyser=pick("smooth", "smooth", "stepped", "stepped", "sample and hold"),
        import_meter=pick(*import_meters),
        import_wh_per_pulse=wh_per_pulse,
        export_kwh_per_pulse=pick(0.1, 1, 10),
        records=records,
        method=method,
        moisture=pick("wet", "dry", "saturated"),
    )


def _lines(layout, flare_signals):
    """A flare with only a flame contact is an open one."""
    shared = layout == "two flares on one meter"
    lines = []
    if layout.startswith("engine"):
        lines.append(Line("engine", "engine", "engine_flow", running="engine_on"))
    for name in ("flare1", "flare2") if layout.startswith("two") else ("flare1",):
        flare = Line(
            name,
            kind="open_flare" if flare_signals == "flame" else "enclosed_flare",
            flow="flares_flow" if shared else f"{name}_flow",
            chamber=None if flare_signals == "flame" else f"{name}_chamber",
            running=None if flare_signals == "chamber" else f"{name}_flame",
            valve=f"{name}_valve" if shared else None,
        )
        lines.append(flare)
    return lines


def site_text(plant):
    text = ["[site]", f'name = "Plant {plant.seed}"', 'utc_offset = "+00:00"']
    text += [f"barometric_kpa = {plant.barometric_kpa}", "[inputs]", *_inputs(plant)]
    for line in plant.lines:
        text += [f"[lines.{line.name}]", f'kind = "{line.kind}"', 'methane = "ch4"']
        text += ['temperature = "gas_temp"', 'pressure = "gas_pressure"']
        for role in ("flow", "chamber", "running", "valve"):
            if name := getattr(line, role):
                text.append(f'{role} = "{name}"')
        if line.chamber:
            lowest_c, highest_c = CHAMBER_LIMITS_C
            text += [f"min_chamber_c = {lowest_c}", f"max_chamber_c = {highest_c}"]

    text.append("[electricity]")
    for role, name in (("imported", "grid_in"), ("exported", "grid_out")):
        if name in plant.per_pulse:
            text.append(f'{role} = "{name}"')

    text += ["[method]", f'name = "{plant.method}"', f"gwp = {GWP}"]
    text.append(f"adjustment_factor = {ADJUSTMENT_FACTOR}")
    text.append(f"grid_tco2_per_mwh = {GRID_TCO2_PER_MWH}")
    text.append(f"blower_rated_kw = {plant.blower_kw}")
    if plant.method == "ACM0001-current":
        text.append(f'gas = "{plant.moisture}"')
        for flare in plant.flares:
            if flare.kind == "enclosed_flare":
                key = f"lines.{flare.name}.flow_range_nm3_per_h"
                text.append(f"{key} = {plant.flare_range_nm3_per_h}")
    return "\n".join(text) + "\n"


def _inputs(plant):
    for number, (name, amount) in enumerate(plant.per_pulse.items(), 1):
        unit = plant.flow_unit if name in plant.flow_meters else "kWh"
        yield f'{name} = {{ terminal = "P{number}", per_pulse = {amount}, unit = "{unit}" }}'
    units = {"ch4": "%", "gas_pressure": plant.pressure_unit}
    for number, (name, (low, high)) in enumerate(plant.loop_ranges.items(), 1):
        keys = f'terminal = "A{number}", range = [{low}, {high}]'
        if name in plant.flow_meters:
            yield f'{name} = {{ {keys}, unit = "{plant.flow_unit}/h", cutoff = {high / 100} }}'
        else:
            yield f'{name} = {{ {keys}, unit = "{units.get(name, "degC")}" }}'
    for number, name in enumerate(plant.contacts, 1):
        yield f'{name} = {{ terminal = "D{number}" }}'
