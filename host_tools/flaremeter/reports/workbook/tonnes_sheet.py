"""Each day's tonnes, and the lower-of rule that they draw on."""

from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.emissions import split_emissions
from flaremeter.methods.base import Terms
from flaremeter.reports.wording import FIGURE_NAMES
from flaremeter.reports.workbook.daily_sheets import Cells, DaySheet, LineSheet, SiteSheet, summed
from flaremeter.reports.workbook.formula import Formula, add, formula, if_above, total
from flaremeter.reports.workbook.parameter_sheets import Parameters
from flaremeter.reports.workbook.sheet import FIRST_ROW, SIX, THREE, Sheet

_NOTE = (
    "After all corrections. Each day is worked out by the method's equation, as each month is on "
    "Calculation. What is accepted or in doubt is as reported, and does not follow the parameters."
)


def fill_lower_of(sheet: Sheet, daily: Daily, lines: list[LineSheet]) -> dict[int, Formula]:
    """Returns the cell of each year's factor."""
    note = (
        "Where the flares, engines and boilers were sent more than the total meter read, they are "
        "scaled down to it."
    )
    sheet.open("Lower-of rule", note, [12, 24, 24, 14])
    names = ["Year", "Methane at the total meter (Nm3)", "Methane sent to be burnt (Nm3)", "Factor"]
    sheet.headings(FIRST_ROW - 1, names)
    totals = [each for each in lines if each.compared and each.line.is_total]
    burners = [each for each in lines if each.compared and not each.line.is_total]
    factors = {}
    for row, (year, days) in enumerate(daily.period.by_year.items(), FIRST_ROW):
        sums = [summed(side, lambda line: line.checked_nm3, days) for side in (totals, burners)]
        _, collected, sent = sheet.put_row(row, [str(year), *sums])
        factors[year] = sheet.put(row, 3, if_above(sent, collected, collected / sent, 1), SIX)
    return factors


def equation_terms(
    daily: Daily, site: SiteSheet, days: slice, destroyed_t: Formula, sent_t: Formula
) -> Terms:
    """What the method's equation starts from, for days of one year."""
    days_in_year = round(1 / daily.period.years[days.start])
    return Terms(
        destroyed_t=destroyed_t,
        imported_mwh=total(site.imported[days]),
        added_mwh=site.added_mwh(days),
        exported_mwh=site.exported_mwh(days),
        project_fuel_tj=total(site.project_fuel[days]),
        baseline_fuel_tj=total(site.baseline_fuel[days]),
        years=formula(days.stop - days.start) / days_in_year,
        sent_t=sent_t,
    )


class TonnesSheet(DaySheet):
    def __init__(
        self,
        sheet: Sheet,
        result: Result,
        lines: list[LineSheet],
        site: SiteSheet,
        parameters: Parameters,
        factors: dict[int, Formula],
    ) -> None:
        daily = result.daily
        super().__init__(sheet, daily)
        burners = [each for each in lines if not each.line.is_total]

        def t_per_nm3(day: int) -> Formula:
            return parameters.on(day)["density_kg_per_nm3"] / 1000

        def sent(day: int) -> Formula:
            return add(line.net_sent_nm3[day] for line in burners) * t_per_nm3(day)

        def destroyed(day: int) -> Formula:
            factor = factors.get(daily.period.days[day].year)
            return destroyed_nm3(burners, slice(day, day + 1), factor) * t_per_nm3(day)

        sent_t = self._derive("Methane sent, as corrected (t)", sent, THREE)
        destroyed_t = self._derive("Methane destroyed (t)", destroyed, THREE)
        emissions = []
        for day in self._days:
            terms = equation_terms(daily, site, slice(day, day + 1), destroyed_t[day], sent_t[day])
            emissions.append(split_emissions(daily.method, terms, parameters.on(day)))

        def heading(key: str) -> str:
            return f"{FIGURE_NAMES[key]} (tCO2e)"

        baseline, project, leakage, reductions = zip(*emissions, strict=True)
        self.tco2e: dict[str, Cells] = {}  # by the figure's key in the summary
        for key, figures in (
            ("baseline_emissions_tco2e", baseline),
            ("project_emissions_tco2e", project),
            ("leakage_tco2e", leakage),
            ("emission_reductions_tco2e", reductions),
        ):
            self.tco2e[key] = self._columns.add(heading(key), map(formula, figures), THREE)
        self.doubt = self._enter(heading("in_doubt_tco2e"), result.doubt_tco2e, THREE)
        self.accepted = self._enter(heading("accepted_tco2e"), result.accepted_tco2e, THREE)
        self._derive(heading("proved_tco2e"), self._proved, THREE)
        self._add_source(daily)
        self._columns.close(f"{daily.site.name}: each day's tonnes", _NOTE)

    def _proved(self, day: int) -> Formula:
        return self.tco2e["emission_reductions_tco2e"][day] - self.doubt[day] - self.accepted[day]


def destroyed_nm3(burners: list[LineSheet], days: slice, factor: Formula | None) -> Formula:
    """`factor` is the year's under the lower-of rule, at a site with a total meter."""
    amounts = []
    for line in burners:
        amount = total(line.destroyed_nm3[days])
        amounts.append(amount * factor if factor is not None and line.compared else amount)
    return add(amounts)
