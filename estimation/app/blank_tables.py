"""For each analysis of a table, a workbook to fill in."""

import io

import xlsxwriter

_AGES = "An age or a band of ages, such as 7, 5-9 or 60+."
_SURVEY = {
    "year": "The year of the survey.",
    "age": _AGES,
    "tested": "The number of people whose test was read.",
    "positive": "How many of them were positive.",
}
_POPULATION = "The number of people in the middle of that year."
# By analysis, each header and what goes under it.
COLUMNS = {
    "survey": _SURVEY,
    "risk": {
        "year": "The year that the risk is for.",
        "risk (%)": "The annual risk of infection, as a percentage.",
        "tested": "The number of people tested in that survey.",
        "mean age": "Their mean age in years.",
    },
    "mortality": {
        "year": "One row for each year.",
        "deaths": "The number of deaths in that year.",
        "population": _POPULATION,
    },
    "incidence": {
        "year": "One row for each year.",
        "cases": "The number of new cases in that year.",
        "population": _POPULATION,
    },
    "hiv": {
        "year": "One row for each year, from the first in which there were reports.",
        "HIV without AIDS": "The people first diagnosed in that year, who did not yet have AIDS.",
        "AIDS": "The people first diagnosed in that year, who already had AIDS.",
    },
    "vaccination": _SURVEY | {"year": "The year of the survey, before any vaccination."},
}
_GROUPS = "To analyse districts or sexes apart, add a column that names each row's group."
# In letters.
_COLUMN_WIDTH = 20
_NOTE_WIDTH = 80


def blank_table(command: str) -> bytes:
    """One sheet of headers, and one that says what goes under each."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        as_text = book.add_format({"num_format": "@"})  # or a spreadsheet makes a date of 5-9
        data = book.add_worksheet("Data")
        notes = book.add_worksheet("How to fill it in")
        notes.set_column(0, 0, _COLUMN_WIDTH)
        notes.set_column(1, 1, _NOTE_WIDTH)
        for place, (header, note) in enumerate(COLUMNS[command].items()):
            data.set_column(place, place, _COLUMN_WIDTH, as_text if header == "age" else None)
            data.write_string(0, place, header, bold)
            notes.write_string(place, 0, header, bold)
            notes.write_string(place, 1, note)
        notes.write_string(len(COLUMNS[command]) + 1, 1, _GROUPS)
        data.freeze_panes(1, 0)
    return buffer.getvalue()
