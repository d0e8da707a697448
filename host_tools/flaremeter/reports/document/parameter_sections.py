"""The sections on the parameters, fixed and monitored."""

from collections.abc import Iterator

from flaremeter.claim.monitored import line_totals
from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Daily
from flaremeter.methods.base import MeanOfTests, Parameter
from flaremeter.project import Project
from flaremeter.reports.document.plant_section import ELECTRICITY_NAMES, RECORD_NAMES
from flaremeter.reports.document.result_sections import days_in_words
from flaremeter.reports.document.runs import (
    Text,
    as_given,
    blank,
    equation_words,
    figure,
    quiet,
    strong,
    symbol,
    unit,
)
from flaremeter.reports.document.word_file import Column, WordFile, figures
from flaremeter.reports.summary import Json

_ALWAYS_USED = ("density_kg_per_nm3", "normal_k", "normal_bar")


def fixed_parameters(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Fixed parameters")
    daily, runs_of_days = result.daily, summary["method"]["parameters"]
    used = _keys_in_use(daily)
    rows: list[list[Text]] = []
    for parameter in daily.method.parameters:
        starts: dict[str, float] = {}  # each value that it had, by its first day
        for run in runs_of_days:
            if run[parameter.key] not in list(starts.values())[-1:]:
                starts[run["from"]] = run[parameter.key]
        is_default = set(starts.values()) == {parameter.default}
        if is_default and parameter.key not in used:
            continue
        first_value, *_ = starts.values()
        values: list[Text] = [as_given(first_value)]
        for day, value in list(starts.items())[1:]:
            values += [quiet(f"\nfrom {day}:\n"), as_given(value)]
        rows.append(
            [
                symbol(daily.method.symbols.get(parameter.key, "")),
                _label(daily, parameter),
                unit(parameter.unit),
                values,
                _source(result.site, parameter, is_default),
            ]
        )
    described = [Column("Symbol", 1.4), Column("Parameter", 3.6), Column("Unit", 1.3)]
    word.table([*described, figures("Value", 2), Column("Source", 3)], rows)
    if settings := summary["method"]["settings"]:
        listed = "; ".join(f"{key} = {value}" for key, value in settings.items())
        word.paragraph(f"The method's options, as the site file has them: {listed}.", "Note")


def _label(daily: Daily, parameter: Parameter) -> str:
    """Some labels end in a short symbol, which would differ from the one beside them."""
    words, _, last = parameter.label.rpartition(", ")
    return words if last.isupper() and parameter.key in daily.method.symbols else parameter.label


def _keys_in_use(daily: Daily) -> set[str]:
    """Such as an open flare's efficiency only at a site that has one."""
    method = daily.method
    equations = method.equations()
    if equations is None:
        return {parameter.key for parameter in method.parameters}
    words = equation_words(" ".join(equations))
    keys = {*_ALWAYS_USED, *(key for key, text in method.symbols.items() if text in words)}
    for line in daily.burners:
        for basis, _ in line.efficiencies:
            keys.update(term for term in basis.terms if isinstance(term, str))
            for term in basis.terms:
                keys.update(term.less if isinstance(term, MeanOfTests) else ())
    return keys


def _source(site: Project, parameter: Parameter, is_default: bool) -> Text:
    if source := site.registration.sources.get(parameter.key):
        return source
    if is_default:
        return "Default for this method" if parameter.default else "None is applied"
    return blank("source")


def monitored_parameters(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Monitored parameters")
    daily = result.daily
    how_recorded = "A controller reads its inputs, and multiplies flow by methane, every second. "
    if daily.source(slice(0, len(daily.period))) == "imported":
        how_recorded = "Flow is multiplied by methane in each row of the imported files. "
    word.paragraph(
        f"The values are as recorded, before any correction. {how_recorded}"
        "So the methane fraction is weighted by flow: it is all of the methane, over all of the "
        f"gas in which it was measured. {unit('Nm3')} are at the reference conditions above.",
        "Introduction",
    )
    columns = [Column("Symbol", 1.5), Column("Parameter", 3.3), Column("Unit", 0.75)]
    columns += [figures("Value", 1.5), Column("Sum or mean", 2.4), Column("Input", 1.5)]
    for year, days in daily.period.by_year.items():
        sources = [RECORD_NAMES.get(each, each) for each in daily.source(days).split("+")]
        title = f"Vintage {year}: {days_in_words(daily.period, days)}"
        word.paragraph(f"{title}. Frequency: {', '.join(sources)}", "Caption")
        rows = [row for name in daily.whole_lines for row in _line_rows(daily, name, days)]
        word.table(columns, [*rows, *_site_rows(result, days)])

    _flare_efficiency(word, result, summary)


def _flare_efficiency(word: WordFile, result: Result, summary: Json) -> None:
    bases = [
        [name, run["from"], run["to"], figure(100 * run["lowest"]), run["basis"]]
        for name, line in summary["lines"].items()
        for run in line.get("efficiency", ())
    ]
    if bases:
        word.paragraph("Flare efficiency, and what it rests on", "Caption")
        dates = [Column("From", 1.2), Column("To", 1.2)]
        word.table(
            [Column("Flare", 1.6), *dates, figures("Lowest (%)", 1.2), Column("Basis", 4.6)], bases
        )

    tests = [
        [test.flare, str(test.date), figure(100 * test.efficiency, 3), test.carried_out_by or ""]
        for site in result.sites
        for test in site.crediting.flare_tests
    ]
    if tests:
        word.paragraph("Tests of the flares' exhaust", "Caption")
        columns = [Column("Flare", 1.6), Column("Date", 2), figures("Efficiency (%)", 1.6)]
        word.table([*columns, Column("Carried out by", 4.6)], tests)


def _line_rows(daily: Daily, name: str, days: slice) -> Iterator[list[Text]]:
    line, totals = daily.whole_lines[name].line, line_totals(daily, name, days)
    kind = "flare" if line.is_flare else line.kind

    def row(key: str, what: str, units: str, value: str, how: str, role: str = "") -> list[Text]:
        wired = line.inputs.get(role or key)
        letters = symbol(daily.method.symbols.get(key, ""))
        return [
            letters,
            [strong(name), f": {what}"],
            unit(units),
            value,
            how,
            wired.name if wired else "",
        ]

    by_flow = "Weighted by flow"
    yield row(f"{kind}.gas", "gas", "Nm3", figure(totals.gas_nm3, 0), "Sum", "flow")
    if totals.unmeasured_nm3:
        unmeasured_nm3 = figure(totals.unmeasured_nm3, 0)
        yield row("", "gas unmeasured", "Nm3", unmeasured_nm3, "Sum. It earns nothing")
    yield row("methane", "methane fraction", "%", figure(totals.methane_percent), by_flow)
    if "temperature" in line.inputs:
        yield row(
            "temperature", "gas temperature", "degC", figure(totals.temperature_c, 1), by_flow
        )
    if "pressure" in line.inputs:
        yield row("pressure", "absolute pressure", "kPa", figure(totals.pressure_kpa), by_flow)
    if "chamber" in line.inputs:
        chamber_c, how = figure(totals.chamber_c, 0), "Weighted by time"
        yield row("chamber", "chamber temperature", "degC", chamber_c, how)
    if line.has_run_signal:
        role = "running" if "running" in line.inputs else "chamber"
        yield row(
            f"{kind}.hours", "operating time", "h", figure(totals.operating_h, 1), "Sum", role
        )
    if line.is_flare:
        efficiency, how = figure(totals.efficiency_percent), "Weighted by methane"
        yield row("efficiency", "flare efficiency", "%", efficiency, how)


def _site_rows(result: Result, days: slice) -> Iterator[list[Text]]:
    daily, symbols = result.daily, result.daily.method.symbols
    for direction, key, daily_mwh in (
        ("imported", "charged_mwh", daily.imported_mwh),
        ("exported", "exported_mwh", daily.exported_mwh),
    ):
        meters = [
            site.electricity[direction].name
            for site in result.sites
            if direction in site.electricity
        ]
        if meters or direction == "imported":
            mwh, how = figure(daily_mwh[days].sum(), 3), "Sum" if meters else "Not metered"
            name = f"{ELECTRICITY_NAMES[direction]}, as metered"
            yield [symbol(symbols.get(key, "")), name, "MWh", mwh, how, ", ".join(meters)]
    if daily.project_fuel_tj[days].any():
        letters, tj = symbol(symbols.get("project_fuel_tj", "")), daily.project_fuel_tj[days].sum()
        yield [letters, "The project's fossil fuel", "TJ", figure(tj, 4), "From the site file", ""]
