"""A US site, and the short way from chosen minutes to a statement."""

import numpy as np

import flaremeter
from support.cases import write_site
from support.synthetic import Recorder

DAY = "2027-01-01"
INPUTS = """
[site]
name = "North <landfill>"
utc_offset = "-05:00"
barometric_kpa = 100

[inputs]
flow = { terminal = "P1", per_pulse = 0.01, unit = "Nm3" }
slow_flow = { terminal = "P2", per_pulse = 10, unit = "Nm3" }
raw_flow = { terminal = "P3", per_pulse = 0.01, unit = "m3" }
ch4 = { terminal = "A1", range = [0, 100], unit = "%" }
gas_temp = { terminal = "A2", range = [0, 100], unit = "degC" }
gas_pressure = { terminal = "A3", range = [0, 250], unit = "mbarg" }
chamber = { terminal = "A4", range = [0, 1200], unit = "degC" }
flame = { terminal = "D1" }
total_flow = { terminal = "P4", per_pulse = 0.01, unit = "Nm3" }
"""


def device(name="flare", kind="enclosed_flare", flow="flow", proofs=("chamber", "running")):
    wired = {"flow": flow, "methane": "ch4", "chamber": "chamber", "running": "flame"}
    wired = {role: wired[role] for role in ("flow", "methane", *proofs)}
    if flow == "raw_flow":
        wired |= {"temperature": "gas_temp", "pressure": "gas_pressure"}
    keys = "".join(f'{role} = "{source}"\n' for role, source in wired.items())
    return f'[lines.{name}]\nkind = "{kind}"\n{keys}'


FACTS = "[compliance.lines.flare]\nmakers_efficiency = 0.995\ntest_chamber_c = 900\n"


def reply(finding, subject, first="2026-01-01", last="2027-12-31"):
    return (
        f'[[replies]]\nfinding = "{finding}"\nsubject = "{subject}"\nfrom = {first}\nto = {last}\n'
        'tco2e = 0\nreason = "Checked"\napproved_by = "The manager"\n'
    )


# Most tests choose readings that never move, to keep their figures round.
STEADY = "".join(
    reply("frozen_reading", name)
    for name in ("flow", "raw_flow", "slow_flow", "ch4", "gas_temp", "gas_pressure", "chamber")
)


def shutdown(start, end, more=""):
    when = f"from = {DAY}T{start}:00\nto = {DAY}T{end}:00"
    return f'[[compliance.shutdowns]]\n{when}\nreason = "=Blower repair"\n{more}\n'


def minutes(usual, *changes):
    """A value for each minute of a day. A change is its first hour, its last, and its value."""
    values = np.full(1440, usual, type(usual) if isinstance(usual, bool) else float)
    for start_h, end_h, value in changes:
        values[round(start_h * 60) : round(end_h * 60)] = value
    return values


def with_fault(columns, role, rows):
    """As a controller books these minutes, when this input is faulty."""
    bit = 1 << ("flow", "methane", "temperature", "pressure", "chamber").index(role)

    def faulty(seconds, normalised):
        own = columns(seconds, normalised)
        changed = {"flags": own["flags"] | bit, "unburnt_ml": own["methane_ml"]}
        if role == "chamber":
            changed |= {"chamber_ck": 0, "operating_s": 0}
        else:
            changed |= dict.fromkeys(("normal_ml", "methane_ml", "unburnt_ml"), 0)
            gas_ml = own["gas_ml"] * (role != "flow")
            changed |= {"gas_ml": gas_ml, "unmeasured_ml": gas_ml, "unmeasured_s": seconds}
            changed["unmeasured_methane_ppm"] = own["methane_ml"] / own["normal_ml"] * 1e6
        return own | {name: np.where(rows, new, own.get(name, 0)) for name, new in changed.items()}

    return faulty


class UsSite(Recorder):
    """It has no [method]."""

    def __init__(self, folder, lines=None, more=FACTS, replies=STEADY):
        self.site_file = write_site(folder, f"{INPUTS}\n{lines or device()}\n{replies}{more}")
        self.archive = folder / "archive.db"
        super().__init__(self.site_file)

    def statement(self, rule, first=DAY, last=None, out=None):
        if not self.archive.exists():
            self.save(self.archive)
        given = (self.site_file, self.archive, first, last or first, rule, out)
        return flaremeter.compliance_statement(*given).summary
