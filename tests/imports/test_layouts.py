"""Makers' layouts, with values of our own. docs/import.md says where each was found.

Each holds one hour from midnight UTC: 600 Nm3/h, and then 400 with a cold chamber, at 50 %.
"""

import pytest
from pytest import approx

from flaremeter import InputError
from support.imports import HOT_SITE, Desk, codes, utc_s, write_workbook


def mapping(time, flow, ch4, chamber, more=""):
    columns = f"flow = {flow}\nch4 = {ch4}\nchamber = {chamber}"
    return f"{more}\n[time]\n{time}\n[columns]\n{columns}\n"


def stamp(minute):
    return f"2024-03-14 {minute // 60:02}:{minute % 60:02}"


END = 'stamp = "end"'
RATE = '{{ column = "{}", unit = "Nm3/h" }}'.format
LAYOUTS = {
    "Campbell Scientific TOA5": (
        '"TOA5","Flare","CR1000X","1234","CR1000X.Std.05","CPU:flare.CR1X","4321","Min30"\n'
        '"TIMESTAMP","RECORD","Flow_Avg","CH4_Avg","Stack_Avg(1)","Batt_Min"\n'
        '"TS","RN","Nm^3/hr","%","Deg F","Volts"\n"","","Avg","Avg","Avg","Min"\n'
        '"2024-03-14 00:30:00",0,600,50,1652,12.9\n"2024-03-14 01:00:00",1,400,50,800,"NAN"\n',
        mapping(END, '"Flow_Avg"', '"CH4_Avg"', '"Stack_Avg(1)"'),
    ),
    "InfluxDB annotated CSV": (
        "".join(
            "#group,false,false,true,true,false,false,true\n"
            "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string\n"
            "#default,mean,,,,,,\n,result,table,_start,_stop,_time,_value,_field\n"
            + "".join(
                f",,{n},2024-03-14T00:00:00Z,2024-03-15T00:00:00Z,2024-03-14T{at}:00Z,{value},{tag}\n"
                for at, value in zip(("00:30", "01:00"), values, strict=True)
            )
            + "\n"
            for n, (tag, *values) in enumerate(
                [("flow_nm3h", 600, 400), ("ch4", 50, 50), ("stack_c", 900, 300)]
            )
        ),
        mapping(
            f'time = "_time"\n{END}',
            '"flow_nm3h"',
            '"ch4"',
            '"stack_c"',
            '[long]\ntag = "_field"\nvalue = "_value"',
        ),
    ),
    "Home Assistant history": (
        "entity_id,state,last_changed\n"
        "sensor.flow,600,2024-03-14T00:00:00.000Z\nsensor.flow,400,2024-03-14T00:30:00.120Z\n"
        "sensor.flow,unavailable,2024-03-14T01:00:00.000Z\nsensor.ch4,50,2024-03-14T00:00:00.000Z\n"
        "sensor.stack,900,2024-03-14T00:00:00.000Z\nsensor.stack,unknown,2024-03-14T00:30:00.000Z\n"
        "sensor.stack,300,2024-03-14T01:20:00.000Z\nswitch.light,on,2024-03-14T00:00:00.000Z\n",
        mapping(
            'time = "last_changed"\nhold_minutes = 120',
            RATE("sensor.flow"),
            '"sensor.ch4"',
            '"sensor.stack"',
            '[long]\ntag = "entity_id"\nvalue = "state"',
        ),
    ),
    "ACRON day export": (
        "Date;Time;Millisecond;DaylightSavingTime;FT1_pval;FT1_type;AT1_pval;AT1_type;"
        "TE1_pval;TE1_type\n"
        "14.03.2024;00:30:00;0;0;600,0;A;50,0;A;900,0;A\n"
        "14.03.2024;01:00:00;0;0;400,0;A;50,0;A;900,0;ALOSS\n",
        mapping(
            END,
            RATE("FT1_pval"),
            '"AT1_pval"',
            '{ column = "TE1_pval", quality = "TE1_type", good = ["A"] }',
        ),
    ),
    "Panasonic KW Watcher": (
        "Date,Time,1,2,3\n,,Gas,Methane,Stack\n,,COM1,COM1,COM1\n,,DT100,DT101,DT102\n"
        ",,INT,UINT,INT\n,,S16,US16,S16\n,,Nm3/h,%,°C\n"
        "2024/03/14,00:30:00,600,50,900\n2024/03/14,01:00:00,400,50,-\n",
        mapping(END, '"Gas"', '"Methane"', '"Stack"'),
    ),
    "Mitsubishi MELSEC-L logging": (
        "[LOGGING],L1,3,4,5,2\nFlare log\n"
        "DATETIME[YYYY/MM/DD hh:mm:ss],INTERVAL[us],INDEX,LONG[DEC.0],SHORT[DEC.0],"
        "SHORT[DEC.0],TRIGGER[*]\n"
        "TIME,INTERVAL,INDEX,D100,D102,D103,Trigger\n"
        "2024/3/14 00:30:00,0,1,600,500,900,\n2024/3/14 01:00:00,1800000000,2,400,500,300,*\n",
        mapping(END, RATE("D100"), '{ column = "D102", scale = 0.1 }', '"D103"'),
    ),
    "Schneider RTU, a name before each value": (
        "2024-03-14 00:30:00;plc.flow_Nm3_h;600;plc.ch4;50;plc.stack_F;1652;\n"
        "2024-03-14 01:00:00;plc.flow_Nm3_h;400;plc.ch4;50;plc.stack_F;800;\n",
        mapping(f"time = 1\n{END}", 3, 5, 7),
    ),
    "a recorder with ranges in its header and messages below": (
        "Recorder\nStart\t2024/03/14 00:30:00\t0\tKey\nCh\t0001\t0002\t0003\nTag\tGAS\tCH4\tSTACK\n"
        "Span\t1000\t100\t1200\nUnit\tNm3/h\t%\t°C\nSampling Data\n"
        "2024/03/14 00:30:00.000\t600\t50\t900\n2024/03/14 01:00:00.000\t400\t50\t300\n"
        "Operator's notes\n2024/03/14 00:41:07.000\tRELIGHT\tKey\tNone\tby hand\n",
        mapping(f"time = 1\n{END}", 2, 3, 4),
    ),
    "an offset in the heading, and an event between the rows": (
        '"Plot Title: Flare"\n"#","Date Time, GMT-07:00","Flow, Nm³/h (LGR S/N: 1)","CH4, %",'
        '"Temp, °F (LGR S/N: 1)","Host Connected"\n1,03/13/24 05:30:00 PM,600,50,1652,\n'
        "2,03/13/24 05:41:10 PM,,,,Logged\n3,03/13/24 06:00:00 PM,400,50,800,\n",
        mapping(f"time = 2\n{END}", 3, 4, 5),
    ),
    "a unit beside each value, and a zone above the table": (
        "Time zone,UTC+02:00\nDate,Time,Value,Unit,Value,Unit,Value,Unit\n"
        "2024-03-14,02:30,10,Nm3/min,50,%,1652,DEGREE F\n"
        "2024-03-14,03:00,6.6666667,Nm3/min,50,%,800,DEGREE F\n",
        mapping(END, 3, 5, 7),
    ),
    "tags at their own pace, with units and quality": (
        "Tag,Timestamp,Value,Units,Quality\n"
        + "".join(
            f"FT,{stamp(n)}:00,{600 if n <= 30 else 400},Nm3/h,192\n"
            f"TE,{stamp(n)}:02,1173.15,K,{192 if n <= 30 else 24}\n"
            for n in range(5, 61, 5)
        )
        + "".join(f"AT,{stamp(n)}:01,0.5,fraction,192\n" for n in (15, 30, 45, 60)),
        mapping(
            END, '"FT"', '"AT"', '"TE"',
            '[long]\ntag = "Tag"\nvalue = "Value"\nquality = "Quality"\ngood = [192]',
        ),
    ),
    "only the values that changed": (
        "Time,Offset UTC,FT,AT,TE\n2024-03-14 01:00,+01:00,600,50,900\n"
        "2024-03-14 01:10,+01:00,,,910\n"
        "2024-03-14 01:30,+01:00,400,,300\n2024-03-14 02:00,+01:00,0,,\n",
        mapping("hold_minutes = 60", RATE("FT"), '"AT"', '"TE"'),
    ),
}  # fmt: skip


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, HOT_SITE)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_true_figures(desk, name):
    result = desk.load(*LAYOUTS[name])
    assert result.start_s == utc_s("2024-03-14")
    assert (desk.totals()["sent"], desk.totals()["burnt"]) == approx((250, 150))


