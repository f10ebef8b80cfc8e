"""The result as a workbook: a tidy sheet for each table. Text is never a formula or a date."""

import datetime
import io
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import pandas as pd

from estimation.reporting.numbers import sheet_format
from estimation.reporting.report import Report
from estimation.results.record import Record

# Excel's limits.
_MOST_ROWS = 1_048_575  # that a sheet holds under its header
_MOST_LETTERS = 32_767  # in a cell
_LONGEST_NAME = 28  # of a sheet's 31 letters, which leaves room for "_2"
# The widths of columns, in letters, were set by eye.
_WIDEST_TEXT = 110
_NUMBER_WIDTH = 12
_FILTER_BUTTON = 4
_ROWS_MEASURED = 200
_AS_TEXT = "@"  # so that 5-9 stays 5-9 when it is edited
_OF_QUANTITY = ("estimate", "lower", "upper", "published", "published_lower", "published_upper")


def workbook(result: Record, report: Report) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        # With a fixed date, the same result gives the same file.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "bottom": 1})

        @cache
        def cell_format(code: str) -> Any:
            return book.add_format({"num_format": code})

        for name, table in _sheets(result, report).items():
            for part, start in enumerate(range(0, len(table), _MOST_ROWS), 1):
                ending = f"_{part}" if part > 1 else ""
                sheet = book.add_worksheet(name[:_LONGEST_NAME] + ending)
                rows = table[start : start + _MOST_ROWS]
                _write_header(sheet, rows, bold)
                _write_rows(sheet, rows, cell_format)
    return buffer.getvalue()


def _sheets(result: Record, report: Report) -> dict[str, pd.DataFrame]:
    answer = [("Answer", paragraph) for paragraph in report.answer]
    key_figures = [(figure.label, figure.with_interval) for figure in report.key_figures]
    details = [("Detail", sentence) for sentence in report.details]
    summary = [("Title", report.title), *report.facts, *answer, *key_figures, *details]
    return {
        "summary": pd.DataFrame(summary, columns=["item", "text"]),
        "estimates": result.estimates,
        **result.tables,
        "checks": pd.DataFrame(map(vars, result.checks)),
        "assumptions": pd.DataFrame({"assumption": list(result.assumptions)}),
    }


def _write_header(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    for column, header in enumerate(table):
        sheet.set_column(column, column, _width(header, table[header]))
        sheet.write_string(0, column, header, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


def _width(header: str, values: pd.Series) -> int:
    if pd.api.types.is_numeric_dtype(values):
        return max(len(header) + _FILTER_BUTTON, _NUMBER_WIDTH)
    longest = max(len(str(value)) for value in (header, *values.head(_ROWS_MEASURED)))
    return min(longest, _WIDEST_TEXT) + _FILTER_BUTTON


def _write_rows(sheet: Any, table: pd.DataFrame, cell_format: Callable[[str], Any]) -> None:
    """A number keeps all its digits, and its format says how many to show."""
    headers = list(table)
    for row, values in enumerate(table.itertuples(index=False, name=None), 1):
        cells = dict(zip(headers, values, strict=True))
        for column, (header, value) in enumerate(cells.items()):
            if isinstance(value, str) and value:
                sheet.write_string(row, column, value[:_MOST_LETTERS], cell_format(_AS_TEXT))
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value, cell_format(_number_format(header, cells)))


def _number_format(header: str, cells: dict[str, Any]) -> str:
    """An estimate and its limits share the format of their quantity."""
    if header in _OF_QUANTITY and "quantity" in cells:
        size = cells["estimate"] if math.isfinite(cells["estimate"]) else cells[header]
        return sheet_format(cells["quantity"], size or cells[header])
    if header in _OF_QUANTITY and "risk" in cells:
        return sheet_format("risk", cells["risk"])
    return sheet_format(header, cells[header])
