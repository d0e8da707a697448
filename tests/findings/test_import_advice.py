"""The advice of each finding about a file is followed, and clears it."""

import numpy as np
import pytest

from flaremeter.imports.findings import KINDS
from support.advice import DAY, ROWS, WAVE, Troubles, adjustment, day, follow, row
from support.reporting import FLARE, HOUR_TCO2E, INPUTS, TOTAL, Project, line

VALVES = 'v1 = { terminal = "D1" }\nv2 = { terminal = "D2" }\n'
SHARED = line("east", "enclosed_flare", "flow", "chamber", 'valve = "v1"')
SHARED += line("west", "enclosed_flare", "flow", "chamber2", 'valve = "v2"')
trouble = Troubles()


def hours(header, cells):
    return [header, *(f"{DAY} {h:02}:00,{DAY} {h + 1:02}:00,{cells(h)}" for h in range(4))]


def sound(hour):
    return f"{1000 + hour},50,0,13.25,900,100000"


def of_a_file(code, rows, doubted=False):
    """The advice for each of these is to import a mended file with --replace."""

    def steps(folder):
        project = Project(folder).bring_in(*rows)
        yield project, 4 * HOUR_TCO2E * doubted
        yield project.bring_in(*hours(ROWS, sound), replace_earlier=True)

    trouble[code] = steps


of_a_file("import_hidden_flameout", [ROWS, row("00:00", "04:00", 4000)], doubted=True)
of_a_file(
    "import_no_value", hours(ROWS, lambda h: sound(h).replace(",50,", ",," if h == 1 else ",50,"))
)
of_a_file(
    "import_implausible",
    hours(ROWS, lambda h: sound(h).replace(",50,", f",{50 + 100 * (h == 1)},")),
)
of_a_file("import_missing_stamps", [text for n, text in enumerate(hours(ROWS, sound)) if n != 2])
of_a_file("import_doubled_row", [*hours(ROWS, sound), hours(ROWS, sound)[-1]])
of_a_file("import_no_stamp", [*hours(ROWS, sound), f",,{sound(4)}"])


@trouble
def import_column_missing(folder):
    project = Project(folder).bring_in(*hours(ROWS, sound))
    yield project, 0
    yield project.bring_in(*hours("start,end,export", lambda hour: 0))


def totalised(folder, readings, **options):
    """A flow logged every hour. The other readings move, and the first only opens a totaliser."""
    rows = (
        f"{DAY} {h:02}:00,{reading},{50 + WAVE[h] / 10},0,13.25,900,100000"
        for h, reading in enumerate(readings)
    )
    declared = ", totaliser = true" if options.pop("totaliser", True) else ""
    (mapping := folder / "mapping.toml").write_text(
        f'[time]\ntime = "time"\nstamp = "end"\n[columns]\nflow = {{ column = "flow"{declared} }}'
    )
    return Project(folder).bring_in(
        ROWS.replace("start,end", "time"), *rows, mapping=mapping, **options
    )


def of_a_totaliser(code, *faulty):
    """Nothing is credited for these, and a reply says that the logbook was checked."""

    def steps(folder):
        readings = 5000 + np.cumsum(1000 + 9 * WAVE[:12])
        readings[5 : 5 + len(faulty)] = faulty
        yield totalised(folder, readings[: 6 if code.endswith("jump") else None]), 0

    trouble[f"import_totaliser_{code}"] = steps


of_a_totaliser("zero", 0)
of_a_totaliser("backwards", 7000)
of_a_totaliser("lag", 10_009, 10_009)
of_a_totaliser("jump", 900_000)


