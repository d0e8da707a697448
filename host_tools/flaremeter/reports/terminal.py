"""A summary as tables for a terminal."""

from collections.abc import Iterator

from rich import box
from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from flaremeter.core.words import percent, tonnes, when
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import by_code, claim_rows, evidence_rows, standing

_SHOWN_OF_A_CODE = 5


def render(summary: Json) -> Iterator[RenderableType]:
    heading = f"{summary['site']}, {summary['from']} to {summary['to']}"
    yield Text(f"{heading}, under {summary['method']['title']}\n", style="bold")
    yield from (_lines(summary), "", _causes(summary), "")
    yield from _headlines(summary)
    for kind, key in (
        ("Correction", "corrections"),
        ("Records moved or left out, a change", "moves"),
    ):
        for each in summary[key]:
            yield Text(f"{kind} of {round(each['tco2e'], 2) + 0.0:,.2f} tCO2e: {each['cause']}")
    yield from _findings(summary["findings"])
    yield Text("\nNotes", style="bold")
    yield from (_indented(Text(note), 2) for note in summary["notes"])


def evidence_lines(summary: Json) -> Iterator[str]:
    """Not to be wrapped, so that a hash can be copied or searched for."""
    for chain, position, digest in evidence_rows(summary):
        yield f"  {chain}, {position}\n    {digest}"


def entry_lines(summary: Json) -> Iterator[str]:
    """Not to be wrapped either: the entries that answer the doubt, to paste into the site file."""
    doubted = [each for each in summary["findings"] if each["in_doubt_tco2e"]]
    doubted.sort(key=lambda each: -each["in_doubt_tco2e"])
    for finding in doubted[:_SHOWN_OF_A_CODE]:
        several = summary["evidence"]["ledgers"][1:] and finding["controller"]
        where = f", in site file {finding['controller']}" if several else ""
        yield f"\n# For {finding['code']}, {when(finding)}{where}"
        if finding["entry"] != finding["reply_entry"]:
            yield finding["entry"]
            yield "# Or, if its figures are right:"
        yield finding["reply_entry"]
    if doubted[_SHOWN_OF_A_CODE:]:
        yield "# The report's files have the entries for the other findings."


def _table(first: str, *figures: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _lines(summary: Json) -> Table:
    table = _table("Line", "Methane, Nm3", "Burnt, Nm3", "Operating, h", "Destroyed, t")
    for name, line in summary["lines"].items():
        cells = [f"{line['methane_nm3']:,.1f}", "", "", ""]
        if line["kind"] != "total":
            cells[1:] = (
                f"{line['methane_burnt_nm3']:,.1f}",
                f"{line['operating_hours']:,.2f}",
                f"{line['methane_destroyed_t']:,.3f}",
            )
        table.add_row(Text(name + (" (imported)" if line["methane_imported_nm3"] else "")), *cells)
    return table


def _causes(summary: Json) -> Table:
    table = _table("From methane to credits", "tCO2e")
    for n, cause in enumerate(summary["causes"]):
        if not n or round(cause["tco2e"], 2):
            table.add_row(cause["label"], f"{cause['tco2e']:,.2f}")
    table.add_row(
        "Emission reductions", f"{summary['emission_reductions_tco2e']:,.2f}", style="bold"
    )
    for label, tco2e in claim_rows(summary):
        table.add_row(label, f"{tco2e:,.2f}")
    return table


def _headlines(summary: Json) -> Iterator[Text]:
    coverage, gaps = summary["coverage"], len(summary["gaps"])
    yield Text(f"Claimable: {summary['claimable_tco2e']:,} tCO2e", style="bold")
    doubt = summary["in_doubt_tco2e"]
    proved = f"{summary['emission_reductions_tco2e'] - doubt:,.2f}"
    if doubt:
        text = f"In doubt: {tonnes(doubt)} tCO2e of the reductions, which leaves {proved} proved"
        yield Text(text, style="bold red")
    else:
        yield Text("In doubt: none")
    yield Text(
        f"Coverage: {percent(summary['coverage_percent'])} % of {coverage['period_hours']:,} h "
        f"measured, with {gaps} gap{'s' * (gaps != 1)} in the records"
    )
    if imported_h := coverage["hours_by_source"]["imported"]:
        yield Text(f"Imported: {imported_h:,.1f} h of the period came from files")
    if forecast := summary["forecast"]:
        reached = forecast["achieved_percent"]
        text = f"Forecast: {forecast['forecast_tco2e']:,.0f} tCO2e"
        text += "" if reached is None else f", of which {reached:.1f} % was achieved"
        if forecast["years_without"]:
            text += f" (it lacks {', '.join(map(str, forecast['years_without']))})"
        yield Text(text)


def _findings(findings: list[Json]) -> Iterator[RenderableType]:
    yield Text(f"\nFindings: {len(findings) or 'none'}", style="bold")
    for group in by_code(findings):
        yield _indented(Text.assemble((group[0]["code"], "yellow"), f": {group[0]['action']}"), 2)
        for finding in group[:_SHOWN_OF_A_CODE]:
            stake, state = finding["in_doubt_tco2e"] or finding["tco2e_at_stake"], standing(finding)
            cost = state[0].upper() + state[1:] + (f": {tonnes(stake)} tCO2e" if stake else "")
            words = (f"{when(finding)}.", finding["message"], f"{cost}.", finding["answer"])
            yield _indented(Text(" ".join(filter(None, words))), 4)
        if (rest := len(group) - _SHOWN_OF_A_CODE) > 0:
            yield Text(f"    And {rest} more, in the report's files.")


def _indented(text: Text, columns: int) -> Padding:
    return Padding(text, (0, 0, 0, columns), expand=False)
