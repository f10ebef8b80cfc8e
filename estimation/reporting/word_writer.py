"""Paragraphs, tables and figures in a Word file, by python-docx. All text goes in as text."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from estimation.reporting.page import Chart, KeyFigure, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FIXED_DATE = datetime.datetime(2000, 1, 1)  # so that the same result gives the same file
_LONGEST_PROPERTY = 255  # letters, which is Word's limit

# The layout was set by eye, for A4.
_PAGE = (Mm(210), Mm(297))
_MARGIN = Mm(22)
_TEXT_WIDTH = _PAGE[0] - 2 * _MARGIN
_FIGURE_WIDTH = Inches(6)
_BLUE = RGBColor(0x00, 0x5A, 0x8C)
_GREY = RGBColor(0x55, 0x55, 0x55)
_BLACK = RGBColor(0x1C, 0x1C, 0x1C)
_PALE_BLUE = "F1F7FB"
_MOST_ROWS_UNSPLIT = 15
_WIDEST_COLUMN = 60  # letters, beyond which a column claims no more room
_CELL_PADDING = 4  # letters
# Each style's size in points, whether it is bold, its colour, and the points before and after it.
_STYLES = {
    "Normal": (10.5, False, _BLACK, 0, 6),
    "Title": (18, True, _BLACK, 0, 4),
    "Heading 1": (14, True, _BLUE, 16, 6),
    "Heading 2": (11.5, True, _BLUE, 10, 3),
    "Caption": (9, False, _GREY, 6, 4),
    "List Bullet": (10.5, False, _BLACK, 0, 3),
    "Headline": (13, True, _BLACK, 6, 10),
    "Note": (8.5, False, _GREY, 2, 6),
    "Key figure": (15, True, _BLUE, 0, 0),
    "Table text": (9, False, _BLACK, 2, 2),
    "Table heading": (9, True, _BLACK, 2, 2),
    "Contents": (10, False, _BLACK, 0, 1),
}


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("?", text)


def _element(parent: Any, tag: str, **attributes: str) -> Any:
    """Add one of Word's elements for which python-docx has no call."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): text for name, text in attributes.items()})
    parent.append(element)
    return element


def _field(paragraph: Any, instruction: str) -> None:
    """Something that the word processor works out, such as a page's number."""
    _element(paragraph._p, "fldSimple", instr=instruction).append(paragraph.add_run()._r)


