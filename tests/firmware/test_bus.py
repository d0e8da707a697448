"""The Modbus server on MicroPython, on a modelled line. Frames and CRCs come from pymodbus."""

import itertools
import random
import struct

import pytest
from pymodbus.framer import FramerRTU

from support.cases import PEDREIRA
from support.unix_port import config_of, run_script

CHARACTER_US = 11_000_000 // 19200
GAP_US = 3.5 * 11e6 / 19200


def frame(pdu, address=1):
    return FramerRTU(None).encode(bytes.fromhex(pdu), address, 0)


READ = frame("03 0000 0002")
MARKER = frame("03 04" + b"FLAR".hex())
OTHERS = [(frame("03 0000 0020", 2), 4000), (frame("03 40" + "01" * 64, 2), 4000)]


def scene(*parts, start_us=100_000, **options):
    """Each part is bytes, and the microseconds of silence after them."""
    traffic, at_us = [], start_us
    for data, silence_us in parts:
        traffic.append((round(at_us), data.hex()))
        at_us += len(data) * CHARACTER_US + silence_us
    return {"traffic": traffic, "until_us": round(at_us) + 300_000} | options


def play(*scenes, site=PEDREIRA):
    return run_script("bus", heap="2M", config=config_of(site), scenes=scenes)


def replies(result):
    return [bytes.fromhex(data) for _, data in result["sent"]]


def ask(*requests):
    """The reply to each request; b"" for none."""
    asked = scene(*((request, 170_000) for request in requests))
    (result,) = play(asked)
    starts = [at for at, _ in asked["traffic"]] + [asked["until_us"]]
    return [
        b"".join(bytes.fromhex(data) for at, data in result["sent"] if start < at < end)
        for start, end in itertools.pairwise(starts)
    ]


COMMAND = "10 03e8 000e 1c" + "00" * 28
EXCEPTIONS = {
    "03 0000 0000": 3,  # no registers
    "04 0000 007e": 3,  # 126 registers
    "03 0257 0002": 2,  # runs past the map
    "03 ffff 007d": 2,
    "03 0000": 3,  # too short
    "03 0000 0001 55aa": 3,  # too long
    "01 0000 0001": 1,
    "02 0000 0001": 1,
    "05 0000 ff00": 1,
    "0f 0000 0001 01 01": 1,
    "07": 1,
    "08 0000 1234": 1,
    "14 07 06 0001 0000 0001": 1,
    "06 00c8 0000": 2,  # a total
    "06 03e8 0001": 2,  # part of a command
    "10 00c8 0001 02 0000": 2,
    "10 0fa0 0001 02 0000": 2,
    "10 03e8 000e 02 0000": 3,  # the byte count disagrees with the quantity
    "10 03e8 0001 04 0000": 3,  # or with the data
    "10 03e8 0000 00": 3,
    "10": 3,
    COMMAND: 1,  # this controller has no key
    "2b 0d 01 00": 1,
    "2b 0e 05 00": 3,
    "2b 0e 04 03": 2,
    "41 05 00000001 0000": 2,  # no such log
}


def test_exceptions_follow_the_specification():
    expected = [
        frame(f"{int(pdu[:2], 16) | 0x80:02x}{code:02x}") for pdu, code in EXCEPTIONS.items()
    ]
    answers = ask(*map(frame, EXCEPTIONS))
    assert dict(zip(EXCEPTIONS, answers, strict=True)) == dict(
        zip(EXCEPTIONS, expected, strict=True)
    )


def test_functions_3_and_4_read_one_map_that_starts_with_its_marker_and_version():
    holding, inputs, last = ask(frame("03 0000 007d"), frame("04 0000 007d"), frame("04 0257 0001"))
    assert holding[:9] == b"\x01\x03\xfaFLAR\x00\x01"
    assert len(holding) == 255 and holding[2:-2] == inputs[2:-2]
    assert last == frame("04 02 0000")


def test_device_identification():
    report, stream, single, restarted = ask(*map(frame, ("11", "2b0e0100", "2b0e0401", "2b0e0155")))
    assert report[2] == len(report) - 5 and report[4] == 0xFF and b"flaremeter" in report
    assert stream.startswith(bytes.fromhex("01 2b0e01 81 0000 03 000a") + b"flaremeter\x01\x0f")
    assert single == frame("2b0e04 81 0000 01 010f" + b"flare-gas meter".hex())
    assert restarted == stream


def test_no_reply_to_broadcasts_other_stations_bad_crcs_or_replies():
    silent = [
        frame("03 0000 0002", 0),
        frame(COMMAND, 0),
        frame("07", 0),
        frame("03 0000 0002", 2),
        READ[:-1] + b"\x55",
        frame("83 02"),
        frame("10 0000 0004 08" + READ.hex(), 2),  # our request, as another station's data
    ]
    assert ask(*silent, READ) == [b""] * len(silent) + [MARKER]


