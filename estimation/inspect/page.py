"""How a table was read."""

from estimation.reporting.page import Page, Table
from estimation.reporting.reading import decisions_table, reading_table
from estimation.reporting.view import View


def page(view: View) -> Page:
    record = view.result.settings["input"]
    rows = view.table("first_rows").drop(columns="group")
    first = Table("The first rows", list(rows), rows.astype(str).to_numpy().tolist())
    title = f"{record['file']}, read as a table for estimate {record['kind']}"
    tables = [reading_table(record), decisions_table(record), first]
    return Page(title, record["notes"], tables)
