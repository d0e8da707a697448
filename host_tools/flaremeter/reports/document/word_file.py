"""A Word document in one style: headings, paragraphs, tables and charts.

Tables are handed to python-docx as XML, since it takes minutes to fill a long one cell by cell.
"""

import datetime
import io
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import docx
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm

from flaremeter.reports.document.charts import Chart
from flaremeter.reports.document.runs import Text, printable, runs_xml, strong

_PAGE_MM, _MARGIN_MM = (210, 297), 20  # A4
_TEXT_WIDTH_MM = _PAGE_MM[0] - 2 * _MARGIN_MM
_CHART_HEIGHT_MM = 54
_HEADING_FILL = "E3EBF1"
_ROWS_KEPT_TOGETHER = 8  # a longer table may run over the end of a page
_LONGEST_PROPERTY = 255
_NAMESPACES = nsdecls("w", "wp", "a", "c", "r")
# Parts of python-docx's empty document that this one has no use for.
_UNUSED_PARTS = ("stylesWithEffects", "customXml", "numbering", "thumbnail")


class Column(NamedTuple):
    heading: str
    width: float  # as a share of all the columns' widths
    align: str = "left"


def figures(heading: str, width: float) -> Column:
    return Column(heading, width, "right")


class Box(NamedTuple):
    """A cell of a table, or of a diagram."""

    text: Text = ""
    fill: str = ""  # a colour, as RRGGBB
    merge: str = ""  # "restart" in the top cell of a tall box, and "continue" in those below


class WordFile:
    def __init__(self, title: str, author: str, created: datetime.datetime) -> None:
        self._document = docx.Document()
        self._section_count = self._chart_count = 0
        self._use_own_styles()
        properties = self._document.core_properties
        properties.title = printable(title)[:_LONGEST_PROPERTY]
        properties.author = printable(author)[:_LONGEST_PROPERTY]
        properties.comments = ""
        properties.created = properties.modified = created

        page = self._document.sections[0]
        page.page_width, page.page_height = map(Mm, _PAGE_MM)
        page.left_margin = page.right_margin = Mm(_MARGIN_MM)
        page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
        page.footer_distance = Mm(8)
        footer = page.footer.paragraphs[0]
        footer.add_run(f"{printable(title)}\t")
        page_number = f'<w:fldSimple {_NAMESPACES} w:instr="PAGE">{runs_xml("1")}</w:fldSimple>'
        footer._p.append(parse_xml(page_number))
        self._end = page._sectPr

    def _use_own_styles(self) -> None:
        styles = resources.files(__package__).joinpath("styles.xml").read_bytes()
        self._document.styles.element[:] = list(parse_xml(styles))
        # Without this, Word takes the file for one of Word 2010's.
        for mode in self._document.settings.element.xpath("//*[@w:name='compatibilityMode']"):
            mode.set(qn("w:val"), "15")
        for owner in (self._document.part, self._document.part.package):
            for key, relationship in list(owner.rels.items()):
                if relationship.reltype.endswith(_UNUSED_PARTS):
                    del owner.rels[key]

    def saved(self) -> bytes:
        data = io.BytesIO()
        self._document.save(data)
        return data.getvalue()

    def _add(self, tag: str, inner_xml: str) -> None:
        self._end.addprevious(parse_xml(f"<{tag} {_NAMESPACES}>{inner_xml}</{tag}>"))

    def paragraph(self, text: Text, style: str = "Normal") -> None:
        """`style` is one of those in styles.xml."""
        self._add("w:p", f'<w:pPr><w:pStyle w:val="{style}"/></w:pPr>{runs_xml(text)}')

    def section(self, title: str) -> None:
        """They are numbered, and the first starts a new page."""
        self._section_count += 1
        new_page = "<w:pageBreakBefore/>" if self._section_count == 1 else ""
        properties = f'<w:pPr><w:pStyle w:val="Heading1"/>{new_page}</w:pPr>'
        self._add("w:p", properties + runs_xml(f"{self._section_count}. {title}"))

    def table(
        self, columns: Sequence[Column], rows: Sequence[Sequence[Text]], style: str = "Cell"
    ) -> None:
        """Its headings, if it has any, stand again at the top of each page."""
        table = _Table([column.width for column in columns], style)
        aligns = [column.align for column in columns]
        if any(column.heading for column in columns):
            headings = [Box(strong(column.heading), _HEADING_FILL) for column in columns]
            table.add_row(headings, aligns, keep_with_next=True, is_heading=True)
        for number, row in enumerate(rows, 1):
            keep = number < len(rows) <= _ROWS_KEPT_TOGETHER
            table.add_row([Box(text) for text in row], aligns, keep_with_next=keep)
        self._add("w:tbl", table.xml("Ruled"))

    def diagram(self, widths: Sequence[float], rows: Sequence[Sequence[Box]]) -> None:
        """Boxes and arrows in a table, so that its words can be edited like any others."""
        table = _Table(widths, "Cell")
        for row in rows:
            table.add_row(row, ["center"] * len(widths), keep_with_next=True)
        self._add("w:tbl", table.xml("Diagram"))

    def chart(self, caption: str, chart: Chart) -> None:
        """A chart of Word's own, with its figures in a workbook behind it."""
        self._chart_count += 1
        number, package = self._chart_count, self._document.part.package
        name = PackURI(f"/word/embeddings/chart{number}.xlsx")
        workbook = Part(name, CONTENT_TYPE.SML_SHEET, chart.workbook, package)
        name = PackURI(f"/word/charts/chart{number}.xml")
        # The workbook is the chart's first relationship, and so is rId1.
        link = b'<c:externalData r:id="rId1"/></c:chartSpace>'
        part = Part(
            name, CONTENT_TYPE.DML_CHART, chart.xml.replace(b"</c:chartSpace>", link), package
        )
        part.relate_to(workbook, RELATIONSHIP_TYPE.PACKAGE)
        relationship = self._document.part.relate_to(part, RELATIONSHIP_TYPE.CHART)

        self.paragraph(caption, "Caption")
        self._add(
            "w:p",
            f'<w:r><w:drawing><wp:inline><wp:extent cx="{Mm(_TEXT_WIDTH_MM)}" '
            f'cy="{Mm(_CHART_HEIGHT_MM)}"/><wp:docPr id="{number}" name="Chart {number}"/>'
            '<a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/chart">'
            f'<c:chart r:id="{relationship}"/></a:graphicData></a:graphic>'
            "</wp:inline></w:drawing></w:r>",
        )


