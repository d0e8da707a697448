"""The calculation, in the method's symbols and with enough values to work it again."""

from flaremeter.claim.monitored import emissions_tco2e, equation_values, line_totals
from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Daily
from flaremeter.reports.document.result_sections import days_in_words
from flaremeter.reports.document.runs import (
    TCO2E,
    Text,
    as_given,
    equation_words,
    figure,
    strong,
    symbol,
    unit,
)
from flaremeter.reports.document.word_file import Column, WordFile, figures
from flaremeter.reports.summary import Json

# What the equations start from, by its key: its name, its unit, and its decimals.
_AMOUNTS = {
    "destroyed_t": ("Methane destroyed by the project", "t", 4),
    "sent_t": ("Methane sent, after rules and corrections", "t", 4),
    "charged_mwh": ("Electricity from the grid, as corrected", "MWh", 4),
    "exported_mwh": ("Electricity exported, as corrected", "MWh", 4),
    "project_fuel_tj": ("The project's fossil fuel", "TJ", 6),
    "baseline_fuel_tj": ("The baseline's fossil fuel", "TJ", 6),
    "years": ("These days, as a share of their year", "year", 8),
}
# From the methane sent to the methane destroyed, by the fields of `LineTotals`.
_METHANE_STEPS = {
    "sent_t": "Methane sent",
    "unburnt_t": "less while not burning",
    "rules_t": "less by the method's rules",
    "corrections_t": "less corrections",
    "inefficiency_t": "less by flare efficiency",
    "lower_of_t": "less by the lower-of rule",
    "destroyed_t": "Methane destroyed",
}
_REDUCTIONS = "BE_y - PE_y - LE_y"


def calculation(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Calculation")
    daily, equations = result.daily, result.daily.method.equations()
    word.paragraph(
        f"Under {daily.method.title}, the emission reductions (ER) are the baseline emissions "
        "(BE), less the project emissions (PE) and leakage (LE).",
        "Introduction",
    )
    word.paragraph(_in_symbols(f"ER_y = {_REDUCTIONS}"), "Equation")
    if equations:
        word.paragraph(_in_symbols(f"BE_y = {equations[0]}"), "Equation")
        word.paragraph(_in_symbols(f"PE_y = {equations[1]}"), "Equation")
    else:
        word.paragraph(daily.method.equation, "Equation")
    word.paragraph(
        "The methane sent to a line is the sum, over its records, of the gas at reference "
        "conditions times its methane fraction and the density of methane. Gas whose methane was "
        "not measured counts as having none. The steps below lead to the methane destroyed."
    )
    for lower_of in summary["lower_of"]:
        word.paragraph(
            f"In {lower_of['year']} the total meter read {figure(lower_of['total_nm3'], 0)} "
            f"{unit('Nm3')} of methane, and the other lines {figure(lower_of['uses_nm3'], 0)}. "
            f"The lower of the two counts, which is a factor of {figure(lower_of['factor'], 6)}."
        )

    for year, year_days in daily.period.by_year.items():
        # The equations hold only between changes of a parameter.
        for days in daily.steady_parts(year_days):
            word.paragraph(f"Vintage {year}: {days_in_words(daily.period, days)}", "Heading2")
            _methane_table(word, daily, days)
            _worked_equations(word, daily, days)


def _in_symbols(equation: str) -> Text:
    return [symbol(word) for word in equation_words(equation)]


def _methane_table(word: WordFile, daily: Daily, days: slice) -> None:
    symbols = daily.method.symbols
    totals: dict[str, dict[str, float]] = {}  # by a column's heading, and then by step
    letters = []
    for name, line_days in daily.whole_lines.items():
        line = line_days.line
        if not line.is_total:
            totals[name] = line_totals(daily, name, days)._asdict()
            letters.append(symbols.get(f"{'flare' if line.is_flare else line.kind}.destroyed", ""))
    totals["All lines"] = {
        step: sum(of_line[step] for of_line in totals.values()) for step in _METHANE_STEPS
    }
    letters.append(symbols.get("destroyed_t", ""))

    rows: list[list[Text]] = []
    for step, label in _METHANE_STEPS.items():
        amounts_t = [column[step] for column in totals.values()]
        if step in ("sent_t", "destroyed_t"):
            rows.append([strong(label), *(strong(figure(each, 4)) for each in amounts_t)])
        elif any(round(each, 4) for each in amounts_t):
            rows.append([label, *(figure(each, 4) for each in amounts_t)])
    if any(letters):
        rows.append(["Its symbol", *map(symbol, letters)])
    word.table([Column("Tonnes of methane", 2), *(figures(name, 1) for name in totals)], rows)


def _worked_equations(word: WordFile, daily: Daily, days: slice) -> None:
    method, values = daily.method, equation_values(daily, days)
    equations = method.equations()
    used_words = equation_words(" ".join(equations or ()))
    printed = {parameter.key: as_given(values[parameter.key]) for parameter in method.parameters}
    rows: list[list[Text]] = []
    for key, (name, units, decimals) in _AMOUNTS.items():
        printed[key] = figure(values[key], decimals) if values[key] else "0"
        letters = method.symbols.get(key, "")
        if equations is None or (letters and letters in used_words):
            rows.append([symbol(letters), name, units, printed[key]])
    word.paragraph("The values in the equations, beside the fixed parameters", "Caption")
    word.table(
        [Column("Symbol", 1.5), Column("Parameter", 5), Column("Unit", 1), figures("Value", 2)],
        rows,
    )

    by_symbol = {letters: printed[key] for key, letters in method.symbols.items() if key in printed}

    def worked(left: str, equation: str, tco2e: float) -> None:
        numbers = "".join(by_symbol.get(each, each) for each in equation_words(equation))
        result = strong(f"{figure(tco2e)}\N{NO-BREAK SPACE}{TCO2E}")
        word.paragraph([symbol(left), f" = {numbers} = " if numbers else " = ", result], "Equation")

    emissions = emissions_tco2e(daily, days)
    baseline, project = equations or ("", "")
    worked("BE_y", baseline, emissions.baseline)
    worked("PE_y", project, emissions.project)
    by_symbol |= {
        "BE_y": figure(emissions.baseline),
        "PE_y": figure(emissions.project),
        "LE_y": figure(emissions.leakage),
    }
    worked("ER_y", _REDUCTIONS, emissions.reductions)
    word.paragraph("The results are from unrounded values, so a last digit may differ.", "Note")