def test_rows_that_are_no_readings_are_named(desk):
    result = desk.load(*LAYOUTS["a recorder with ranges in its header and messages below"])
    assert result.unread == ['line 5 ("Span")', 'line 11 ("RELIGHT")']
    assert "tag switch.light" in desk.load(*LAYOUTS["Home Assistant history"]).unread


def test_marks_beside_a_value_are_not_passed_over(desk):
    text, _ = LAYOUTS["ACRON day export"]
    with pytest.raises(InputError, match=r"TE1_type: .*may mark a reading as bad"):
        desk.load(text, mapping(END, RATE("FT1_pval"), '"AT1_pval"', '"TE1_pval"'))


HEAD = "Time,FT,AT,TE"
ROWS = "2024-03-14 00:30,600,50,900\n2024-03-14 01:00,400,50,300\n"
USUAL = mapping(END, RATE("FT"), '"AT"', '"TE"')
LATER = ROWS.replace("03-14", "03-15")


def marked(heading, first, second):
    return f"{HEAD},{heading}\n" + ROWS.replace("900", f"900,{first}").replace(
        "300", f"300,{second}"
    )


REFUSED = {
    'column Sts_00: "E" may mark': (marked("Sts_00", "", "E"), USUAL),
    "give quality = 5 and": (marked("", "", "E"), USUAL),
    'column Remark: "Bad" may mark': (marked("Remark", "", "Bad"), USUAL),
    'column Quality: "0" may mark': (marked("Quality", "0", "0"), USUAL),
    "line 4: another header": (f"{HEAD}\n{ROWS}Time,AT,FT,TE\n{LATER}", USUAL),
    "line 6: another header": (f"{HEAD}\n,Nm3/h,%,C\n{ROWS}{HEAD}\n,scfm,%,C\n{LATER}", USUAL),
    r'said to be on "Time \(CST\)"': (f"{HEAD}\n{ROWS}".replace("Time", "Time (CST)"), USUAL),
    "on daylight saving": (marked("DaylightSavingTime", 0, 1), USUAL),
    "give different UTC offsets": (
        f"{HEAD}\n{ROWS}".replace("Time", "Time (UTC-3)"),
        USUAL.replace(END, f'{END}\nutc_offset = "+01:00"'),
    ),
    "America/New_York skipped": (
        f"{HEAD}\n{ROWS}".replace("03-14 00", "03-10 02"),
        USUAL.replace(END, f'{END}\nzone = "America/New_York"'),
    ),
    "came twice in America/New_York": (
        f"{HEAD}\n{ROWS}".replace("03-14", "11-03"),
        USUAL.replace(END, 'hold_minutes = 120\nzone = "America/New_York"'),
    ),
    "stands above the header": (f"{LATER}{HEAD}\n{ROWS}", USUAL),
    'on "Time GMT 3"': (
        f"{HEAD}\n{ROWS}".replace("Time", "Time GMT 3"),
        mapping(f"time = 1\n{END}", 2, 3, 4),
    ),
    "column T2: .* is not the time in Time": (
        "Time,FT,T2,AT,T3,TE\n2024-03-14 00:30,600,2024-03-14 09:00,50,2024-03-14 00:30,900",
        USUAL,
    ),
    "that of the time of day": (
        f"Date,{HEAD}\n{ROWS}".replace("14 ", "14,"),
        USUAL.replace(END, 'date = "Date"'),
    ),
    "only a rate or a totaliser can hold": (
        f"{HEAD}\n{ROWS}",
        mapping("hold_minutes = 60", '"FT"', '"AT"', '"TE"'),
    ),
    "tag sensor.ch4 has one row": (
        LAYOUTS["Home Assistant history"][0],
        LAYOUTS["Home Assistant history"][1].replace("hold_minutes = 120", END),
    ),
    "several rows a day": (
        "Date,Time,LFG (Nm3),Methane (%),Flare hours\n"
        "2024-03-14,6:00,9,50,6\n2024-03-14,12:00,8,50,6",
        '[sheet]\nnormal_gas = "LFG (Nm3)"',
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_a_file_says_is_never_passed_over(desk, message):
    with pytest.raises(InputError, match=message):
        desk.load(*REFUSED[message])


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (marked("Blower status", 1, 0), ""),
        (marked("Status", "OK", "OK"), ""),
        (marked("Status", 3, 7), '[file]\nignore = ["Status"]'),
    ],
)
def test_a_column_that_marks_nothing_is_no_obstacle(desk, text, more):
    desk.load(text, more + USUAL)
    assert desk.totals()["sent"] == approx(250)


