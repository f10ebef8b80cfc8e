"""The result as a workbook: a tidy sheet for each table. Text is never a formula or a date."""

import datetime
import io
import math

import pandas as pd

from estimation.reporting.report import Report
from estimation.results.record import Record

_MOST_ROWS = 1_048_575  # that a sheet holds under its header
_MOST_LETTERS = 32_767


def workbook(result: Record, report: Report) -> bytes:
    import xlsxwriter

    summary = [("Title", report.title), *report.facts, *(("Answer", t) for t in report.answer)]
    checks = pd.DataFrame(map(vars, result.checks))
    tables = {
        "summary": pd.DataFrame(summary, columns=["item", "text"]),
        "estimates": result.estimates,
        **result.tables,
        "checks": checks,
        "assumptions": pd.DataFrame({"assumption": list(result.assumptions)}),
    }
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"constant_memory": True}) as book:
        # With a fixed date, the same result gives the same file.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "bottom": 1})
        as_text = book.add_format({"num_format": "@"})  # so that 5-9 stays 5-9 when it is edited
        for name, table in tables.items():
            for part, start in enumerate(range(0, len(table), _MOST_ROWS)):
                sheet = book.add_worksheet(name[:28] + f"_{part + 1}" * bool(part))
                own = table[start : start + _MOST_ROWS]
                for column, header in enumerate(own):
                    longest = max(len(str(value)) for value in (header, *own[header].head(200)))
                    is_text = not pd.api.types.is_numeric_dtype(own[header])
                    sheet.set_column(
                        column,
                        column,
                        min(longest, 110) + 4 if is_text else max(len(header) + 4, 12),
                    )
                    sheet.write_string(0, column, header, bold)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(own), own.shape[1] - 1)
                for row, values in enumerate(own.itertuples(index=False, name=None), 1):
                    for column, value in enumerate(values):
                        if isinstance(value, str):
                            if value:
                                sheet.write_string(row, column, value[:_MOST_LETTERS], as_text)
                        elif isinstance(value, bool):
                            sheet.write_boolean(row, column, value)
                        elif isinstance(value, int | float) and math.isfinite(value):
                            sheet.write_number(row, column, value)
    return buffer.getvalue()
