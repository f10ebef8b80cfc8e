"""The report as Markdown, with its figures as files beside it."""

import re
from collections.abc import Sequence

from estimation.reporting.concerns import Concern
from estimation.reporting.page import Block, Bullets, Chart, KeyFigure, Section, Table
from estimation.reporting.report import Report
from estimation.reporting.write_up import WriteUp

_SPECIAL = re.compile(r"[\\`*\[\]<>|~$&#!]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])")


def _text(text: str) -> str:
    return _SPECIAL.sub(lambda match: "\\" + match[0], " ".join(text.splitlines()))


def _cell(cell: str) -> str:
    estimate, _, interval = cell.partition("\n")
    return _text(f"{estimate} ({interval})" if interval else estimate)


def _block(block: Block) -> str:
    if isinstance(block, Table):
        lines = [map(_text, block.header), ["---"] * len(block.header)]
        lines += [map(_cell, row) for row in block.rows]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"{_text(block.caption)}\n\n{grid}".strip()
    if isinstance(block, Chart):
        return f"![{_text(block.title)}]({block.name}.png)\n\n{_text(block.caption)}"
    if isinstance(block, Bullets):
        return "\n".join(f"- {_text(item)}" for item in block.items)
    return _text(block)


def _sections(sections: Sequence[Section], marks: str) -> list[str]:
    paragraphs = []
    for section in sections:
        paragraphs.append(f"{marks} {_text(section.title)}")
        paragraphs.extend(map(_block, section.blocks))
    return paragraphs


def _methods(methods: WriteUp) -> list[str]:
    paragraphs = [f"**{topic}.** {_text(text)}" for topic, text in methods.paragraphs.items()]
    if not methods.references:
        return ["### Methods", *paragraphs]
    references = [f"{number}. {_text(text)}" for number, text in enumerate(methods.references, 1)]
    return ["### Methods", *paragraphs, "### References", "\n".join(references)]


def _key_figure(figure: KeyFigure) -> str:
    line = f"- {_text(figure.label)}: **{_text(figure.value)}**"
    return f"{line} ({_text(figure.interval)})" if figure.interval else line


def _concern(concern: Concern) -> str:
    return f"> **{_text(concern.heading)}.** {_text(concern.text)}"


def report_markdown(report: Report) -> str:
    paragraphs = [
        f"# {_text(report.title)}",
        "; ".join(f"**{name}:** {_text(text)}" for name, text in report.facts),
        *map(_block, report.answer),
        "\n".join(map(_key_figure, report.key_figures)),
        report.intervals_note,
    ]
    paragraphs += map(_block, filter(None, [report.main_table, report.main]))
    paragraphs += map(_concern, report.concerns)
    paragraphs += _sections(report.for_reader, "##")
    if report.for_analyst:
        paragraphs.append("## For the analyst")
        if report.methods is not None:
            paragraphs += _methods(report.methods)
        paragraphs += _sections(report.for_analyst, "###")
    return "\n\n".join(filter(None, paragraphs)) + "\n"