@trouble
def import_totaliser_surge(folder):
    """Three leaps of one size look like a standby flare's run."""
    steps = np.resize([0, 100, 101], 96)
    steps[40:43] = 5000
    stamps = np.datetime64(f"{DAY}T00:00") + 15 * np.arange(96)
    rows = (
        f"{stamps[n]},{m3},{50 + n % 2 / 10},{n % 2 / 10},{13.25 + n % 2 / 10},{900 + n % 2},25000"
        for n, m3 in enumerate(7 + steps.cumsum())
    )
    (mapping := folder / "mapping.toml").write_text(
        '[time]\ntime = "time"\nstamp = "end"\n'
        '[columns]\nflow = { column = "flow", totaliser = true }'
    )
    project = Project(folder).bring_in(ROWS.replace("start,end", "time"), *rows, mapping=mapping)
    yield project, 15 * HOUR_TCO2E


@trouble
def import_shared_meter(folder):
    """Each flare is open for half of the hour. The worst is that both were open together."""
    project = Project(folder, SHARED, inputs=INPUTS + VALVES)
    header = "start,end,flow,ch4,gas_temp,gas_pressure,chamber,chamber2,blower,v1,v2"
    gas = "50,0,13.25,900,1652,9"
    project.bring_in(header, f"{DAY} 00:00,{DAY} 01:00,1000,{gas},0.5,0.5")
    yield project, 0  # the report takes that worst, so it can only understate
    halves = f"{DAY} 00:00,{DAY} 00:30,500,{gas},1,0", f"{DAY} 00:30,{DAY} 01:00,500,{gas},0,1"
    yield project.bring_in(header, *halves, replace_earlier=True)


@trouble
def import_sheet_differs(folder):
    """The site is higher than its file says: 13.25 mbar over 90 kPa makes 21,631 of 24,000 m3."""
    sheet = (
        "Day,LFG (m3),Temperature (degC),Pressure (mbar),LFG (Nm3),Methane (%),Flare temperature,"
        "Flare hours,Electricity (MWh)",
        f"{DAY},24000,0,13.25,21631,50,900,24,2.4",
    )
    project = Project(folder).bring_in(*sheet)
    yield project, 24 * HOUR_TCO2E
    project.edit("barometric_kpa = 100", "barometric_kpa = 90")
    yield project.bring_in(*sheet, replace_earlier=True)


@trouble
def import_like_totaliser(folder):
    readings = np.cumsum(100 + WAVE[:12])
    project = totalised(folder, readings, totaliser=False)
    yield project, readings[1:].sum() / 1000 * HOUR_TCO2E
    yield totalised(folder, readings, replace_earlier=True)


@trouble
def import_total_left_over(folder):
    project = day(Project(folder), celsius=1 + WAVE / 10, kpa=101.7 + WAVE / 9)
    yield project.bring_in("start,end,flow", f"{DAY} 00:00,2024-03-02 00:00,30000"), 0
    yield project.paste(adjustment("flow", "void = true"))


def test_a_total_meter_cannot_be_dodged_by_leaving_its_column_out(tmp_path):
    def steps():
        project = Project(tmp_path, TOTAL + FLARE).bring_in(*hours(ROWS, sound))
        yield project, 4 * HOUR_TCO2E
        yield project.bring_in(*hours("start,end,total_flow", lambda hour: 1010 + 5 * hour))

    follow(steps(), "total_left_out")


@trouble
def import_overlaps_import(folder):
    project = Project(folder).bring_in(*hours(ROWS, sound))
    right = hours(ROWS, lambda hour: sound(hour).replace(",50,", ",45,"))
    yield project.bring_in(*right), 4 * HOUR_TCO2E
    yield project.bring_in(*right, replace_earlier=True)


@trouble
def import_site_changed(folder):
    project = Project(folder).bring_in(*hours(ROWS, sound))
    project.edit("barometric_kpa = 100", "barometric_kpa = 95")
    yield project, 4 * HOUR_TCO2E
    yield project.bring_in(*hours(ROWS, sound), replace_earlier=True)


@pytest.mark.parametrize("code", trouble)
def test_following_the_advice_clears_the_finding(code, tmp_path):
    follow(trouble[code](tmp_path), code)


def test_every_code_with_advice_is_followed():
    assert {code for code, kind in KINDS.items() if kind.advice} == set(trouble)
