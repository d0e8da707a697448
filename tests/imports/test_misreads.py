"""Files whose columns or rows are not what they seem, beside sound files that look like them."""

import datetime

import numpy as np
import pytest
from pytest import approx

from flaremeter import InputError
from support.cases import SIMPLE_SITE
from support.imports import HOT_SITE, Desk, codes, utc_s

START = datetime.datetime(2024, 3, 14)
END = '[time]\nstamp = "end"\n'
TOTALISER = END + '[columns]\nflow = { column = "flow", totaliser = true }'
SITE = HOT_SITE.replace('[electricity]\nimported = "blower"', "").replace("blower =", "# blower =")
LOOP_SITE = SITE.replace(
    '"P1", per_pulse = 0.01, unit = "Nm3"', '"A2", range = [0, 20000], unit = "Nm3/h"'
)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, SITE)


def at(hours):
    return START + datetime.timedelta(hours=float(hours))


def log(hours, flows, heading="flow", **more):
    """At 50 % methane, with a hot chamber."""
    rows = zip(map(at, hours), flows, *more.values(), strict=True)
    lines = [",".join(map(str, row)) + ",50,900" for row in rows]
    return "\n".join([",".join(["time", heading, *more, "ch4", "chamber"]), *lines])


def read(desk, text, mapping=END):
    """The gas in Nm3, and the findings' codes."""
    result = desk.load(text, mapping, dry_run=True)
    return result.previews[0].lines["flare"].gas_nm3, set(codes(result.findings))


def noisy(count, mean=600):
    return np.random.default_rng(count).uniform(0.93 * mean, 1.07 * mean, count).round(1)


def so_far(gas, period, first=0):
    """A total that is cleared after each `period` readings, of which `first` are already past."""
    totals, total = [], 600 * first
    for number, amount in enumerate(gas, first):
        total = amount if number % period == 0 else total + amount
        totals.append(round(total, 1))
    return totals


