"""The page's HTML. Tags escape all text, so nothing that a user wrote is ever markup."""

from shiny import ui
from shiny.ui import tags

from estimation import __version__
from estimation.app import labels
from estimation.app.blank_tables import COLUMNS
from estimation.app.entries import Entries, examples_of
from estimation.app.form import Tag, file_chooser, message_place, remedy_buttons
from estimation.app.manual import guide_address
from estimation.app.problems import remedies_of
from estimation.app.run import Run
from estimation.app.worker import Outcome
from estimation.limits import MAX_BYTES
from estimation.tables.countries import country_names
from estimation.tables.source import too_large


def _step(number: int, title: str, *content: Tag, **attributes: str) -> Tag:
    heading = tags.h2(
        tags.span(number, class_="number", aria_hidden="true"), title, id=f"step-{number}"
    )
    return tags.section(heading, *content, aria_labelledby=f"step-{number}", **attributes)


def page() -> Tag:
    return ui.page_fluid(
        ui.head_content(
            tags.link(rel="stylesheet", href="static/app.css"),
            tags.link(rel="icon", href="data:,"),
            tags.script(src="static/app.js", defer=""),
        ),
        tags.header(
            tags.div(
                tags.h1("Epidemiological estimates"),
                tags.p(
                    "Everything stays on this computer. Your table is forgotten when this tab "
                    "closes."
                ),
            ),
            tags.div(file_chooser("saved", "Open a saved analysis", accept=".zip,.toml")),
        ),
        tags.main(
            message_place("saved"),
            _step(
                1,
                "Choose an analysis",
                ui.input_radio_buttons(
                    "command",
                    tags.span("Analysis", class_="visually-hidden"),
                    labels.TITLES,
                    width="100%",
                ),
            ),
            _step(
                2,
                "Give the data",
                ui.output_ui("sources"),
                tags.p(id="notice", class_="notice", role="status"),
                message_place(labels.TABLE),
                ui.output_ui("table"),
            ),
            _step(3, "Set the options", ui.output_ui("form")),
            tags.div(id="above-report"),
            _run_bar(),
            tags.section(
                tags.p(id="outdated", class_="doubt", role="status"),
                ui.output_ui("result"),
                id="answer",
                aria_label="The report",
            ),
            tags.datalist([tags.option(value=name) for name in country_names()], id="countries"),
            data_most_bytes=MAX_BYTES,
            data_too_large=str(too_large("")),  # which follows the file's name
        ),
        tags.footer(f"epi-estimation {__version__}"),
        title="Epidemiological estimates",
        lang="en",
    )


def _run_bar() -> Tag:
    """It stays at the foot of the window until the reader scrolls past it."""
    run = tags.button(
        "Run", type="button", id="run", class_="btn btn-primary", aria_keyshortcuts="Control+Enter"
    )
    line = tags.div(
        run,
        ui.input_action_button("cancel", "Cancel", hidden=""),
        tags.progress(id="bar", max="1", hidden="", aria_label="Progress"),
        tags.span(id="status", role="status"),
        tags.span("Or press Ctrl+Enter.", class_="hint", id="keys"),
        class_="line",
    )
    return _step(4, "Run it", line, message_place(""), id="run-bar")


def _needs(command: str) -> Tag:
    """What the analysis takes, with its guide and a table to fill in."""
    links = [tags.a("Read the guide", href=guide_address(command), target="_blank")]
    if command in COLUMNS:
        blank = tags.a("Download a blank table", href=f"blank/{command}.xlsx", download="")
        links.insert(0, blank)
    return tags.p(tags.span(labels.NEEDS[command]), links, class_="line")


def sources(entries: Entries) -> Tag:
    examples = tags.div(
        tags.span("Or try an example:" if entries.main_table else "Try an example:"),
        [
            tags.button(
                example.description, type="button", class_="btn btn-link", data_example=name
            )
            for name, example in examples_of(entries.command).items()
        ],
        class_="line examples",
    )
    needs = _needs(entries.command)
    if entries.main_table is None:
        return ui.TagList(needs, examples)
    drop = tags.div(
        file_chooser(entries.main_table, "Choose a file"),
        tags.span("or drop it here"),
        tags.small("Excel, CSV, R, Stata, SPSS or SAS"),
        class_="drop",
    )
    paste = tags.div(
        tags.label("Or paste cells from a spreadsheet, with their header", for_="cells"),
        tags.textarea(
            id="cells",
            rows="3",
            class_="form-control",
            data_shiny_no_bind_input="",
            data_slot=entries.main_table,
            wrap="off",
        ),
    )
    return ui.TagList(needs, tags.div(drop, paste, class_="pair"), examples)


def result(run: Run, outcome: Outcome) -> Tag:
    return ui.TagList(
        _downloads(run, outcome),
        _suggestions(run, outcome),
        tags.details(
            tags.summary("Repeat this run by a command, or in Python"),
            tags.p("From the folder that the zip unpacks into:", class_="hint"),
            tags.pre(run.as_command, id="command-line"),
            tags.pre(run.as_python, id="python-call"),
        ),
        tags.iframe(
            src=f"{run.address}/report.html",
            title="The report",
            sandbox="allow-same-origin",
            id="report",
        ),
    )


def _downloads(run: Run, outcome: Outcome) -> Tag:
    def link(label: str, name: str, **attributes: str) -> Tag:
        address = f"{run.address}/{name}"
        return tags.a(label, href=address, class_="btn btn-outline-primary", **attributes)

    if any(source.path is None for source in run.tables.values()):
        held = "The zip holds the report, a workbook, the figures and a copy of your table."
    else:
        held = "The zip holds the report, a workbook, the figures and the options."
    links = [
        link("Download everything (zip)", "results.zip", download="", id="download"),
        link("Open the report alone, to print", "report.html", target="_blank"),
    ]
    if "report.docx" in outcome.downloads:
        links.insert(0, link("Download the report (Word)", "report.docx", download=""))
    return tags.div(links, tags.span(held, class_="hint"), class_="line")


def _suggestions(run: Run, outcome: Outcome) -> Tag:
    """The report has no buttons of its own, so the advice in its warnings is offered here."""
    remedies = []
    for warning in outcome.warnings:
        if warning.concerns == "answer":
            remedies += remedies_of(warning, run.command)
    advice = [remedy for remedy in dict.fromkeys(remedies) if remedy.action == "apply"]
    if not advice:
        return None
    opening = tags.span("The report's warnings suggest:")
    return tags.div(opening, remedy_buttons(advice), class_="line", id="suggestions")
