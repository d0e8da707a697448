"""Charts of daily figures. Word and Excel share one format for them, so XlsxWriter draws them."""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.reports.document.runs import printable

COLOURS = ("#2F6F95", "#7FB3D1", "#4B9B7B", "#A3CDB5", "#7A6FA8", "#B9B2D6")
_FONT = {"name": "Arial", "size": 8, "color": "#44525F", "bold": False}
_DATE = "yyyy-mm-dd"
_MOST_DATES = 6  # along the axis
_DAYS_WITH_GAPS = 62  # between the columns. With more days, they would be too thin

# XlsxWriter leaves out settings that are off, which Word and LibreOffice may then take to be on.
# Each pattern is of the place at which the format wants one.
_FOR_ANY_CHART = {
    r"(?=<c:chart>)": '<c:roundedCorners val="0"/>',
    r"<c:grouping [^>]*>": '<c:varyColors val="0"/>',
    r"</c:scaling>": '<c:delete val="0"/>',
    r"(</c:tx>|<c:legendPos [^>]*>)<c:layout/>": '<c:overlay val="0"/>',
    r"<c:plotVisOnly [^>]*>": '<c:dispBlanksAs val="gap"/>',
}
_FOR_COLUMNS = {r"(?=<c:cat>)": '<c:invertIfNegative val="0"/>'}
_FOR_LINES = {r"</c:val>": '<c:smooth val="0"/>'}
_EMPTY_POINT_OR_PRINTING = (
    r'<c:pt idx="\d+"><c:v></c:v></c:pt>|<c:printSettings>.*</c:printSettings>'
)


class Chart(NamedTuple):
    xml: bytes
    workbook: bytes  # its figures, for whoever edits it


def daily_chart(
    period: Period,
    series: Mapping[str, Floats],
    unit: str,
    *,
    stacked: bool,
    colours: Sequence[str] = COLOURS,
) -> Chart:
    """Amounts are stacked columns. Means are lines, with a break where a day has none."""
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": period.local(period.end_s)})
        sheet = workbook.add_worksheet("Days")
        sheet.set_column(0, 0, 12)
        sheet.write_column(1, 0, period.days, workbook.add_format({"num_format": _DATE}))
        kind = {"type": "column", "subtype": "stacked"} if stacked else {"type": "line"}
        chart = workbook.add_chart(kind)
        for column, (name, values) in enumerate(series.items(), 1):
            sheet.write_string(0, column, printable(name))
            cells = [None if math.isnan(value) else round(value, 3) for value in values.tolist()]
            sheet.write_column(1, column, cells)
            ranges = {
                "name": ["Days", 0, column],
                "categories": ["Days", 1, 0, len(period), 0],
                "values": ["Days", 1, column, len(period), column],
            }
            colour = colours[(column - 1) % len(colours)]
            chart.add_series(ranges | _look(colour, stacked, len(period) <= _DAYS_WITH_GAPS))
        is_large = any((abs(values) > 100).any() for values in series.values())
        _set_axes(
            chart, len(period), unit, None if stacked else 0, "#,##0" if is_large else "General"
        )
        chart.set_legend({"position": "bottom", "font": _FONT})
        chart.set_title({"none": True})
        chart.set_chartarea({"border": {"none": True}})
        sheet.insert_chart(1, len(series) + 2, chart)
    with zipfile.ZipFile(data) as zipped:
        xml = zipped.read("xl/charts/chart1.xml").decode()
    return Chart(_for_word(xml, stacked).encode(), data.getvalue())


def _for_word(xml: str, stacked: bool) -> str:
    for place, setting in (_FOR_ANY_CHART | (_FOR_COLUMNS if stacked else _FOR_LINES)).items():
        xml = re.sub(place, rf"\g<0>{setting}", xml)
    xml = re.sub(r"(<c:cat>.*?<c:formatCode>)General", rf"\g<1>{_DATE}", xml)
    return re.sub(_EMPTY_POINT_OR_PRINTING, "", xml)


def _look(colour: str, stacked: bool, has_room: bool) -> dict[str, Any]:
    if stacked:
        return {"fill": {"color": colour}, "border": {"none": True}, "gap": 40 if has_room else 0}
    look: dict[str, Any] = {"line": {"color": colour, "width": 1.25}}
    if has_room:
        look["marker"] = {"type": "circle", "fill": {"color": colour}, "border": {"none": True}}
    return look


def _set_axes(chart: Any, day_count: int, unit: str, lowest: float | None, digits: str) -> None:
    step = math.ceil(day_count / _MOST_DATES)
    chart.set_x_axis(
        {
            "date_axis": True,
            "num_font": _FONT,
            "num_format": _DATE,
            "major_unit": step,
            "major_unit_type": "days",
            "major_tick_mark": "outside",
            "minor_tick_mark": "none",
            "label_position": "low",
            "line": {"color": "#9AA7B3"},
        }
    )
    chart.set_y_axis(
        {
            "name": unit,
            "min": lowest,
            "major_tick_mark": "none",
            "minor_tick_mark": "none",
            "num_format": digits,
            "name_font": _FONT,
            "num_font": _FONT,
            "line": {"none": True},
            "major_gridlines": {"visible": True, "line": {"color": "#E0E5EA"}},
        }
    )