# Hours a row, rows from reset to reset, rows since the last reset, rows in all, the first's hour.
SCHEDULES = {
    "each midnight": (1, 24, 0, 72, 1),
    "one midnight": (1, 24, 10, 30, 11),
    "a gas day from 06:00": (1, 24, 18, 60, 1),
    "one gas day after the file's first": (1, 24, 0, 40, 7),
    "each shift": (0.25, 32, 5, 96, 7.5),
    "each hour": (1 / 12, 12, 3, 48, 4 / 12),
    "the end of March": (24, 31, 13, 25, 24),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_totaliser_that_resets_on_a_schedule_loses_nothing(desk, name):
    step, period, first, count, first_hour = SCHEDULES[name]
    gas = noisy(count)
    text = log(first_hour + step * np.arange(count), so_far(gas, period, first))
    total, found = read(desk, text, TOTALISER)
    assert (total, found - {"hidden_flameout"}) == (approx(gas[1:].sum()), set())


@pytest.mark.parametrize("name", SCHEDULES)
def test_such_a_totaliser_is_refused_if_it_was_not_declared(desk, name):
    step, period, first, count, first_hour = SCHEDULES[name]
    text = log(first_hour + step * np.arange(count), so_far(noisy(count, 300), period, first))
    with pytest.raises(InputError, match="totaliser = true"):
        read(desk, text)


def test_it_is_refused_too_where_only_the_site_file_says_that_it_is_a_rate(tmp_path):
    text = log(range(1, 49), so_far(noisy(48), 24))
    with pytest.raises(InputError, match="totaliser = true"):
        read(Desk(tmp_path, LOOP_SITE), text)


def test_a_wrong_reading_hides_no_totaliser_and_is_no_reset(desk):
    gas = noisy(72)
    totals = so_far(gas, 24)
    totals[10], totals[34] = 0, 12  # a day apart, as a schedule would have them
    text = log(range(1, 73), totals)
    with pytest.raises(InputError, match="totaliser = true"):
        read(desk, text)
    found = {"totaliser_zero", "totaliser_backwards"}
    assert read(desk, text, TOTALISER) == (approx(gas[1:].sum()), found)


@pytest.mark.parametrize("wrong", [[0], [7], [7, 0, 0], [0, 7, 0]])
def test_wrong_readings_at_midnight_are_no_reset(desk, wrong):
    totals = list(range(600, 6600, 600))
    totals[4 : 4 + len(wrong)] = wrong
    assert read(desk, log(range(21, 31), totals), TOTALISER)[0] == approx(5400)


@pytest.mark.parametrize("share_left", [0, 0.5])
def test_a_reset_before_the_days_last_reading_is_a_finding(desk, share_left):
    gas = np.full(72, 600.0)
    gas[::24] *= share_left
    found = read(desk, log(range(72), so_far(gas, 24)), TOTALISER)
    assert found == (approx(gas[1:].sum()), {"totaliser_zero"})


@pytest.mark.parametrize(
    "day",
    [
        np.linspace(500, 700, 24),
        np.linspace(200, 900, 24),
        [0] * 8 + [150, *noisy(14), 300],
        600 + 200 * np.sin(np.arange(24) / 24 * 2 * np.pi),
    ],
)
def test_a_flow_that_rises_through_the_day_is_no_totaliser(desk, day):
    gas = np.tile(day, 3).round(1)
    assert read(desk, log(range(1, 73), gas)) == (approx(gas.sum()), set())


def test_a_file_or_a_mapping_can_say_that_a_column_is_no_totaliser(desk):
    ramps = [*range(50, 1250, 50)] * 2
    sound = (approx(sum(ramps)), set())
    assert read(desk, log(range(1, 49), ramps, "flow (Nm3/h)")) == sound
    assert read(desk, log(range(1, 49), ramps), TOTALISER.replace("true", "false")) == sound


def points(minutes_late, flows, names, *, grouped=False):
    """Twelve hourly rows of each point. The first point's gas is noisy(12)."""
    rows = [
        (hour + late / 60, round(gas * flow / 600, 1), name)
        for late, flow, name in zip(minutes_late, flows, names, strict=True)
        for hour, gas in enumerate(noisy(12), 1)
    ]
    hours, gas, labels = zip(*(rows if grouped else sorted(rows)), strict=True)
    return log(hours, gas, Point=labels)


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(
    ("minutes_late", "flows", "names"),
    [
        ((0, 17, 41), (600, 60, 30), ("Inlet", "W-1", "W-2")),
        ((0, 20, 40), (600, 60, 30), ("Inlet", "W-1", "W-2")),
        ((0, 0, 0), (600, 60, 30), (1, 2, 3)),
        ((0, 7), (600, 600), ("North", "South")),
    ],
)
def test_several_points_need_where(desk, minutes_late, flows, names, grouped):
    text = points(minutes_late, flows, names, grouped=grouped)
    with pytest.raises(InputError, match=r'column Point splits .* where = \{ "Point" = "\?" \}'):
        read(desk, text)
    mapping = f"[file]\nwhere = {{ point = {names[0]!r} }}\n{END}"
    assert read(desk, text, mapping) == (approx(noisy(12).sum()), set())


def test_where_names_the_rows_that_it_leaves_out(desk):
    text = points((0, 17), (600, 60), ("Inlet", "W-1"))
    result = desk.load(
        text.replace("Inlet", "INLET.", 1), f'[file]\nwhere = {{ Point = "Inlet" }}\n{END}'
    )
    assert result.unread == ['rows whose Point is "W-1"']
    with pytest.raises(InputError, match=r'no row that matches where.*"Inlet" or "W-1"'):
        desk.load(text, f'[file]\nwhere = {{ Point = "Inlte" }}\n{END}')


@pytest.mark.parametrize(
    ("heading", "labels", "low"),
    [
        ("Phase", (["Burning"] * 5 + ["Purging"]) * 8, "Purging"),
        ("Weather", ["Dry", "Dry", "Wet"] * 16, "Wet"),
        ("Shift", ["Day", "Night"] * 24, "Night"),
        ("Card", ["A", "B"] * 24, ""),
    ],
)
def test_a_column_that_only_describes_the_rows_needs_no_where(desk, heading, labels, low):
    gas = np.where(np.array(labels) == low, 100, noisy(48))
    assert read(desk, log(range(1, 49), gas, **{heading: labels})) == (approx(gas.sum()), set())


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("hours", [range(1, 25), range(49), range(5, 60)])
def test_midnight_under_the_date_that_has_ended(desk, hours, newest_first):
    rows = [f"{at(hour - 0.5):%Y-%m-%d},{hour % 24}:00,{100 + hour % 2},50,900" for hour in hours]
    text = "\n".join(["date,time,flow,ch4,chamber", *(rows[::-1] if newest_first else rows)])
    assert read(desk, text) == (approx(sum(100 + hour % 2 for hour in hours)), set())


def test_a_midnight_among_rows_in_no_order_stays_where_it_is(desk):
    result = desk.load(log([3, 1, 2, 23, 0, 26, 25], [100] * 7), '[time]\nstamp = "start"')
    assert result.start_s == utc_s("2024-03-14")


def test_a_row_may_end_at_midnight_of_its_own_date(desk):
    text = "start,end,flow,ch4,chamber\n2024-03-14 23:00,2024-03-14 00:00,100,50,900"
    assert desk.load(text).end_s == utc_s("2024-03-15")


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(("states", "hours"), [((0, 1), 3), ((1, 0), 1)])
def test_of_two_changes_in_one_second_the_later_holds(tmp_path, states, hours, newest_first):
    changes = [(0, 1), (1, 0), (2, states[0]), (2, states[1]), (4, 0)]
    rows = [f"{at(hour)},600,50,{flame}" for hour, flame in changes]
    text = "\n".join(["time,flow (Nm3/h),ch4,flame", *(rows[::-1] if newest_first else rows)])
    result = Desk(tmp_path, SIMPLE_SITE).load(text, "[time]\nhold_minutes = 600", dry_run=True)
    assert result.previews[0].lines["flare"].operating_hours == hours
    assert "doubled_row" not in codes(result.findings)


@pytest.mark.parametrize(
    ("cells", "gas"),
    [
        (["600.5 Nm³/h", "399.5Nm3/h"], 500),
        (["0.9 kNm3", "950 Nm3"], 1850),
        (['"1,000.0 scfh"', "-"], 1000 * 0.0283168 * 273.15 / 288.706 / 2),
    ],
)
def test_a_unit_inside_the_cells(desk, cells, gas):
    assert read(desk, log([0.5, 1], cells))[0] == approx(gas, rel=1e-5)


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("flow", ["600 Nm3/h", "400 Nm3"], ""),
        ("flow", ["1.2 K", "1.3 K"], ""),
        ("flow (Nm3)", ["600 Nm3/h", "400 Nm3/h"], ""),
        ("flow (Nm3)", ["600 Nm3/h", "400 Nm3/h"], ', unit = "Nm3"'),
    ],
)
def test_a_unit_inside_the_cells_is_never_passed_over(desk, heading, cells, unit):
    with pytest.raises(InputError, match=r"unit|the mapping says"):
        read(desk, log([0.5, 1], cells, heading), f"{END}[columns]\nflow = {{ column = 2{unit} }}")


