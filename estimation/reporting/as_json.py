"""The record as `--json` prints it, and as `result.json` holds it."""

import json
from typing import Any

import pandas as pd

from estimation.reporting.pages import answer_with_options, page_of
from estimation.reporting.view import View
from estimation.results.checks import Check
from estimation.results.record import RESULT_FORMAT_VERSION, Record, plain_data


def to_dict(result: Record) -> dict[str, Any]:
    page = page_of(View(result))
    read = plain_data(result.settings.get("input", result.settings))
    return {
        "format_version": RESULT_FORMAT_VERSION,
        "title": page.title,
        "summary": answer_with_options(page, result),
        "key_figures": [
            {"label": figure.label, "value": figure.value, "interval": figure.interval}
            for figure in page.key_figures
        ],
        "details": list(page.details),
        "estimates": _rows(result.estimates),
        "checks": [_check(check) for check in result.checks],
        "assumptions": list(result.assumptions),
        **{name: read[name] for name in ("reading", "accounting") if name in read},
        "tables": {name: _rows(table) for name, table in result.tables.items()},
        "settings": plain_data(result.settings),
        "versions": dict(result.versions),
    }


def to_json(result: Record) -> str:
    return json.dumps(to_dict(result), allow_nan=False) + "\n"


def _check(check: Check) -> dict[str, Any]:
    """With the parts of its message that a report, or a script, cannot get from its words."""
    message = check.message
    return vars(check) | {
        "message": str(message),
        "finding": message.for_reader,
        "advice": message.advice,
        "concerns": message.concerns,
    }


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [plain_data(frame[name].tolist()) for name in frame]
    return [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]
