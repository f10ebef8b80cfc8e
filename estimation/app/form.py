"""An analysis's form, from the declarations of its options."""

from collections.abc import Sequence
from typing import Any

from shiny import ui
from shiny.ui import tags

from estimation.app import labels
from estimation.app.entries import Entries
from estimation.commands import ANALYSES
from estimation.options.declaration import Declared

Tag = Any


def message_place(place: str) -> Tag:
    return tags.p(id=f"problem-{place}", class_="problem", role="alert", tabindex="-1")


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


def _control(entries: Entries, declared: Declared) -> Tag:
    name = declared.name
    label = labels.option_label(name)
    if declared.required:
        label += " (required)"
    input_id = field_id(entries.command, name)
    value = entries.values.get(name)
    choices = {choice: labels.choice_label(name, choice) for choice in declared.choices}
    if declared.option.table:
        return tags.div(
            tags.div(label, class_="control-label"),
            file_chooser(name, "Choose a file", aria_label=label),
            tags.span(id=f"chosen-{name}", class_="chosen"),
        )
    if declared.typed_as is bool:
        is_ticked = declared.default if value is None else bool(value)
        return ui.input_checkbox(input_id, label, is_ticked)
    if choices and declared.repeats:
        ticked = value if isinstance(value, tuple) else declared.default
        return ui.input_checkbox_group(
            input_id, label, choices, selected=list(ticked or ()), inline=True, width="100%"
        )
    if choices:
        choices.pop(declared.default, None)
        menu = {"": "Automatic", **choices}
        return ui.input_select(input_id, label, menu, selected=value, width="100%")
    shown = {"value": value or "", "placeholder": declared.default_text or None, "width": "100%"}
    if declared.repeats:
        return ui.input_text_area(input_id, label, rows=2, **shown)
    box = ui.input_text(input_id, label, **shown)
    if name == "country":
        box.children[1].attrs["list"] = "countries"
    return box


def _hint(declared: Declared) -> str:
    """The option's help, and how to write its value."""
    option = declared.option
    is_typed = not (declared.choices or option.table or declared.typed_as is bool)
    pattern = option.metavar or ""
    sentences = [option.help]
    if declared.name == "where":
        sentences = ["Like bcg=no, age=5:14, year>=2000 or site!=A,B."]
    elif option.example:
        sentences.append(f"Like {option.example}.")
    elif is_typed and (":" in pattern or "," in pattern):
        sentences.append(f"Write {pattern.lower()}.")
    if is_typed and declared.repeats:
        sentences.append("One on each line.")
    return " ".join(sentences)


def _field(entries: Entries, declared: Declared) -> Tag:
    return tags.div(
        _control(entries, declared),
        message_place(declared.name),
        tags.p(_hint(declared), class_="hint", id=f"hint-{declared.name}"),
        class_="field",
        data_field=declared.name,
    )


def _grid(entries: Entries, fields: Sequence[Declared]) -> Tag:
    return tags.div([_field(entries, declared) for declared in fields], class_="fields")


def form_of(entries: Entries) -> Tag:
    """The required and the common options first, and the rest folded away by their headings."""
    fields = {declared.name: declared for declared in entries.fields}
    first = [declared for declared in fields.values() if declared.required]
    first += [fields[name] for name in ANALYSES[entries.command].common if name in fields]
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
