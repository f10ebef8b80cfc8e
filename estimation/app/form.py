"""An analysis's form, from the declarations of its options."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from shiny import ui
from shiny.ui import tags

from estimation.app import labels
from estimation.app.entries import Entries, Entry
from estimation.app.hints import hint_of
from estimation.app.problems import Remedy
from estimation.commands import ANALYSES
from estimation.options.declaration import Declared

Tag = Any


def message_place(place: str) -> Tag:
    return tags.div(id=f"problem-{place}", class_="problem", role="alert", tabindex="-1")


def remedy_buttons(remedies: Sequence[Remedy]) -> Tag:
    buttons = [
        tags.button(
            remedy.label,
            type="button",
            class_="btn btn-outline-primary",
            data_remedy=json.dumps(asdict(remedy)),
        )
        for remedy in remedies
    ]
    return tags.span(buttons, class_="remedies")


def file_chooser(slot: str, label: str, **more: str) -> Tag:
    chooser = tags.input(
        type="file",
        id=f"file-{slot}",
        data_slot=slot,
        data_shiny_no_bind_input="",
        class_="visually-hidden",
        **more,
    )
    return tags.span(
        chooser,
        tags.label(label, for_=f"file-{slot}", class_="btn btn-outline-primary"),
        class_="chooser",
    )


def field_id(command: str, name: str) -> str:
    return f"{command}_{name}"


def shown_value(entries: Entries, declared: Declared) -> Any:
    """What its field holds. An empty box or menu stands for the default."""
    value = entries.values.get(declared.name)
    if declared.typed_as is bool:
        return declared.default if value is None else bool(value)
    if declared.choices and declared.repeats:
        ticked = value if isinstance(value, tuple) else declared.default
        return list(ticked or ())
    if declared.choices and value == declared.default:
        return ""
    return value or ""


def entry_of(declared: Declared, value: Any, before: Entry) -> Entry:
    """From the value that the browser sent."""
    if declared.typed_as is bool:
        return bool(value)
    if declared.repeats and declared.choices:
        return _in_order_of_ticking(value, before)
    return str(value or "")


def _in_order_of_ticking(value: Any, before: Entry) -> tuple[str, ...]:
    """The order matters, since the first leads the report."""
    if not isinstance(value, list | tuple):
        return ()
    ticked = [str(item) for item in value]
    earlier = before if isinstance(before, tuple) else ()
    still_ticked = [item for item in earlier if item in ticked]
    return tuple(dict.fromkeys([*still_ticked, *ticked]))


def _control(entries: Entries, declared: Declared) -> Tag:
    name = declared.name
    label = labels.option_label(name)
    if declared.required:
        label += " (required)"
    input_id = field_id(entries.command, name)
    value = shown_value(entries, declared)
    choices = {choice: labels.choice_label(name, choice) for choice in declared.choices}
    if declared.option.table:
        return tags.div(
            tags.div(label, class_="control-label"),
            file_chooser(name, "Choose a file", aria_label=label),
            tags.span(id=f"chosen-{name}", class_="chosen"),
        )
    if declared.typed_as is bool:
        return ui.input_checkbox(input_id, label, value)
    if choices and declared.repeats:
        return ui.input_checkbox_group(
            input_id, label, choices, selected=value, inline=True, width="100%"
        )
    if choices:
        choices.pop(declared.default, None)
        menu = {"": "Automatic", **choices}
        return ui.input_select(input_id, label, menu, selected=value, width="100%")
    shown = {"value": value, "placeholder": declared.default_text or None, "width": "100%"}
    if declared.repeats:
        return ui.input_text_area(input_id, label, rows=2, **shown)
    box = ui.input_text(input_id, label, **shown)
    if name == "country":
        box.children[1].attrs["list"] = "countries"
    return box


def _field(entries: Entries, declared: Declared) -> Tag:
    return tags.div(
        _control(entries, declared),
        message_place(declared.name),
        tags.p(hint_of(entries.command, declared), class_="hint", id=f"hint-{declared.name}"),
        class_="field",
        data_field=declared.name,
    )


def _grid(entries: Entries, fields: Sequence[Declared]) -> Tag:
    return tags.div([_field(entries, declared) for declared in fields], class_="fields")


def form_of(entries: Entries) -> Tag:
    """The required and the common options first, and the rest folded away by their headings."""
    fields = {declared.name: declared for declared in entries.fields}
    first = [declared for declared in fields.values() if declared.required]
    common = [name for name in ANALYSES[entries.command].common if name in fields]
    first += [fields[name] for name in common if name != "where"]  # which has menus by the table
    panels: dict[str, list[Declared]] = {}
    for declared in fields.values():
        if declared not in first:
            panels.setdefault(declared.option.panel or "General", []).append(declared)
    folded = [
        tags.details(tags.summary(title), _grid(entries, panel)) for title, panel in panels.items()
    ]
    return tags.div(
        _grid(entries, first),
        tags.details(tags.summary("More options"), *folded, class_="more"),
        data_command=entries.command,
    )
