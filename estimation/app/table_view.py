"""The table as it is read, under the menus that choose its sheet, its rows and its columns."""

import json

from shiny import ui
from shiny.ui import tags

from estimation.app import labels
from estimation.app.entries import GROUPS, Entries
from estimation.app.form import Tag, remedy_buttons
from estimation.app.preview import Preview
from estimation.app.problems import in_page_words, remedies_of
from estimation.messages import Message
from estimation.tables.countries import country_name

_COLUMNS_IN_VIEW = 7  # without scrolling, on a laptop
_MOST_DOUBTS_IN_VIEW = 3
_SIGNS = {"=": "is", "!=": "is not", ">=": "is at least", "<=": "is at most"}


def table(preview: Preview, entries: Entries) -> Tag:
    command = entries.command
    parts = [tags.h3(f"{preview.name}, as it is read"), _menus(preview, entries)]
    doubts = [tags.p(_remark(doubt, command), class_="doubt") for doubt in preview.doubts]
    parts += doubts[:_MOST_DOUBTS_IN_VIEW]
    if len(doubts) > _MOST_DOUBTS_IN_VIEW:
        further = doubts[_MOST_DOUBTS_IN_VIEW:]
        parts.append(tags.details(tags.summary(f"More doubts ({len(further):,})"), further))
    if preview.rows:
        parts.append(tags.p(_count_of_rows(preview), class_="hint", id="count"))
        if preview.counted:
            parts.append(tags.p(preview.counted, id="accounting"))
        if preview.yearly:
            parts.append(_yearly(preview))
        grid = _grid(preview, entries)
        parts.append(
            tags.div(grid, class_="scroll", tabindex="0", role="region", aria_label="The table")
        )
        keys = "In the columns' menus, the left and right arrows go to the next column."
        parts.append(tags.p(keys, class_="hint", id="role-keys"))
    if preview.notes:
        notes = [tags.li(_remark(note, command)) for note in preview.notes]
        parts.append(tags.ul(notes, class_="hint"))
    return ui.TagList(*parts)


def _remark(message: str, command: str, with_buttons: bool = True) -> Tag:
    words = in_page_words(message, command) + " "
    advice = [remedy for remedy in remedies_of(message, command) if remedy.action != "field"]
    if advice and with_buttons:
        return ui.TagList(words, remedy_buttons(advice))
    return words


def _count_of_rows(preview: Preview) -> str:
    sentences = []
    shown = len(preview.rows) - len(preview.left_out)
    if preview.count_used is None:
        sentences.append(f"It has {preview.count:,} rows.")
    elif preview.count_used < preview.count:
        sentences.append(f"Rows that will be used: {preview.count_used:,} of {preview.count:,}.")
    else:
        sentences.append(f"Rows that will be used: all {preview.count:,}.")
    if shown < (preview.count_used or preview.count):
        sentences.append(f"Here are {shown:,} of them.")
    if preview.choices:
        sentences.append("Check the role of each column.")
    return " ".join(sentences)


def _yearly(preview: Preview) -> Tag:
    """A list of people says little row by row. Its counts show a stray date or a part year."""
    years = [tags.th(year, scope="col") for year in preview.yearly]
    counts = [tags.td(f"{people:,.0f}") for people in preview.yearly.values()]
    head = tags.thead(tags.tr(tags.th("Year", scope="col"), years))
    body = tags.tbody(tags.tr(tags.th("People", scope="row"), counts))
    return tags.div(tags.table(head, body), id="yearly", class_="across", tabindex="0")


def _select(choices: dict[str, str], selected: str = "", **attributes: str) -> Tag:
    options = [
        tags.option(text, value=value, selected="" if value == selected else None)
        for value, text in choices.items()
    ]
    style = "form-select used" if selected else "form-select"
    return tags.select(options, data_shiny_no_bind_input="", class_=style, **attributes)


def _menus(preview: Preview, entries: Entries) -> Tag:
    menus = []
    if preview.sheets:
        chosen = str(entries.values.get("sheet") or preview.sheet)
        sheets = {name: name for name in preview.sheets}
        menus.append(_menu("sheet", "Choose one", sheets, chosen))
    if preview.countries:
        typed = str(entries.values.get("country", "")).strip()
        every = f"All {len(preview.countries):,}, each apart"
        menus.append(_menu("country", every, preview.countries, country_name(typed) or typed))
    if preview.header_rows:
        chosen = str(entries.values.get("header_row", "")).strip()
        menus.append(_menu("header_row", "Automatic", preview.header_rows, chosen))
    if preview.possible_totals:
        totals = {pair: pair.replace("=", ": ", 1) for pair in preview.possible_totals}
        menus.append(_menu("total", "Choose a value", totals, ""))
    if preview.values:
        menus.append(_new_condition(preview))
    chips = [
        _chip("where", text, text, f"the condition {text}") for text in entries.listed("where")
    ]
    chips += [
        _chip("total", pair, f"Total: {pair}", f"the total {pair}") for pair in preview.totals
    ]
    for name in ("ignore", "recode", "fill_down", "for_table"):
        texts = {item: f"{labels.option_label(name)}: {item}" for item in entries.listed(name)}
        chips += [_chip(name, item, text, f"“{text}”") for item, text in texts.items()]
    return tags.div(menus, chips, class_="line menus")