def test_one_refusal_lists_every_problem(tmp_path):
    states = ["Running", "Stopped", "Purge", "Fault"]
    rows = [f"2024-03-14 0{n}:00,6oo,5,50,{state}" for n, state in enumerate(states)]
    with pytest.raises(InputError, match="there are 4 problems") as caught:
        Desk(tmp_path).load("\n".join(["time,flow,blower (MJ),ch4,flame", *rows]))
    assert all(text in str(caught.value) for text in (*states, "6oo", "MJ", "--stamp"))


def test_a_contacts_codes_must_all_be_listed(tmp_path):
    desk, text = Desk(tmp_path), "date,flow,ch4,flame\n2024-03-14,10,50,2\n2024-03-15,30,50,1"
    with pytest.raises(InputError, match='"1" is not known as on or off'):
        desk.load(text, '[columns]\nflame = { column = "flame", on = [2], off = [0] }')
    desk.load(text, '[columns]\nflame = { column = "flame", on = [2], off = [0, 1] }')
    assert desk.totals()["burnt"] == 5


def test_a_folder_is_one_series(desk):
    """Only the second file proves the order of the dates, and it repeats the first's last row."""
    folder, header = desk.folder / "logs", HEAD.split(",")
    (folder / "March").mkdir(parents=True)
    (folder / "1.csv").write_text(
        f"{HEAD}\n12/03/2024 22:00,100,50,900\n12/03/2024 23:00,200,50,900"
    )
    rows = [["12/03/2024 23:00", 200, 50, 900], ["13/03/2024 00:00", 350, 50, 900]]
    write_workbook(folder / "March" / "2.xlsx", {"Log": [header, *rows]})
    (folder / "3.csv").write_text("TE;AT;FT;Time\n900;50;400;13/03/2024 01:00")
    for name, text in {"4.csv": "", "5.csv": HEAD, "manual.pdf": "%PDF"}.items():
        (folder / name).write_text(text)
    result = desk.load(folder, mapping(END, '{ column = "FT", totaliser = true }', '"AT"', '"TE"'))
    assert (result.start_s, desk.totals()["burnt"]) == (utc_s("2024-03-12 22:00"), approx(150))
    assert codes(result.findings) == ["column_missing"]
    assert all(name in " ".join(result.unread) for name in ("4.csv", "5.csv", "manual.pdf"))


