"""The page's HTML. Tags escape all text, so nothing that a user wrote is ever markup."""

from collections.abc import Sequence

from shiny import ui
from shiny.ui import tags

from estimation import __version__
from estimation.app import labels
from estimation.app.entries import GROUPS, Entries, examples_of
from estimation.app.form import Tag, file_chooser, message_place
from estimation.app.preview import Preview
from estimation.tables.population import country_names


def _step(number: int, title: str, *content: Tag) -> Tag:
    heading = tags.h2(
        tags.span(number, class_="number", aria_hidden="true"), title, id=f"step-{number}"
    )
    return tags.section(heading, *content, aria_labelledby=f"step-{number}")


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
            tags.p(id="notice", class_="notice", role="status"),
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
                message_place(labels.TABLE),
                ui.output_ui("table"),
            ),
            _step(3, "Set the options", ui.output_ui("form")),
            _step(
                4,
                "Run it, and read the report",
                tags.div(
                    ui.input_action_button("run", "Run", class_="btn-primary"),
                    ui.input_action_button("cancel", "Cancel", hidden=""),
                    tags.progress(id="bar", max="1", hidden="", aria_label="Progress"),
                    tags.span(id="status", role="status"),
                    class_="line",
                ),
                message_place(""),
                ui.output_ui("result"),
            ),
            tags.datalist([tags.option(value=name) for name in country_names()], id="countries"),
        ),
        tags.footer(f"epi-estimation {__version__}"),
        title="Epidemiological estimates",
        lang="en",
    )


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
    needs = tags.p(labels.NEEDS[entries.command])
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


def table(preview: Preview, command: str, chosen: dict[str, str]) -> Tag:
    def worded(texts: Sequence[str]) -> list[str]:
        return [labels.in_page_words(text, command) for text in texts]

    def menu(place: int, column: str) -> Tag:
        is_group = column in preview.groups and (
            chosen.get(column) == GROUPS or column not in preview.roles
        )
        role = GROUPS if is_group else preview.roles.get(column, "")
        choices = {"": "Not used", GROUPS: "Groups"} | {
            r: labels.role_label(r) for r in preview.choices
        }
        options = [
            tags.option(text, value=v, selected="" if v == role else None)
            for v, text in choices.items()
        ]
        return tags.select(
            options,
            id=f"role-{place}",
            data_column=column,
            data_shiny_no_bind_input="",
            aria_label=f"Role of {column}",
            class_="form-select" + " used" * bool(role),
        )

    remarked = any(row in preview.remarks for row, _ in preview.rows)
    head = [
        tags.th(tags.div(name), menu(n, name), scope="col")
        for n, name in enumerate(preview.columns)
    ]
    rows = [
        tags.tr(
            tags.th(row, scope="row"),
            list(map(tags.td, cells)),
            tags.td(" ".join(worded(preview.remarks.get(row, []))), class_="remark")
            if remarked
            else None,
            class_="gone"
            if row in preview.left_out
            else "doubted"
            if row in preview.remarks
            else None,
        )
        for row, cells in preview.rows
    ]
    header = tags.tr(
        tags.th("Row", scope="col"), head, tags.th("Remark", scope="col") if remarked else None
    )
    shown = f"{len(rows):,} of its {preview.count:,} rows are shown. " * (len(rows) < preview.count)
    return ui.TagList(
        tags.h3(f"{preview.name}, as it is read"),
        tags.p(f"{shown}Check the role of each column.", class_="hint") if rows else None,
        tags.div(
            tags.table(tags.thead(header), tags.tbody(rows)),
            class_="scroll",
            tabindex="0",
            role="region",
            aria_label="The table",
        )
        if rows
        else None,
        [tags.p(doubt, class_="doubt") for doubt in worded(preview.doubts)],
        tags.ul(list(map(tags.li, worded(preview.notes))), class_="hint")
        if preview.notes
        else None,
    )


def result(address: str, command: str, python: str, with_table: bool) -> Tag:
    held = "The zip holds the report, a workbook, the figures" + (
        " and a copy of your table." if with_table else " and the options."
    )
    return ui.TagList(
        tags.div(
            tags.a(
                "Download everything (zip)",
                href=f"{address}/results.zip",
                download="",
                class_="btn btn-primary",
                id="download",
            ),
            tags.a(
                "Open the report alone, to print",
                href=f"{address}/report.html",
                target="_blank",
                class_="btn btn-outline-primary",
            ),
            tags.span(held, class_="hint"),
            class_="line",
        ),
        tags.details(
            tags.summary("Repeat this run by a command, or in Python"),
            tags.p("From the folder that the zip unpacks into:", class_="hint"),
            tags.pre(command, id="command-line"),
            tags.pre(python, id="python-call"),
        ),
        tags.iframe(
            src=f"{address}/report.html",
            title="The report",
            sandbox="allow-same-origin",
            id="report",
        ),
    )
