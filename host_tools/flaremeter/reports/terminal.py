"""A summary for a terminal: one screen that ends in its verdict, and details on request."""

from collections.abc import Iterator

from rich import box
from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from flaremeter.core.words import counted, percent, tonnes, when
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import by_kind, claim_rows, evidence_rows, largest_first, standing

_MOST_SHOWN = 5  # of any list. The report's files have the rest


def overview(summary: Json) -> Iterator[RenderableType]:
    yield Text(f"{summary['site']}, {summary['from']} to {summary['to']}", style="bold")
    yield Text(f"Under {summary['method']['title']}\n")
    yield from (_causes(summary), "")
    yield from _coverage(summary)
    if changed := summary["changed_limits"]:
        yield Text(f"Limits changed by the site file: {', '.join(each['key'] for each in changed)}")
    yield from _largest_findings(summary["findings"])


def verdict(summary: Json) -> Iterator[Text]:
    doubt_tco2e = summary["in_doubt_tco2e"]
    yield Text.assemble(
        f"Proved: {summary['proved_tco2e']:z,.2f} tCO2e. ",
        f"Accepted: {tonnes(summary['accepted_tco2e'])}. ",
        (f"In doubt: {tonnes(doubt_tco2e)}.", "bold red") if doubt_tco2e else "In doubt: none.",
    )
    held_back_tco2e = round(summary["claim_in_doubt_tco2e"], 3)
    if issue := summary["issue"]:
        if held_back_tco2e:
            yield Text(
                f"Held back {tonnes(held_back_tco2e)} tCO2e that are in doubt. "
                "Once that is answered, claim their days again."
            )
        text = f"Recorded a claim of {issue['tco2e']:,} tCO2e in the archive: back it up."
    else:
        text = f"Claimable: {summary['claimable_tco2e']:,} tCO2e"
        if held_back_tco2e:
            now_tco2e = max(summary["claimable_undoubted_tco2e"], 0)
            text += f" once the doubt is answered, or {now_tco2e:,} now"
    yield Text(text, style="bold")


def details(summary: Json) -> Iterator[RenderableType]:
    yield _lines(summary)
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
    doubted = [each for each in largest_first(summary["findings"]) if each["in_doubt_tco2e"]]
    for finding in doubted[:_MOST_SHOWN]:
        several = summary["evidence"]["ledgers"][1:] and finding["controller"]
        where = f", in site file {finding['controller']}" if several else ""
        yield f"\n# For {finding['code']}, {when(finding)}{where}"
        if finding["entry"] != finding["reply_entry"]:
            yield finding["entry"]
            yield "# Or, if its figures are right:"
        yield finding["reply_entry"]
    if doubted[_MOST_SHOWN:]:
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
        "Emission reductions (ER)", f"{summary['emission_reductions_tco2e']:,.2f}", style="bold"
    )
    for label, tco2e in claim_rows(summary):
        table.add_row(label, f"{tco2e:,.2f}")
    return table


def _coverage(summary: Json) -> Iterator[Text]:
    coverage = summary["coverage"]
    yield Text(
        f"Coverage: {percent(summary['coverage_percent'])} % of {coverage['period_hours']:,} h "
        f"measured, with {counted(len(summary['gaps']), 'gap')} in the records"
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


def _largest_findings(findings: list[Json]) -> Iterator[RenderableType]:
    """A line for each kind, with doubt first."""
    if not findings:
        yield Text("Findings: none")
        return
    doubted = [each for each in findings if each["in_doubt_tco2e"]]
    others = [each for each in findings if not each["in_doubt_tco2e"]]
    yield Text(f"Findings: {len(findings):,}, of which {len(doubted) or 'none'} in doubt")
    kinds = by_kind(largest_first(doubted)) + by_kind(largest_first(others))
    for kind in kinds[:_MOST_SHOWN]:
        subjects = dict.fromkeys(each["subject"] for each in kind if each["subject"])
        line = Text(kind[0]["title"] + (f" ({', '.join(subjects)})" if subjects else ""))
        if kind[1:]:
            line.append(f", {len(kind)} times")
        if doubt_tco2e := kind[0]["in_doubt_tco2e"]:  # findings can overlap, so none are added up
            bound = "up to " if kind[1:] else ""
            line.append(f": {bound}{tonnes(doubt_tco2e)} tCO2e in doubt", style="red")
        elif all(each["answered"] for each in kind):
            line.append(": answered")
        yield _indented(line, 2)
    if rest := sum(map(len, kinds[_MOST_SHOWN:])):
        yield Text(f"  And {rest} more")


def _findings(findings: list[Json]) -> Iterator[RenderableType]:
    for group in by_kind(largest_first(findings)):
        yield Text.assemble((f"\n{group[0]['title']}", "bold"), f" ({group[0]['code']})")
        if group[0]["action"]:
            yield _indented(Text(group[0]["action"]), 2)
        for finding in group[:_MOST_SHOWN]:
            stake, state = finding["in_doubt_tco2e"] or finding["tco2e_at_stake"], standing(finding)
            cost = state[0].upper() + state[1:] + (f": {tonnes(stake)} tCO2e" if stake else "")
            words = (f"{when(finding)}.", finding["message"], f"{cost}.", finding["answer"])
            yield _indented(Text(" ".join(filter(None, words))), 4)
        if (rest := len(group) - _MOST_SHOWN) > 0:
            yield Text(f"    And {rest} more, in the report's files.")


def _indented(text: Text, columns: int) -> Padding:
    return Padding(text, (0, 0, 0, columns), expand=False)