class _Table:
    def __init__(self, shares: Sequence[float], cell_style: str) -> None:
        self._whole_twips = Mm(_TEXT_WIDTH_MM).twips
        self._twips = [int(self._whole_twips * share / sum(shares)) for share in shares]
        self._cell_style = cell_style
        self._rows_xml: list[str] = []

    def add_row(
        self,
        boxes: Sequence[Box],
        aligns: Sequence[str],
        *,
        keep_with_next: bool,
        is_heading: bool = False,
    ) -> None:
        cells = [
            self._cell(box, twips, align, keep_with_next)
            for box, twips, align in zip(boxes, self._twips, aligns, strict=True)
        ]
        repeat = "<w:tblHeader/>" if is_heading else ""
        self._rows_xml.append(
            f"<w:tr><w:trPr><w:cantSplit/>{repeat}</w:trPr>{''.join(cells)}</w:tr>"
        )

    def _cell(self, box: Box, twips: int, align: str, keep_with_next: bool) -> str:
        # Word wants each kind of property in this order.
        of_cell = f'<w:tcW w:w="{twips}" w:type="dxa"/>'
        if box.merge:
            of_cell += f'<w:vMerge w:val="{box.merge}"/>'
        if box.fill:
            of_cell += f'<w:shd w:val="clear" w:color="auto" w:fill="{box.fill}"/>'
        if align == "center":
            of_cell += '<w:vAlign w:val="center"/>'
        of_text = f'<w:pStyle w:val="{self._cell_style}"/>'
        if keep_with_next:
            of_text += "<w:keepNext/>"
        if align == "right":  # so that a figure does not touch the words after it
            of_text += '<w:ind w:right="100"/>'
        of_text += f'<w:jc w:val="{align}"/>'
        paragraph = f"<w:p><w:pPr>{of_text}</w:pPr>{runs_xml(box.text)}</w:p>"
        return f"<w:tc><w:tcPr>{of_cell}</w:tcPr>{paragraph}</w:tc>"

    def xml(self, table_style: str) -> str:
        grid = "".join(f'<w:gridCol w:w="{twips}"/>' for twips in self._twips)
        return (
            f'<w:tblPr><w:tblStyle w:val="{table_style}"/>'
            f'<w:tblW w:w="{self._whole_twips}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
            f"</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(self._rows_xml)}"
        )
