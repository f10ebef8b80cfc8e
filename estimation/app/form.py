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
    name, label = (
        declared.name,
        labels.option_label(declared.name) + " (required)" * declared.required,
    )
    own, value = field_id(entries.command, name), entries.values.get(name)
    choices = {choice: labels.choice_label(name, choice) for choice in declared.choices}
    if declared.option.table:
        return tags.div(
            tags.div(label, class_="control-label"),
            file_chooser(name, "Choose a file", aria_label=label),
            tags.span(id=f"chosen-{name}", class_="chosen"),
        )
    if declared.typed_as is bool:
        return ui.input_checkbox(own, label, declared.default if value is None else bool(value))
    if choices and declared.repeats:
        ticked = value if isinstance(value, tuple) else declared.default or ()
        return ui.input_checkbox_group(
            own,
            label,
            choices,
            selected=list(ticked),
            inline=True,
            width="100%",
        )
    if choices:
        return ui.input_select(
            own,
            label,
            {"": "Automatic"} | {c: t for c, t in choices.items() if c != declared.default},
            selected=value,
            width="100%",
        )
    shown = {"value": value or "", "placeholder": declared.default_text or None, "width": "100%"}
    if declared.repeats:
        return ui.input_text_area(own, label, rows=2, **shown)
    box = ui.input_text(own, label, **shown)
    if name == "country":
        box.children[1].attrs["list"] = "countries"
    return box


def _field(entries: Entries, declared: Declared) -> Tag:
    example = declared.option.example
    text = declared.option.help + (f" Like {example}." if example else "")
    if declared.name == "where":
        text = "Like bcg=no, age=5:14, year>=2000 or site!=A,B."
    is_typed = not (declared.choices or declared.option.table or declared.typed_as is bool)
    if is_typed and not example and any(sign in (declared.option.metavar or "") for sign in ":,"):
        text += f" Write {str(declared.option.metavar).lower()}."
    text += " One on each line." * (declared.repeats and is_typed)
    hint = tags.p(
        labels.in_page_words(text, entries.command), class_="hint", id=f"hint-{declared.name}"
    )
    return tags.div(
        _control(entries, declared),
        message_place(declared.name),
        hint,
        class_="field",
        data_field=declared.name,
    )


def form_of(entries: Entries) -> Tag:
    common, fields = ANALYSES[entries.command].common, entries.fields
    first = [d for d in fields if d.required] + [d for n in common for d in fields if d.name == n]
    panels: dict[str, list[Declared]] = {}
    for declared in (d for d in fields if d not in first):
        panels.setdefault(declared.option.panel or "General", []).append(declared)

    def grid(own: Sequence[Declared]) -> Tag:
        return tags.div([_field(entries, declared) for declared in own], class_="fields")

    folded = [tags.details(tags.summary(title), grid(own)) for title, own in panels.items()]
    return tags.div(
        grid(first),
        tags.details(tags.summary("More options"), *folded, class_="more"),
        data_command=entries.command,
    )
