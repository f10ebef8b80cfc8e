"""The page's HTML. Tags escape all text, so nothing that a user wrote is ever markup."""

from shiny import ui
from shiny.ui import tags

from estimation import __version__
from estimation.app import labels
from estimation.app.entries import GROUPS, Entries, examples_of
from estimation.app.form import Tag, file_chooser, message_place
from estimation.app.preview import Preview
from estimation.tables.countries import country_names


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
    """The table as it is read, with its doubts and notes. `chosen` has the user's own roles."""
    parts = [tags.h3(f"{preview.name}, as it is read")]
    if preview.rows:
        hint = "Check the role of each column."
        if len(preview.rows) < preview.count:
            hint = f"{len(preview.rows):,} of its {preview.count:,} rows are shown. {hint}"
        parts.append(tags.p(hint, class_="hint"))
        grid = _grid(preview, command, chosen)
        parts.append(
            tags.div(grid, class_="scroll", tabindex="0", role="region", aria_label="The table")
        )
    for doubt in preview.doubts:
        parts.append(tags.p(labels.in_page_words(doubt, command), class_="doubt"))
    if preview.notes:
        notes = [tags.li(labels.in_page_words(note, command)) for note in preview.notes]
        parts.append(tags.ul(notes, class_="hint"))
    return ui.TagList(*parts)


def _grid(preview: Preview, command: str, chosen: dict[str, str]) -> Tag:
    has_remarks = any(row in preview.remarks for row, _ in preview.rows)
    header = [tags.th("Row", scope="col")]
    for number, column in enumerate(preview.columns):
        menu = _role_menu(number, column, _role_shown(preview, column, chosen), preview.choices)
        header.append(tags.th(tags.div(column), menu, scope="col"))
    if has_remarks:
        header.append(tags.th("Remark", scope="col"))
    lines = []
    for row, texts in preview.rows:
        cells = [tags.th(row, scope="row"), *map(tags.td, texts)]
        if has_remarks:
            remarks = [labels.in_page_words(text, command) for text in preview.remarks.get(row, [])]
            cells.append(tags.td(" ".join(remarks), class_="remark"))
        lines.append(tags.tr(cells, class_=_row_class(preview, row)))
    return tags.table(tags.thead(tags.tr(header)), tags.tbody(lines))


def _row_class(preview: Preview, row: int) -> str | None:
    if row in preview.left_out:
        return "gone"
    if row in preview.remarks:
        return "doubted"
    return None


def _role_shown(preview: Preview, column: str, chosen: dict[str, str]) -> str:
    """A column that has a role and also makes groups shows whichever the user chose."""
    if column in preview.groups and (chosen.get(column) == GROUPS or column not in preview.roles):
        return GROUPS
    return preview.roles.get(column, "")


def _role_menu(number: int, column: str, selected: str, roles: list[str]) -> Tag:
    choices = {"": "Not used", GROUPS: "Groups"}
    choices |= {role: labels.role_label(role) for role in roles}
    options = [
        tags.option(text, value=role, selected="" if role == selected else None)
        for role, text in choices.items()
    ]
    return tags.select(
        options,
        id=f"role-{number}",
        data_column=column,
        data_shiny_no_bind_input="",
        aria_label=f"Role of {column}",
        class_="form-select used" if selected else "form-select",
    )


def result(address: str, command: str, python: str, with_table: bool) -> Tag:
    if with_table:
        held = "The zip holds the report, a workbook, the figures and a copy of your table."
    else:
        held = "The zip holds the report, a workbook, the figures and the options."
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
