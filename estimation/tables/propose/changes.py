"""What is new in a file since its reading was saved. Nothing new is guessed: it is asked about."""

from estimation.messages import Choice, Flag, choice, question, to_fill_in
from estimation.tables.apply.conditions import split
from estimation.tables.cells import label
from estimation.tables.sheet import Found
from estimation.tables.table import Table, name_some


def new_columns(table: Table) -> Found:
    if not table.reading.settled:
        return
    asked = {split(table, condition)[0] for condition in table.reading.where or ()}
    for name in table.cells:
        if name not in table.reading.columns and name not in asked:
            yield question(
                f"column {name!r} is not in the saved reading.",
                choice("it is not needed", "--ignore", name),
                choice("each of its values is a group", "--by", name),
                to_fill_in("you want the rows with one value", "--where", f"{name}=VALUE"),
                file=table.name,
                values=table.first_values([name]),
            )


def new_labels(table: Table) -> Found:
    for name, column in table.reading.columns.items():
        if not table.reading.settled or column.labels is None or name not in table.cells:
            continue
        known = {*column.labels, *(column.totals or ()), *(column.recode or {}).values()}
        new = [label(cell) for cell in table.cells[name].unique() if label(cell) not in known]
        if not new:
            continue
        options = {
            "they are ordinary values, like the others": ("--no-total", "="),
            "they are totals of the others": ("--total", "="),
            "their rows should be left out": ("--where", "!="),
        }
        choices = [
            Choice(meaning, tuple(Flag(option, f"{name}{sign}{value}") for value in new))
            for meaning, (option, sign) in options.items()
        ]
        yield question(
            f"column {name!r} has values that are not in the saved reading: {name_some(new)}.",
            *choices,
            to_fill_in("the first is a new spelling", "--recode", f"{name}:{new[0]}=NEW"),
            file=table.name,
            values=table.first_values([name]),
        )