def _chip(option: str, item: str, text: str, spoken: str) -> Tag:
    """A button that shows one item of an option, and takes it back."""
    return tags.button(
        f"{text} ✕",
        type="button",
        class_="btn condition",
        data_option=option,
        data_without=item,
        aria_label=f"Remove {spoken}",
    )


def _menu(name: str, unchosen: str, choices: dict[str, str], chosen: str) -> Tag:
    """It takes the place of that option's field, so it shows even a value that the file lacks."""
    choices = {"": unchosen, **choices}
    choices.setdefault(chosen, f"{chosen} (not in this file)")
    return tags.div(
        tags.label(labels.option_label(name), for_=f"menu-{name}"),
        _select(choices, chosen, id=f"menu-{name}", data_menu=name),
        class_="line",
    )


def _new_condition(preview: Preview) -> Tag:
    """The script fills in the values of whichever column is chosen."""
    columns = {"": "Choose a column"} | {name: name for name in preview.values}
    values = json.dumps(preview.values)
    rest = tags.span(
        _select(_SIGNS, id="where-sign", aria_label="Comparison"),
        _select({}, id="where-value", aria_label="Value"),
        tags.button("Keep", type="button", id="where-add", class_="btn btn-outline-primary"),
        id="where-rest",
        class_="line",
        hidden="",
    )
    return tags.div(
        tags.label("Keep only rows where", for_="menu-where"),
        _select(columns, id="menu-where", data_values=values),
        rest,
        class_="line",
    )


def _column_order(preview: Preview) -> list[int]:
    """A wide file starts with the columns that the reader found, and those that part its rows.

    A column stays where it is when the user gives it a role, since the next is often beside it.
    """
    places = range(len(preview.columns))
    if len(places) <= _COLUMNS_IN_VIEW:
        return list(places)
    return sorted(places, key=lambda place: preview.columns[place] not in preview.leading)


def _grid(preview: Preview, entries: Entries) -> Tag:
    order = _column_order(preview)
    header = []
    for place in order:
        column = preview.columns[place]
        menu = _role_menu(preview, entries, place, is_first=place == order[0])
        header.append(tags.th(tags.div(column), menu if preview.choices else None, scope="col"))
    has_remarks = any(row in preview.remarks for row, _ in preview.rows)
    remark_place = len(order) if len(order) <= _COLUMNS_IN_VIEW else 0
    if has_remarks:
        header.insert(remark_place, tags.th("Remark", scope="col"))

    lines = []
    offered = {asked.remedy for asked in preview.questions}  # each has its buttons once
    for line, (row, texts) in enumerate(preview.rows):
        cells = [tags.td(texts[place]) for place in order]
        remarks = []
        for remark in preview.remarks.get(row, []):
            remedy = Message.of(remark).remedy
            remarks.append(_remark(remark, entries.command, with_buttons=remedy not in offered))
            offered.add(remedy)
        if has_remarks:
            cells.insert(remark_place, tags.td(remarks, class_="remark"))
        lines.append(tags.tr(tags.th(row, scope="row"), cells, class_=_row_class(preview, line)))
    head = tags.thead(tags.tr(tags.th("Row", scope="col"), header))
    return tags.table(head, tags.tbody(lines))


def _row_class(preview: Preview, line: int) -> str | None:
    row, _ = preview.rows[line]
    if line in preview.left_out:
        return "gone"
    if row in preview.remarks:
        return "doubted"
    return None


def _role_shown(preview: Preview, entries: Entries, column: str) -> str:
    """A column that has a role and also makes groups shows whichever the user chose."""
    for name in labels.LISTS_OF_COLUMNS:
        if column in entries.listed(name):
            return name
    if column in preview.groups and column not in preview.roles:
        return GROUPS
    return preview.roles.get(column, "")


def _role_menu(preview: Preview, entries: Entries, place: int, is_first: bool) -> Tag:
    """All of them are one stop of the Tab key, however many columns the file has."""
    column = preview.columns[place]
    choices = {"": "Not used"}
    if column == preview.country_column and entries.values.get("country"):
        choices[""] = "Country"
    for name, label in labels.LISTS_OF_COLUMNS.items():
        if name in entries.lists_of_columns:
            choices[name] = label
    choices |= {role: labels.role_label(role) for role in preview.choices}
    shown = _role_shown(preview, entries, column)
    return _select(
        choices | {"ignore": "Ignore it altogether"},
        shown,
        data_shown=shown,
        id=f"role-{place}",
        data_column=column,
        aria_label=f"Role of {column}",
        aria_describedby="role-keys",
        tabindex="0" if is_first else "-1",
    )
