"""What a clock's steps say of its records. Each setting of the clock is numbered from 1."""

from types import SimpleNamespace

import pytest

from flarefw.formats import events
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.clock_errors import Step, find_misdated, find_steps, skipped_time

DAY_S = 86_400
T = 100 * DAY_S


def history(*happened, dated_later=()):
    shifts_s = dict.fromkeys(dated_later, 0)
    return SimpleNamespace(serial="A", latest_description=None, events=happened, shifts_s=shifts_s)


def event(old, new, era=3, kind=events.CLOCK, subject=events.BY_MODBUS, text=b""):
    return SimpleNamespace(
        kind=kind, old=old, new=new, time_s=new, era=era, subject=subject, text=text
    )


def move(start_s, end_s, shift_s, era=None, kind="move"):
    return Adjustment(1, kind, start_s, end_s, "", "", shift_s=shift_s, clock_era=era)


def step(era, size_s, at_boot=False, moves=()):
    return Step("A", era, T, T + size_s, at_boot, moves, size_s)


def extents(**lengths_s):
    return {("A", int(name[-1])): (T, T + length_s) for name, length_s in lengths_s.items()}


def blamed(steps, known=None, **lengths_s):
    lengths_s = {f"era{era}": 2 * DAY_S for era in range(1, 8)} | lengths_s
    found = find_misdated(known or history(), steps, extents(**lengths_s))
    return [(each.setting, each.shift_s) for each in found]


def test_a_slew_and_a_first_setting_are_no_steps():
    happened = [
        event(T, T + 2),
        event(T, T - 1),
        event(T, T + 900, text=events.WAS_UNTRUSTED),
        event(T, T + 900, kind=events.BOOT),
        event(T, T + 900, kind=events.MAINTENANCE),
        event(T, T - 3),
    ]
    assert list(find_steps(history(*happened), [])) == [Step("A", 3, T, T - 3, False, (), -3)]


@pytest.mark.parametrize(("size_s", "unexplained_s"), [(-500, -500), (500, 0)])
def test_a_step_at_boot_ends_the_setting_before_and_a_later_time_is_only_an_outage(
    size_s, unexplained_s
):
    (found,) = find_steps(history(event(T, T + size_s, subject=events.BY_BOOT)), [])
    assert (found.setting, found.at_boot, found.unexplained_s) == (2, True, unexplained_s)


@pytest.mark.parametrize(
    ("adjustment", "unexplained_s"),
    [
        (move(0, T, 3000), 600),
        (move(0, T - 120, 3000, era=3), 600),
        (move(0, T - 121, 3000), 3600),
        (move(0, T, 3000, era=4), 3600),
        (move(0, T, 3000, kind="leave_out"), 3600),
        (move(T + 3720, 2 * T, -3000, era=4), 600),
        (move(T + 3721, 2 * T, -3000), 3600),
    ],
)
def test_a_move_that_ends_within_two_minutes_explains_its_part_of_a_step(adjustment, unexplained_s):
    (found,) = find_steps(history(event(T, T + 3600)), [adjustment])
    assert (found.unexplained_s, len(found.moves)) == (unexplained_s, unexplained_s == 600)


def test_a_step_that_stands_blames_the_records_before_it():
    assert blamed([step(3, 3600)]) == [(3, 3600)]
    assert blamed([step(3, 2), step(4, -1)]) == []
    assert blamed([step(3, 3600)], history(dated_later=[2])) == [(3, 3600), (2, 3600)]
    assert blamed([step(3, -3600, at_boot=True)]) == [(4, 3600)]


@pytest.mark.parametrize(
    ("later", "since_s", "out_by_s"),
    [
        ([step(4, 5)], DAY_S, 3605),
        ([step(4, 5)], DAY_S + 1, 3600),  # drift can explain it
        ([step(4, -17)], 2 * DAY_S, 3600),
        ([step(4, -18)], 2 * DAY_S, 3582),
        ([step(4, 900)], 92 * DAY_S, 4500),
        ([step(4, 900), step(5, 100)], 92 * DAY_S + 1, 3600),
        ([step(4, 900), step(5, 100)], 60, 4600),
        ([step(4, 900), step(5, -880), step(6, 100)], 60, 3700),  # one is undone
        ([step(4, -500, at_boot=True), step(5, 100)], 60, 3600),
    ],
)
def test_a_clock_that_is_set_right_in_several_steps_was_out_by_all(later, since_s, out_by_s):
    assert blamed([step(3, 3600), *later], era4=since_s)[0] == (3, out_by_s)