class Writer:
    def __init__(self, title: str) -> None:
        self._document: Any = docx.Document()
        self._style_ids = {name: self._define_style(name) for name in _STYLES}
        self._headings = 0
        self._tables = 0
        self._figures = 0

        properties = self._document.core_properties
        properties.title = _text(title)[:_LONGEST_PROPERTY]
        properties.author = ""
        properties.comments = ""
        properties.created = _FIXED_DATE
        properties.modified = _FIXED_DATE

        section = self._document.sections[0]
        section.page_width, section.page_height = _PAGE
        section.left_margin = section.right_margin = _MARGIN
        section.top_margin = section.bottom_margin = _MARGIN
        footer = self._fill(section.footer.paragraphs[0], "Page ", "Note")
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(footer, "PAGE")

    def _define_style(self, name: str) -> str:
        styles = self._document.styles
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        size, bold, colour, before, after = _STYLES[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # the theme's fonts would outrank ours
        style.font.name = "Calibri"
        style.font.size = Pt(size)
        style.font.bold = bold
        style.font.color.rgb = colour
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1.05
        return style.style_id

    def _fill(self, paragraph: Any, text: str, style: str) -> Any:
        # By its id, since python-docx searches all the styles each time it is given a name.
        paragraph._p.style = self._style_ids[style]
        paragraph.add_run(_text(text))
        return paragraph

    def paragraph(self, text: str, style: str = "Normal") -> Any:
        return self._fill(self._document.add_paragraph(), text, style)

    def bullets(self, items: Sequence[str]) -> None:
        for item in items:
            self.paragraph(item, "List Bullet")

    def heading(self, title: str, new_page: bool = False) -> None:
        """With a bookmark, to which the contents point."""
        self._headings += 1
        paragraph = self.paragraph(title, "Heading 1")
        paragraph.paragraph_format.page_break_before = new_page
        number = str(self._headings)
        _element(paragraph._p, "bookmarkStart", id=number, name=f"section_{number}")
        _element(paragraph._p, "bookmarkEnd", id=number)

    def contents(self, titles: Sequence[str]) -> None:
        """On a new page. `titles` are those of the headings that will follow."""
        self.paragraph("Contents", "Heading 2").paragraph_format.page_break_before = True
        tab_stops = self._document.styles["Contents"].paragraph_format.tab_stops
        tab_stops.add_tab_stop(_TEXT_WIDTH, WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
        for number, title in enumerate(titles, 1):
            paragraph = self.paragraph(f"{title}\t", "Contents")
            link = _element(paragraph._p, "hyperlink", anchor=f"section_{number}")
            link.append(paragraph.runs[0]._r)
            _field(paragraph, f"PAGEREF section_{number} \\h")

    def key_figures(self, figures: Sequence[KeyFigure]) -> None:
        grid = self._document.add_table(rows=3, cols=len(figures))
        for column, figure in zip(grid.columns, figures, strict=True):
            texts = (figure.label, figure.value, figure.interval)
            styles = ("Table text", "Key figure", "Table text")
            for cell, text, style in zip(column.cells, texts, styles, strict=True):
                self._fill(cell.paragraphs[0], text, style)
                _element(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill=_PALE_BLUE)

    def table(self, table: Table) -> None:
        """Its header is repeated on each page, and a short one is never split."""
        self._tables += 1
        caption = self.paragraph(f"Table {self._tables}. {table.caption}".strip(), "Caption")
        caption.paragraph_format.keep_with_next = True
        grid = self._document.add_table(rows=0, cols=len(table.header), style="Table Grid")
        grid.autofit = False
        for column, width in zip(grid.columns, _column_widths(table), strict=True):
            column.width = width

        header = self._add_row(grid, table.header, "Table heading", keep_with_next=True)
        _element(header._tr.get_or_add_trPr(), "tblHeader")
        for cell in header.cells:
            _element(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill=_PALE_BLUE)
        is_short = len(table.rows) <= _MOST_ROWS_UNSPLIT and not table.prose
        for number, texts in enumerate(table.rows, 1):
            self._add_row(grid, texts, "Table text", is_short and number < len(table.rows))

    def _add_row(self, grid: Any, texts: Sequence[str], style: str, keep_with_next: bool) -> Any:
        row = grid.add_row()
        _element(row._tr.get_or_add_trPr(), "cantSplit")
        for cell, text in zip(row.cells, texts, strict=True):
            estimate, _, interval = text.partition("\n")
            shown = f"{estimate}\n({interval})" if interval else estimate
            paragraph = self._fill(cell.paragraphs[0], shown, style)
            if keep_with_next:
                paragraph.paragraph_format.keep_with_next = True
        return row

    def figure(self, chart: Chart, picture: bytes, tallest: float) -> None:
        """`tallest` is in inches."""
        self._figures += 1
        paragraph = self.paragraph("")
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(io.BytesIO(picture), width=_FIGURE_WIDTH)
        if shape.height > Inches(tallest):
            shape.width = round(shape.width * Inches(tallest) / shape.height)
            shape.height = Inches(tallest)
        shape._inline.docPr.set("descr", _text(chart.title))  # for a screen reader
        self.paragraph(f"Figure {self._figures}. {chart.caption}", "Caption")

    def saved(self) -> bytes:
        """The file, without the times at which its parts were written."""
        written = io.BytesIO()
        self._document.save(written)
        undated = io.BytesIO()
        with zipfile.ZipFile(written) as source, zipfile.ZipFile(undated, "w") as copy:
            for name in source.namelist():
                packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
                copy.writestr(zipfile.ZipInfo(name), source.read(name), packing)
        return undated.getvalue()


def _column_widths(table: Table) -> list[int]:
    """In proportion to each column's longest line. A heading may wrap between its words."""
    claims = []
    for column, header in enumerate(table.header):
        lines = [line for row in table.rows for line in row[column].splitlines()]
        longest = max(map(len, [*lines, *header.split(), ""]))
        claims.append(min(longest, _WIDEST_COLUMN) + _CELL_PADDING)
    return [round(_TEXT_WIDTH * claim / sum(claims)) for claim in claims]
