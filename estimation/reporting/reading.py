"""How the table was read, and who was counted, as a report says it."""

from collections.abc import Mapping, Sequence
from typing import Any

from estimation.reporting.page import Table
from estimation.reporting.words import listing
from estimation.results.record import Record

_READING_FACTS = (
    "file",
    "layout",
    "compression",
    "member",
    "format",
    "sheet",
    "encoding",
    "separator",
    "header_row",
    "rows_used",
)
_MOST_COLUMNS_LISTED = 30
_MOST_ROWS_LISTED = 12
_MOST_REASONS = 3  # in the terminal's one line
_LONGEST_VALUE = 60  # letters
_WHO = {"user": "You said so.", "layout": "The publisher's layout has it so."}


def stated(result: Record) -> dict[str, str]:
    """The sentences that stand beside the headline, each with its wording for someone who types."""
    listed = result.settings.get("input", {}).get("stated", ())
    return {sentence["finding"]: sentence["message"] for sentence in listed}


def who_was_counted(record: Mapping[str, Any], briefly: bool = False) -> str:
    """The accounting in one sentence. It is empty for a result from before there was one."""
    if "accounting" not in record:
        return ""
    accounting = record["accounting"]
    in_file = f"{accounting['in_file']:,.0f} {accounting['unit']}"
    left_out = sorted(accounting["left_out"], key=lambda entry: -entry["count"])
    if not left_out:
        return f"All {in_file} in the file were used."
    reasons = [f"{entry['count']:,.0f} ({entry['reason']})" for entry in left_out]
    if briefly and len(reasons) > _MOST_REASONS:
        others = sum(entry["count"] for entry in left_out[_MOST_REASONS - 1 :])
        reasons[_MOST_REASONS - 1 :] = [f"{others:,.0f} for other reasons"]
    used = f"Of {in_file} in the file, {accounting['used']:,.0f} were used."
    return f"{used} Left out: {listing(reasons)}."


def decisions_table(record: Mapping[str, Any]) -> Table:
    """Each decision of the reading, with who made it and why."""
    rows = []
    for decision in record.get("decisions", ()):
        value = decision["value"]
        if len(value) > _LONGEST_VALUE:
            value = value[:_LONGEST_VALUE] + "..."
        why = _WHO.get(decision["by"]) or f"A guess: {decision['reason']}."
        rows.append([decision["column"] or "(the table)", f"{decision['field']} = {value}", why])
    return Table("The reading", ["Column", "Decision", "Reason"], rows, prose=True)


def reading_table(record: dict[str, Any]) -> Table:
    facts = []
    for name in _READING_FACTS:
        value = record.get(name)
        if value is not None:
            shown = repr(value) if name == "separator" else str(value)
            facts.append([name.replace("_", " ").capitalize(), shown])
    for role, column in record["columns"].items():
        facts.append([f"Column for {role}", column])
    if record["unused_columns"]:
        facts.append(["Other columns", _first_of(record["unused_columns"], _MOST_COLUMNS_LISTED)])
    for entry in record["left_out"]:
        rows = _first_of(entry["rows"], _MOST_ROWS_LISTED)
        facts.append([f"Left out: {entry['reason']}", f"{entry['count']:,} (row {rows})"])
    return Table("", ["Item", "As read"], facts, prose=True)


def _first_of(names: Sequence[str], most: int) -> str:
    if len(names) > most:
        return ", ".join([*names[:most], "..."])
    return ", ".join(names)