@pytest.mark.parametrize("ticks_us", [0, 2**30 - 106_000])
def test_the_reply_waits_for_the_gap_even_across_a_tick_wrap(ticks_us):
    (result,) = play(scene((READ, 0), ticks_us=ticks_us))
    delay_us = result["sent"][0][0] - (100_000 + len(READ) * CHARACTER_US)
    assert GAP_US <= delay_us < GAP_US + 1000


def test_a_request_is_found_after_noise_half_a_frame_and_stray_bytes():
    noise = random.Random(1).randbytes(700)
    scenes = [
        scene((before, silence_us), (READ + after, 0))
        for before in (noise, READ[:5], b"\0", b"\xff", b"\x01", frame("03 0000 0002", 2))
        for silence_us in (0, 3000)
        for after in (b"", b"\0")
    ]
    assert [replies(result) for result in play(*scenes)] == [[MARKER]] * len(scenes)


def test_our_own_echo_is_ignored():
    requests = [READ, frame("03 0000 007d"), frame("07"), frame("11"), frame("2b0e0100")]
    pauses = [(request, 200_000) for request in requests]
    # The last request follows so closely that it runs together with an echo.
    (result,) = play(scene(*pauses, (READ, 8000), (READ, 0), echo=True))
    assert [reply[1] for reply in replies(result)] == [3, 3, 0x87, 0x11, 0x2B, 3, 3]


def test_stale_requests_are_dropped():
    frozen = scene((READ, 3_200_000), (frame("04 0000 0002"), 0), freeze=[90_000, 3_000_000])
    overtaken = scene((READ, 30_000), *OTHERS, freeze=[90_000, 100_000])
    first, second = play(frozen, overtaken)
    assert [reply[1] for reply in replies(first)] == [4]
    assert first["samples"] == 3  # it catches up
    assert replies(second) == []


def test_every_request_is_answered_on_a_busy_shared_line():
    """The line never rests. A master waits for our reply for as long as a flash write takes."""
    (result,) = play(scene(*[*OTHERS, (READ, 200_000 - 45_000)] * 320))
    assert replies(result) == [MARKER] * 320
    assert len(result["stalls"]) > 8 and result["samples"] > 65


def test_constant_polling_costs_no_sample_and_gets_no_wrong_answer():
    addresses = [index % 120 for index in range(3000)]
    polls = scene(
        *(
            (frame(f"03 0000 {n + 1:04x}"), (2 * n + 7) * CHARACTER_US + 16_000)
            for n in addresses[:260]
        )
    )
    (result,) = play(polls)
    assert result["samples"] == polls["until_us"] // 1_000_000
    assert result["unsaved_s"] <= 9
    assert result["held_us"] < CHARACTER_US  # the driver is released at once
    for at_us, data in result["sent"]:
        asked = bytes.fromhex(max(item for item in polls["traffic"] if item[0] < at_us)[1])
        assert bytes.fromhex(data)[2] == 2 * asked[5]
        end_us = at_us + len(data) / 2 * CHARACTER_US
        assert not any(at_us <= start < end_us for start, _ in result["stalls"])
    assert len(result["sent"]) >= 257


def test_a_babbling_line_costs_no_sample_and_no_checkpoint():
    rng = random.Random(2)
    babble = scene(*((rng.randbytes(200), 0) for _ in range(190)), (b"x", 3000), (READ, 0))
    (result,) = play(babble)
    assert result["samples"] == babble["until_us"] // 1_000_000 > 20
    assert result["unsaved_s"] <= 9
    assert replies(result) == [MARKER]


def test_at_a_low_baud_rate_a_long_reply_delays_no_checkpoint():
    site = PEDREIRA.read_text().replace("19200", "1200")
    traffic = [(at_ms * 1000, frame("03 0000 007d").hex()) for at_ms in range(500, 20_000, 2600)]
    (result,) = play({"traffic": traffic, "until_us": 22_500_000}, site=site)
    assert (len(result["sent"]), result["samples"]) == (len(traffic), 22)
    assert result["unsaved_s"] <= 9


def test_fuzzed_frames_get_well_formed_replies_or_none():
    rng = random.Random(3)
    requests = []
    for _ in range(500):
        function = rng.choice([3, 4, 6, 16, 17, 43, 65, rng.randrange(256)])
        body = rng.randbytes(rng.choice([0, 1, 3, 4, 7, rng.randrange(40)]))
        body = bytes(byte % rng.choice([2, 6, 256]) for byte in body)
        request = bytearray(frame(f"{function:02x}{body.hex()}"))
        if rng.random() < 0.2:
            request[rng.randrange(len(request))] ^= 1 << rng.randrange(8)
        requests.append(bytes(request))
    answers = ask(*requests)
    for request, answer in zip(requests, answers, strict=True):
        valid = FramerRTU.compute_CRC(request) == 0 and 0 < request[1] < 128
        if valid:
            assert FramerRTU.compute_CRC(answer) == 0 and len(answer) <= 256, request.hex()
            assert struct.unpack_from("BB", answer) in ((1, request[1]), (1, request[1] | 0x80))
        else:
            assert answer == b"", request.hex()