@pytest.mark.parametrize(
    ("above", "heading", "hours"),
    [
        ("UTC Offset,-5", "Time", -5),
        ("Exported 2024-03-15 10:00 GMT+2", "Time", 0),
        ("Time zone,Europe/Berlin", "Time", 1),
        ("", "Time UTC+0530", 5.5),
        ("UTC offset (min),-300", "Time", None),
        ("Timezone: (UTC-05:00) Eastern Time", "Time", None),
    ],
)
def test_a_stated_offset_is_used_or_refused(desk, above, heading, hours):
    text, plan = f"{above}\n{heading},FT,AT,TE\n{ROWS}", USUAL.replace(END, f"time = 1\n{END}")
    if hours is None:
        with pytest.raises(InputError, match="give --utc-offset"):
            desk.load(text, plan)
    else:
        assert desk.load(text, plan).start_s == utc_s("2024-03-14") - hours * 3600


@pytest.mark.parametrize(
    "rows",
    [
        "2024-03-14 00:41,Flame out",
        "2024-03-14 00:41 Logger restarted",
        "[Events]\n2024-03-14 00:41,17,1,1",
        "Alarm summary for March\nTime,Channel,Limit,Value\n2024-03-14 00:41,2,45,44.1",
    ],
)
def test_an_event_is_named_and_takes_no_time(desk, rows):
    result = desk.load(f"{HEAD}\n{ROWS}{rows}", USUAL)
    assert (desk.totals()["sent"], len(result.unread)) == (approx(250), 1)


def test_a_daily_sheets_units_are_read_like_any_others(desk):
    text = "Day,LFG_Mscf,CH4_pct,Flare_Temp_F_1,Flare_run_min\n2024-03-14,1,50,900,720"
    (preview,) = desk.load(text, dry_run=True).previews
    assert [v for (v,) in preview.columns.values()] == approx([50, 26.7911, 50, 482.222], rel=1e-5)
    with pytest.raises(InputError, match='"scf" stands above the table'):
        desk.load("All gas is in scf\n" + text.replace("_Mscf", ""))
