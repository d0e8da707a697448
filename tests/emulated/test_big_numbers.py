"""Where 31-bit integers and wrapping ticks could show, which they cannot on the unix port."""

import itertools

import pytest

from emulated import bench
from emulated.bench import await_sample, await_save
from emulated.cables import Master
from flarefw.formats.records import SITE
from support.unix_port import config_of, run_script

pytestmark = [pytest.mark.emulated, pytest.mark.xdist_group("metering")]
OLD_PULSES = 2**52 // 10_000
YEAR_2099_S = 4_070_908_800


def test_totals_times_and_ticks_pass_2_to_the_30_and_32(image, site, tmp_path):
    # The past is made on the unix port. A DS3231 ends at 2100, so this one has stopped, and
    # the controller counts on from its last sample.
    loops = [round(ma * 1e6) for ma in bench.LOOPS_MA.values()]
    past = {"time_s": 2**32 - 3, "readings": [OLD_PULSES, 2**30 - 2, 2**32 - 50, *loops, 1]}
    flash = tmp_path / "flash.bin"
    assert run_script("hardware/old_controller", config=config_of(site), flash=str(flash), **past)
    pico = bench.wired(image)
    pico.set_disk(flash.read_bytes())
    bench.flashed(pico, site)
    # At 2**30 ms both kinds of tick wrap, and so does the low word of the chip's timer.
    wrap_s = 4.3
    pico.mcu.timer._epoch_nanos = wrap_s * 1e9 - 2**30 * 1e6
    await_sample(pico)
    assert pico.now() < wrap_s - 1

    pico.pulses("P1", 300, hz=100)
    pico.pulses("P6", 100, hz=40)
    pico.pulses("P2", 5, hz=2)
    pico.run(3.1)
    await_save(pico)
    starts = [sample[0] for sample in pico.samples]
    assert starts[-1] > wrap_s + 1
    assert all(b - a == pytest.approx(1, abs=0.1) for a, b in itertools.pairwise(starts))
    master = Master(pico)
    status, totals = master.status(), master.totals()
    assert status["time_s"] - (2**32 - 3) - len(starts) in (0, 1) and status["time_s"] > 2**32
    assert (status["imported_wh"], status["exported_wh"]) == (2**32 + 50, 2**30 + 3)
    assert totals["gas_ml"] == (OLD_PULSES + 300) * 10_000
    assert totals["gas_ml_32"] == (OLD_PULSES + 300) // 100 % 10**9
    burnt_ml = (OLD_PULSES + 300) * bench.NORMAL_ML_A_PULSE / 2
    assert totals["burnt_ml"] == pytest.approx(burnt_ml, abs=3)
    assert (totals["unmeasured_s"], status["faulty_inputs"]) == (0, 0)

    pico.usb.send(b"#clock %d\r" % YEAR_2099_S)  # which also ends the minute
    pico.run(2, lambda: b'"clock_set": true' in pico.usb.heard)
    assert pico.rtc.time_s - YEAR_2099_S in (0, 1)
    minute = master.minutes()[-1]
    assert (minute["start_s"], minute[SITE, "imported_wh"]) == (2**32 - 3, 100)
    assert minute[0, "methane_ml"] == pytest.approx(150 * bench.NORMAL_ML_A_PULSE, abs=1)
    assert master.status()["time_s"] - YEAR_2099_S in range(5)