def test_a_step_that_is_undone_blames_only_the_time_between():
    assert blamed([step(3, 3600), step(4, -3540)]) == [(4, -3540)]
    assert blamed([step(3, 3600), step(4, -3539)]) == [(3, 61), (4, -3539)]
    assert blamed([step(3, 500_000), step(4, -499_500)]) == [(4, -499_500)]
    assert blamed([step(3, 500_000), step(4, -499_499)])[0] == (3, 501)
    three = [step(3, 3600), step(4, -1000), step(5, -2600), step(6, 70)]
    assert blamed(three) == [(4, -3600), (5, -2600), (6, 70)]


def test_a_clock_that_fell_behind_at_boot_is_mended_by_any_setting_beyond_it():
    assert blamed([step(3, -3600, at_boot=True), step(4, 9000)]) == [(4, 9000)]
    assert blamed([step(3, -3600, at_boot=True), step(4, 900)]) == [(4, 3600), (4, 900)]


@pytest.mark.parametrize(
    ("fast_s", "outage_s", "era", "boot_day", "blamed_from_day"),
    [
        (7 * DAY_S + 1, 7 * DAY_S - 59, 3, 20, 20),
        (8 * DAY_S, 9 * DAY_S, 3, 20, 20),
        (7 * DAY_S + 1, 7 * DAY_S - 60, 3, 20, 0),
        (7 * DAY_S, 9 * DAY_S, 3, 20, 0),
        (DAY_S, 9 * DAY_S, 3, 20, 0),
        (8 * DAY_S, 9 * DAY_S, 2, 20, 0),
        (8 * DAY_S, 9 * DAY_S, 4, 20, 0),
        (8 * DAY_S, 9 * DAY_S, 3, 30, 0),
        (8 * DAY_S, 9 * DAY_S, 3, 31, 0),
        (8 * DAY_S, 9 * DAY_S, 3, -1, 0),
    ],
)
def test_a_jump_of_over_a_week_spares_the_records_before_an_outage_as_long(
    fast_s, outage_s, era, boot_day, blamed_from_day
):
    boot_s = T + boot_day * DAY_S
    happened = event(1, boot_s - DAY_S), event(boot_s - outage_s, boot_s, era, events.BOOT)
    (found,) = find_misdated(history(*happened), [step(3, -fast_s)], extents(era3=30 * DAY_S))
    assert found.start_s == T + blamed_from_day * DAY_S


@pytest.mark.parametrize(
    ("one", "skipped"),
    [
        (step(3, DAY_S), [(T, T + DAY_S)]),
        (step(3, 1), [(T, T + 1)]),
        (step(3, DAY_S + 1), []),
        (step(3, 600, moves=(move(0, T, 1),)), []),
        (step(3, -600), []),
    ],
)
def test_a_forward_step_of_up_to_a_day_leaves_no_gas_missing(one, skipped):
    assert list(skipped_time([one], [], {})) == skipped


@pytest.mark.parametrize(
    ("before_s", "since_s", "at_boot", "is_skipped"),
    [
        (900, 899, False, True),
        (900, 900, False, False),
        (9, 99, False, False),
        (99, 9, True, False),
    ],
)
def test_a_last_setting_with_few_records_may_itself_be_wrong(
    before_s, since_s, at_boot, is_skipped
):
    steps = [step(1, -9), step(3, 5 * DAY_S, at_boot)]
    skipped = skipped_time(steps, [], extents(era3=before_s, era4=since_s))
    assert list(skipped) == [(T - 5 * DAY_S, T - 5 * DAY_S + since_s)] * is_skipped
