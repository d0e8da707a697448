"""A site on the bench, and a board that is metering it."""

import flaremeter
from emulated.pico import Pico

SITE = """
[site]
name = "Bench"
utc_offset = "+00:00"

[inputs]
flow = { terminal = "P1", per_pulse = 0.01, unit = "m3" }
reed = { terminal = "P2", per_pulse = 1, unit = "Wh", debounce_ms = 10 }
fast = { terminal = "P6", per_pulse = 1, unit = "Wh" }
ch4 = { terminal = "A1", range = [0, 100], unit = "%" }
gas_temp = { terminal = "A2", range = [0, 100], unit = "degC" }
pressure = { terminal = "A4", range = [0, 200], unit = "kPaa" }
chamber = { terminal = "A7", range = [0, 1200], unit = "degC" }
flame = { terminal = "D3" }

[lines.flare]
kind = "enclosed_flare"
flow = "flow"
methane = "ch4"
temperature = "gas_temp"
pressure = "pressure"
chamber = "chamber"
running = "flame"

[electricity]
imported = "fast"
exported = "reed"

[method]
name = "ACM0001-v4"
gwp = 21
adjustment_factor = 0.2
grid_tco2_per_mwh = 0.5
"""
LOOPS_MA = {"A1": 12, "A2": 8, "A4": 11.5, "A7": 16}  # 50 %, 25 degC, 93.75 kPa, 900 degC
NORMAL_ML_A_PULSE = 10_000 * 93.75 / 101.325 * 273.15 / 298.15


def wired(uf2, time_s=None):
    """A blank board, with the flare alight."""
    pico = Pico(uf2, time_s)
    for terminal, ma in LOOPS_MA.items():
        pico.set_loop(terminal, ma)
    pico.set_input("D3", True)
    return pico


def flashed(pico, site):
    pico.load(flaremeter.build_bundle(site, "pico").files)
    return pico


def await_sample(pico, patience_s=5):
    samples = len(pico.samples)
    pico.run(patience_s, lambda: len(pico.samples) > samples)


def await_save(pico):
    """Have the totals saved, and so shown, by a moment's warning of a failing supply."""
    await_sample(pico)
    pico.run(0.1)
    pico.set_input("supply_fail", True)
    pico.run(0.03)
    pico.set_input("supply_fail", False)
    pico.run(0.25)
