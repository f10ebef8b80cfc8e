"""The report as a Word file: a brief that stands alone, then tables, figures and methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from estimation.reporting.page import Block, Bullets, Chart, Section, Table, word_count
from estimation.reporting.report import MORE, Report
from estimation.reporting.word_writer import Writer

# What keeps the brief within two pages. The rest follows it.
_MOST_WORDS_IN_BRIEF = 650
_WORDS_A_ROW = 25  # that would fill as much room as a row of a table
_TALLEST_IN_BRIEF = 4.4  # inches
_TALLEST = 8.3
_MOST_ROWS = 250  # of a table, which is a row for every country
_APPENDIX = "Appendix: "


def report_docx(report: Report, pictures: Mapping[str, bytes]) -> bytes:
    """`pictures` has the PNG of each of the reader's charts, by the chart's name."""
    writer = Writer(report.title)
    left_over, in_brief = _write_brief(writer, report, pictures)
    sections = [
        replace(section, blocks=[block for block in section.blocks if block is not in_brief])
        for section in report.for_reader
    ]
    sections = [section for section in sections if section.blocks and section.title != MORE]
    if left_over:
        sections.insert(0, Section(MORE, [Bullets(left_over)]))
    sections += _methods(report)
    sections += _appendices(report)
    titles = [f"{number}. {section.title}" for number, section in enumerate(sections, 1)]

    if report.is_long:
        writer.contents(titles)
    for number, section in enumerate(sections):
        writer.heading(titles[number], new_page=number == 0 and not report.is_long)
        for block in section.blocks:
            _write_block(writer, block, section.title, pictures)
    return writer.saved()


def _write_brief(
    writer: Writer, report: Report, pictures: Mapping[str, bytes]
) -> tuple[list[str], Table | None]:
    """Returns the warnings and details for which it had no room, and the table that it took."""
    writer.paragraph(report.title, "Title")
    writer.paragraph("  |  ".join(f"{name}: {text}" for name, text in report.facts), "Note")
    for headline in report.answer[:1]:
        writer.paragraph(headline, "Headline")
    if report.key_figures:
        writer.key_figures(report.key_figures)
        writer.paragraph(report.intervals_note, "Note")
    if report.answer[1:]:
        writer.paragraph(" ".join(report.answer[1:]))
    if report.main_table is not None:
        writer.table(report.main_table)
    if report.main is not None:
        writer.figure(report.main, pictures[report.main.name], _TALLEST_IN_BRIEF)

    warnings = [f"{concern.heading}. {concern.text}" for concern in report.concerns]
    room = _MOST_WORDS_IN_BRIEF - word_count(*report.answer)
    room -= _room_for(report.main_table)
    left_over: list[str] = []
    for title, items in (("Read with care", warnings), (MORE, report.details)):
        kept = []
        for item in items:
            room -= word_count(item)
            if room >= 0:
                kept.append(item)
            else:
                left_over.append(item)
        if kept:
            writer.paragraph(title, "Heading 2")
            writer.bullets(kept)
    if left_over:
        writer.paragraph(f"Section 1 has {len(left_over):,} more such points.", "Note")
    table = None if report.main_table else _first_table(report)
    if _room_for(table) > room:
        table = None
    if table is not None:
        writer.table(table)
    if report.methods is not None:
        writer.paragraph("How this was estimated", "Heading 2")
        writer.paragraph(f"{report.methods.in_brief} The section on methods has the rest.")
    return left_over, table


def _room_for(table: Table | None) -> int:
    return 0 if table is None else (len(table.rows) + 2) * _WORDS_A_ROW


def _first_table(report: Report) -> Table | None:
    for section in report.for_reader:
        for block in section.blocks:
            if isinstance(block, Table):
                return block
    return None


def _methods(report: Report) -> list[Section]:
    if report.methods is None:
        return []
    paragraphs = [f"{topic}. {text}" for topic, text in report.methods.paragraphs.items()]
    if not report.methods.references:
        return [Section("Methods", paragraphs)]
    references = [f"[{number}] {text}" for number, text in enumerate(report.methods.references, 1)]
    return [Section("Methods", paragraphs), Section("References", references)]


def _appendices(report: Report) -> list[Section]:
    """The analyst's tables and words. Their diagnostic figures stay in the HTML report."""
    sections = []
    for section in report.for_analyst:
        blocks = [block for block in section.blocks if not isinstance(block, Chart)]
        if blocks:
            sections.append(Section(_APPENDIX + section.title, blocks))
    return sections


def _write_block(writer: Writer, block: Block, title: str, pictures: Mapping[str, bytes]) -> None:
    """A table without a caption takes the `title` of its section."""
    if isinstance(block, Table):
        caption = block.caption or title.removeprefix(_APPENDIX)
        writer.table(replace(block, caption=caption, rows=block.rows[:_MOST_ROWS]))
        writer.paragraph(_more_rows(block.rows), "Note")
    elif isinstance(block, Chart):
        writer.figure(block, pictures[block.name], _TALLEST)
    elif isinstance(block, Bullets):
        writer.bullets(block.items)
    else:
        writer.paragraph(block)


def _more_rows(rows: Sequence[Sequence[str]]) -> str:
    if len(rows) <= _MOST_ROWS:
        return ""
    return f"These are the first {_MOST_ROWS} of {len(rows):,} rows. report.html has them all."
