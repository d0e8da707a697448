"""The section on the instruments, and on whether each was in calibration."""

import datetime

from flaremeter.claim.result import Result
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.reports.document.plant_section import ELECTRICITY_NAMES, ROLE_NAMES
from flaremeter.reports.document.runs import Run, Text, as_given, blank, quiet, strong
from flaremeter.reports.document.word_file import Column, WordFile, figures
from flaremeter.reports.summary import Json
from flaremeter.site.instruments import Instrument, Lapse

_ONE_DAY = datetime.timedelta(days=1)


def instruments(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Instruments and calibrations")
    period = result.period
    for number, site in enumerate(result.sites, 1):
        if result.sites[1:]:
            word.paragraph(f"Controller {number}", "Heading2")
        in_service = [
            each for each in site.register if _is_in(period, each.installed, each.removed)
        ]
        columns = [Column("Input", 2.3), Column("Type", 2.4), Column("Serial number", 1.5)]
        columns += [Column("Accuracy", 2), Column("In calibration", 3.3)]
        word.table(columns, _instrument_rows(site, in_service, period))

        if in_service:
            word.paragraph("The calibrations that bear on the period", "Caption")
            columns = [
                Column("Input", 1.6),
                Column("Serial number", 1.5),
                Column("Calibrated", 1.3),
            ]
            columns += [Column("Valid until", 1.3), figures("Error found (%)", 1.6)]
            rows = [row for each in in_service for row in _calibration_rows(each, period)]
            word.table([*columns, Column("Certificate", 2.7)], rows)


def _is_in(period: Period, start: datetime.date, end: datetime.date) -> bool:
    """Whether the period has any of these days. `end` is not among them."""
    return start <= period.last_day and end > period.first_day


def _instrument_rows(
    site: Project, in_service: list[Instrument], period: Period
) -> list[list[Text]]:
    measures: dict[str, str] = {}
    for line in site.lines.values():
        measures |= {
            wired.name: ROLE_NAMES[role] for role, wired in line.inputs.items() if wired.unit
        }
    measures |= {wired.name: ELECTRICITY_NAMES[way] for way, wired in site.electricity.items()}

    rows: list[list[Text]] = []
    for name in dict.fromkeys([*measures, *(each.input for each in in_service)]):
        label = [strong(name), quiet(f"\n{measures[name]}" if name in measures else "")]
        listed = [each for each in in_service if each.input == name]
        for each in listed:
            accuracy = f"±{as_given(each.error_percent)} % of {each.error_of}"
            described = each.type or blank("type, maker and model")
            rows.append([label, described, each.serial, accuracy, _standing(each, period)])
        if not listed:
            blanks = map(blank, ("type, maker and model", "serial number", "accuracy"))
            rows.append([label, *blanks, ["Not checked: ", blank("dates of calibration")]])
    return rows


def _standing(instrument: Instrument, period: Period) -> Text:
    def days_of(lapse: Lapse) -> str:
        first_day = max(lapse.start, period.first_day)
        return f"{first_day} to {min(lapse.end - _ONE_DAY, period.last_day)}"

    troubles = [
        f"{what}:\n{days_of(lapse)}"
        for what, lapses in (
            ("Overdue", instrument.lapses()),
            ("Out of tolerance", instrument.failures()),
        )
        for lapse in lapses
        if _is_in(period, lapse.start, lapse.end)
    ]
    return Run("\n".join(troubles), "Warning") if troubles else "Yes"


def _calibration_rows(instrument: Instrument, period: Period) -> list[list[Text]]:
    """From the last one before the period to the first after it, which shows any drift."""
    calibrations = instrument.calibrations
    before = [each for each in calibrations if each.date <= period.first_day]
    within = [each for each in calibrations if period.first_day < each.date <= period.last_day]
    after = [each for each in calibrations if each.date > period.last_day]
    return [
        [
            instrument.input,
            instrument.serial,
            str(calibration.date),
            str(calibration.due - _ONE_DAY),
            as_given(calibration.found_error_percent) if calibration.found_error_percent else "",
            calibration.certificate or blank("number, and who gave it"),
        ]
        for calibration in (*before[-1:], *within, *after[:1])
    ]
