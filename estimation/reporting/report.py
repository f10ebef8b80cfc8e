"""A whole report, in order: the first screen, a part for its reader, and one for the analyst."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from estimation.reporting import about
from estimation.reporting.bayesian_figures import bayesian_fit
from estimation.reporting.concerns import Concern, check_title, condensed, for_reader
from estimation.reporting.listing import glossary, listed
from estimation.reporting.page import (
    ALL_GROUPS,
    Block,
    Bullets,
    Chart,
    KeyFigure,
    Page,
    Section,
    Table,
)
from estimation.reporting.pages import page_of
from estimation.reporting.reading import decisions_table, reading_table, who_was_counted
from estimation.reporting.view import View
from estimation.reporting.write_up import WriteUp, write_up
from estimation.results.quantities import Place
from estimation.results.record import Record

MORE = "More about the answer"  # the section that holds a page's details
_FEW_SECTIONS = 8  # a report with more has contents; our judgement


@dataclass(frozen=True)
class Report:
    title: str
    facts: Sequence[tuple[str, str]]
    answer: Sequence[str]
    key_figures: Sequence[KeyFigure]
    details: Sequence[str]  # which are also the section `MORE`
    level: str  # of the intervals, such as "95%"
    main: Chart | None
    main_table: Table | None
    concerns: Sequence[Concern]
    for_reader: Sequence[Section]
    for_analyst: Sequence[Section]
    methods: WriteUp | None  # which opens the analyst's part

    @property
    def is_long(self) -> bool:
        return len(self.for_reader) + len(self.for_analyst) > _FEW_SECTIONS

    @property
    def readers_charts(self) -> list[Chart]:
        first = [] if self.main is None else [self.main]
        return first + _charts(self.for_reader)

    @property
    def intervals_note(self) -> str:
        """What stands under the key figures."""
        if any(figure.interval for figure in self.key_figures):
            return f"Ranges are {self.level} intervals."
        return ""

    @property
    def charts(self) -> list[Chart]:
        return self.readers_charts + _charts(self.for_analyst)


def report_of(result: Record) -> Report:
    view = View(result)
    page = page_of(view)
    source = about.source_name(view)
    sections = [_in_readers_words(section, view, source) for section in _in_order(page, view)]
    sections += _as_typed(view)
    main = next((chart for chart in _charts(sections) if chart.main), None)
    blocks = [block for section in sections for block in section.blocks]
    table = next((block for block in blocks if isinstance(block, Table) and block.main), None)
    reader_sections = []
    analyst_sections = []
    for section in sections:
        blocks = [block for block in section.blocks if block is not main and block is not table]
        blocks = [block for block in blocks if not _is_empty(block)]
        if not blocks:
            continue
        if section.analyst:
            analyst_sections.append(replace(section, blocks=blocks))
        else:
            reader_sections.append(replace(section, blocks=blocks))
    not_in_lead = [check for check in result.checks if check.message.for_reader not in page.answer]
    return Report(
        title=page.title,
        facts=about.facts(view),
        answer=page.answer,
        key_figures=page.key_figures,
        details=page.details,
        level=view.level,
        main=main,
        main_table=table,
        concerns=for_reader(not_in_lead, view.words, len(view.groups), page.methods),
        for_reader=reader_sections,
        for_analyst=analyst_sections,
        methods=write_up(view, page) if view.is_analysis else None,
    )


def _in_order(page: Page, view: View) -> list[Section]:
    """The details, any overview of the groups, the headline tables, and then the rest."""
    of_subject = list(page.sections())
    overview = []
    if of_subject and of_subject[0].title == ALL_GROUPS:
        overview.append(of_subject.pop(0))
    brief = [table for table in page.headline if not table.analyst]
    full = [table for table in page.headline if table.analyst]
    return [
        Section(MORE, [Bullets(page.details)] if page.details else []),
        *overview,
        Section("The estimates", brief),
        Section("The estimates in full", full, analyst=True),
        *of_subject,
        *_for_any_subject(view),
    ]


def _charts(sections: Sequence[Section]) -> list[Chart]:
    charts = []
    for section in sections:
        charts += [block for block in section.blocks if isinstance(block, Chart)]
    return charts


def _is_empty(block: Block) -> bool:
    return block == "" or (isinstance(block, Table) and not block.rows)


def _in_readers_words(section: Section, view: View, source: str) -> Section:
    blocks = [_worded(block, view.words.plain, source) for block in section.blocks]
    return replace(section, title=view.words.groups(section.title), blocks=blocks)


def _worded(block: Block, words: Callable[[str], str], source: str) -> Block:
    if isinstance(block, Table):
        rows = [list(map(words, row)) for row in block.rows]
        header = list(map(words, block.header))
        return replace(block, caption=words(block.caption), header=header, rows=rows)
    if isinstance(block, Chart):
        return replace(block, title=words(block.title), caption=words(block.caption), source=source)
    if isinstance(block, Bullets):
        return Bullets([words(item) for item in block.items])
    return words(block)


def _for_any_subject(view: View) -> list[Section]:
    sections = []
    if view.is_analysis:
        sections.append(Section("Further estimates", [listed(view, Place.FURTHER)], analyst=True))
    return [
        *sections,
        Section("The Bayesian fit", bayesian_fit(view), analyst=True),
        Section("Assumptions", _assumptions(view.result), analyst=True),
        Section("Checks", [_checks_table(view.result)], analyst=True),
    ]


def _assumptions(result: Record) -> list[Bullets]:
    lists = []
    if result.assumptions:
        lists.append(Bullets(result.assumptions))
    priors = result.settings.get("priors")
    if priors:
        lists.append(Bullets([f"Prior for {name}: {text}." for name, text in priors.items()]))
    return lists


def _checks_table(result: Record) -> Table:
    rows = []
    for check in condensed(result.checks):
        title = check_title(replace(check, method=None))
        rows.append([check.status, title, check.method or "", check.message])
    caption = "fail: do not use the numbers. warn: they need care."
    return Table(caption, ["Status", "Check", "Method", "Finding"], rows, prose=True)


def _as_typed(view: View) -> list[Section]:
    """The sections whose names are those of the files and the flags."""
    sections = []
    reading = view.result.settings.get("input")
    if reading:
        sections.append(
            Section(
                "How the file was read",
                [who_was_counted(reading), reading_table(reading), decisions_table(reading)],
                analyst=True,
            )
        )
    if view.is_analysis:
        sections.append(Section("What each quantity means", [glossary(view)], analyst=True))
    versions = ", ".join(f"{name} {version}" for name, version in view.result.versions.items())
    to_repeat = [f"Settings: {_settings(view)}.", f"Versions: {versions}."]
    return [*sections, Section("To repeat this analysis", to_repeat, analyst=True)]


def _settings(view: View) -> str:
    settings = view.result.settings
    given = {name: settings[name] for name in ("command", "level", "seed") if name in settings}
    given |= {name: value for name, value in view.options.items() if value not in ([], {})}
    for table, checksum in settings.get("checksums", {}).items():
        given[f"SHA-256 of {table}"] = checksum
    phrases = []
    for name, value in given.items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        phrases.append(f"{name} = {text}")
    return "; ".join(phrases)
