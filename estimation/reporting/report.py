"""A whole report, in order: the first screen, a part for its reader, and one for the analyst."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from estimation.reporting import about
from estimation.reporting.bayesian_figures import bayesian_fit
from estimation.reporting.concerns import Concern, check_title, condensed, for_reader
from estimation.reporting.listing import glossary, listed
from estimation.reporting.numbers import without_exponents
from estimation.reporting.page import ALL_GROUPS, Block, Bullets, Chart, Section, Table
from estimation.reporting.pages import FAILED, SIMULATED, page_of, reading_table
from estimation.reporting.view import View
from estimation.results.quantities import Place
from estimation.results.record import Record


@dataclass(frozen=True)
class Report:
    title: str
    facts: Sequence[tuple[str, str]]
    answer: Sequence[str]
    main: Chart | None
    concerns: Sequence[Concern]
    for_reader: Sequence[Section]
    for_analyst: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        blocks = [b for section in (*self.for_reader, *self.for_analyst) for b in section.blocks]
        return [block for block in (self.main, *blocks) if isinstance(block, Chart)]


def report_of(result: Record) -> Report:
    view = View(result)
    page, source = page_of(view), about.data_name(view)
    subject = list(page.sections())
    overview = [subject.pop(0)] if subject and subject[0].title == ALL_GROUPS else []
    own = [
        *overview,
        Section("The estimates", [table for table in page.headline if not table.analyst]),
        Section("The estimates in full", [t for t in page.headline if t.analyst], analyst=True),
        *subject,
        *_for_any_subject(view),
    ]
    sections = [
        replace(
            section,
            title=view.words.groups(section.title),
            blocks=[_worded(block, view.words.plain, source) for block in section.blocks],
        )
        for section in own
    ]
    sections += _as_typed(view)
    every = [block for section in sections for block in section.blocks]
    main = next((block for block in every if isinstance(block, Chart) and block.main), None)
    kept = [
        replace(s, blocks=[b for b in s.blocks if b is not main and getattr(b, "rows", True)])
        for s in sections
    ]
    return Report(
        page.title,
        about.facts(view),
        _paragraphs(page.answer),
        main,
        for_reader(result.checks, view.words, len(view.groups)),
        [section for section in kept if section.blocks and not section.analyst],
        [section for section in kept if section.blocks and section.analyst],
    )


def _paragraphs(answer: Sequence[str]) -> list[str]:
    """The first is set in bold, so a notice is joined to the answer that it qualifies."""
    notices = sum(text.startswith((SIMULATED, FAILED)) for text in answer[:2])
    return [" ".join(answer[: notices + 1]), *answer[notices + 1 :]]


def _worded(block: Block, words: Callable[[str], str], source: str) -> Block:
    if isinstance(block, Table):
        rows = [list(map(words, row)) for row in block.rows]
        header = list(map(words, block.header))
        return replace(block, caption=words(block.caption), header=header, rows=rows)
    if isinstance(block, Chart):
        return replace(block, title=words(block.title), caption=words(block.caption), source=source)
    if isinstance(block, Bullets):
        return Bullets([words(without_exponents(item)) for item in block.items])
    return words(without_exponents(block))


def _for_any_subject(view: View) -> list[Section]:
    result = view.result
    assumptions = [Bullets(result.assumptions)] if result.assumptions else []
    if priors := result.settings.get("priors"):
        assumptions.append(Bullets([f"Prior for {name}: {text}." for name, text in priors.items()]))
    rows = [
        [check.status, check_title(replace(check, method=None)), check.method or "", check.message]
        for check in condensed(result.checks)
    ]
    caption = "fail: do not use the numbers. warn: they need care."
    blocks: dict[str, Sequence[Block]] = {
        "Further estimates": [listed(view, Place.FURTHER)] if view.is_analysis else [],
        "The Bayesian fit": bayesian_fit(view),
        "Assumptions": assumptions,
        "Checks": [Table(caption, ["Status", "Check", "Method", "Finding"], rows, prose=True)],
    }
    return [Section(title, own, analyst=True) for title, own in blocks.items()]


def _as_typed(view: View) -> list[Section]:
    """The sections whose names are those of the files and the flags."""
    settings, record = view.result.settings, view.result.settings.get("input")
    given = {name: settings[name] for name in ("command", "level", "seed") if name in settings}
    given |= {name: value for name, value in view.options.items() if value not in ([], {})}
    given |= {f"SHA-256 of {name}": v for name, v in settings.get("checksums", {}).items()}
    options = "; ".join(
        f"{name} = {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in given.items()
    )
    versions = ", ".join(f"{name} {version}" for name, version in view.result.versions.items())
    blocks: dict[str, Sequence[Block]] = {
        "How the file was read": [reading_table(record)] if record else [],
        "What each quantity means": [glossary(view)] if view.is_analysis else [],
        "To repeat this analysis": [f"Settings: {options}.", f"Versions: {versions}."],
    }
    return [Section(title, own, analyst=True) for title, own in blocks.items()]
