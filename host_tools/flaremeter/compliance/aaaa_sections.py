"""Subpart AAAA's lists for a reader, in US units and in the order of 63.1981(h)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flaremeter.compliance.aaaa_lists import TESTS
from flaremeter.compliance.statement import Cell, Json, Section, fahrenheit, times
from flaremeter.core.words import duration

_WHEN: dict[str, int | None] = {"Device": None, "From": None, "To": None, "Length": None}
_MAY_BE_SHORTER = "The times are those of the records that hold each one, so it may be shorter."


class _Listing(NamedTuple):
    key: str  # of its list in the summary
    title: str
    paragraph: str
    note: str
    figures: Mapping[str, str] = {}  # the key and heading of each column after the length
    test: str = ""  # that finds its entries, if that has another key


_EXCEEDANCES = _Listing(
    "temperature_exceedances",
    "Temperature exceedances",
    "63.1983(c)(1)(i)",
    "Three-hour blocks from midnight, whose mean with gas flowing was more than 28 °C (50.4 "
    '°F) under the performance test\'s. The rule prints "82 °F", which is 28 °C as a '
    "temperature and not as a difference.",
    {"mean_c": "Mean (°F)", "limit_c": "Limit (°F)"},
)
_INVALID_BLOCKS = _Listing(
    "invalid_blocks",
    "Deviations for missing data",
    "63.1965(b)",
    "Blocks with an hour that lacks a temperature in two or more of its quarters, while gas "
    "flowed or may have.",
    {"invalid_hours": "Invalid hours"},
)
_GAS_WHILE_OFF = _Listing(
    "gas_while_off",
    "Gas sent to a device that was not operating",
    "63.1981(h)(1); 63.1958(e)(1), (f)",
    "Gas must stop within an hour. A device operates while its flame or run signal is on and "
    "its chamber is inside the site file's limits.",
    {"late": "Over an hour"},
    test="late_shutoffs",
)
_BYPASSES = _Listing(
    "bypass_periods",
    "Gas diverted through a bypass line",
    "63.1981(h)(2)",
    "Those that the site file declares, and any time of over 15 minutes in which a total meter "
    "had gas and no device did. The records can show no other.",
    {"declared": "Declared"},
)
_DEVICE_DOWNTIME = _Listing(
    "device_downtime",
    "Control device not operating",
    "63.1981(h)(3)",
    _MAY_BE_SHORTER,
    test="late_shutoffs",
)
_SYSTEM_DOWNTIME = _Listing(
    "system_downtime",
    "Collection system not operating",
    "63.1981(h)(4)",
    "Whole minutes in which no device was sent gas, and none was diverted.",
)
_FLAME_LOSSES = _Listing(
    "flame_losses", "Open flare with no flame", "63.1983(c)(4)", _MAY_BE_SHORTER
)
_FLOW_GAPS = _Listing(
    "flow_gaps",
    "Flow not recorded",
    "63.1961(b)(2)(i), (c)(2)(i)",
    "Quarters of an hour with no flow reading. The others are in flows.csv.",
)
_MISSED_INSPECTIONS = _Listing(
    "missed_seal_inspections",
    "Bypass seal not inspected",
    "63.1961(b)(2)(ii), (c)(2)(ii); 63.1983(c)(2)",
    "Calendar months for which the site file lists no inspection.",
)


def sections(summary: Json) -> Iterator[Section]:
    yield _in_brief(summary)
    for listing in (_EXCEEDANCES, _INVALID_BLOCKS, _GAS_WHILE_OFF, _BYPASSES, _DEVICE_DOWNTIME):
        yield _section(summary, listing)
    yield _system_downtime(summary)
    tests_made = {result["test"] for result in summary["tests"]}
    for listing in (_FLAME_LOSSES, _FLOW_GAPS, _MISSED_INSPECTIONS):
        if listing.key in tests_made:
            yield _section(summary, listing)
    yield _corrective_actions(summary)
    yield Section(
        "Tests that could not be made",
        "",
        "None of this time has passed.",
        _WHEN | {"Test": None, "Why": None},
        [[*_when(entry), TESTS[entry["test"]], entry["why"]] for entry in summary["not_tested"]],
    )


def _in_brief(summary: Json) -> Section:
    return Section(
        "In brief",
        "63.1981(h)",
        'Only "met" is a pass. "Incomplete" means no failure in the time that could be tested.',
        {"Device": None, "Test": None, "Result": None, "Failures": 0, "Hours not tested": 2},
        [
            [row["line"], TESTS[row["test"]], row["result"], row["failures"], row["untested_hours"]]
            for row in summary["tests"]
        ],
    )


def _section(summary: Json, listing: _Listing) -> Section:
    columns = dict(_WHEN)
    for key, heading in listing.figures.items():
        columns[heading] = 1 if key.endswith("_c") else 0
    columns["Reason"] = None
    rows = []
    for entry in summary[listing.key]:
        figures = [_in_us_units(key, entry[key]) for key in listing.figures]
        rows.append([*_when(entry), *figures, entry["reason"] or "not given"])
    section = Section(listing.title, listing.paragraph, listing.note, columns, rows)
    if any(entry["test"] == (listing.test or listing.key) for entry in summary["not_tested"]):
        return section._replace(empty="None found, but see the tests that could not be made.")
    return section


def _system_downtime(summary: Json) -> Section:
    section = _section(summary, _SYSTEM_DOWNTIME)
    unknown_s = sum(entry["seconds"] for entry in summary["system_unknown"])
    if not unknown_s:
        return section
    note = f"{section.note} For {duration(unknown_s)} more, the records cannot show whether it ran."
    return section._replace(note=note, empty="None found.")


def _corrective_actions(summary: Json) -> Section:
    names = TESTS | {"bypass_periods": "No gas diverted"}
    failures = [(entry, name) for key, name in names.items() for entry in summary[key]]
    rows = [
        [
            *_when(entry),
            name,
            entry["reason"] or "not given",
            entry["corrective_action"] or "not given",
        ]
        for entry, name in sorted(failures, key=lambda failure: failure[0]["from"])
    ]
    return Section(
        "Failures and corrective actions",
        "63.1983(c)(7)",
        "Each failure above, with its cause and what was done to limit emissions and to fix it.",
        _WHEN | {"Not met": None, "Cause": None, "Corrective action": None},
        rows,
    )


def _when(entry: Json) -> list[Cell]:
    return [entry["line"] or "All", *times(entry), duration(entry["seconds"])]


def _in_us_units(key: str, value: float | bool) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return fahrenheit(value) if key.endswith("_c") else value