@pytest.mark.parametrize(
    ("head", "row", "date", "first_end"),
    [
        ("Year,Month,Day", "2024,3,{n}", "", "2024-03-02"),
        ("Year,Month,Day", "2024.0,3.0,{n}.0", "", "2024-03-02"),
        ("Dia,Mês,Ano", "{n},Mar,24", 'date = "Dia"', "2024-03-02"),
        ("Year,Month,Day,Hour", "2024,3,14,{n}", "", "2024-03-14 01:00"),
        ("Year,Month,Day,Hour,Minute", "2024,3,14,6,{n}", "", "2024-03-14 06:01"),
        ("Year,Month,Day,Time", "2024,3,14,{n}:00", "", "2024-03-14 01:00"),
        ("J,M,T,U", "2024,3,14,{n}", 'date = ["J", "M", "T", "U"]', "2024-03-14 01:00"),
        ("Date,Year,Month,Day", "2024-03-0{n},1999,1,1", "", "2024-03-02"),
    ],
)
def test_a_date_in_several_columns(desk, head, row, date, first_end):
    rows = [f"{row.format(n=n)},100,50,900" for n in (1, 2, 3)]
    text = "\n".join([f"{head},flow,ch4,chamber", *rows])
    (preview,) = desk.load(text, END + date, dry_run=True).previews
    assert (preview.end_s[0], preview.lines["flare"].gas_nm3) == (utc_s(first_end), 300)


def test_a_total_row_below_a_date_in_several_columns(desk):
    text = "Year,Month,Day,flow\n2024,3,14,100\n2024,3,15,200\nTotal,6,29,300"
    result = desk.load(text)
    assert (result.rows, result.unread) == (2, ['line 4 ("Total")'])


@pytest.mark.parametrize(
    ("cell", "finding"),
    [(">Range", "no_value"), ("<Range", "no_value"), ("O.L", "no_value"), ("", "missing_stamps")],
)
def test_a_reading_out_of_range_has_no_value_and_is_no_gap(desk, cell, finding):
    text = "\n".join(["time,flow", f"{at(1)},100", f"{at(2)},{cell}", f"{at(3)},100"])
    assert codes(desk.load(text, END).findings) == ["column_missing"] * 2 + [finding]


def test_a_file_with_no_flow_serves_the_lines_all_the_same(desk):
    desk.load(f"start,end,flow,chamber\n{at(0)},{at(1)},600,900")
    mapping = '[file]\nwithout = ["flow", "chamber"]\n[columns]\nch4 = "Methane"'
    desk.load(f"start,end,Methane,O2\n{at(0)},{at(1)},40,1", mapping)
    assert desk.totals()["burnt"] == approx(240)
