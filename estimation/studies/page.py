"""Published figures beside ours, study by study."""

from estimation.reporting.page import Page
from estimation.reporting.pages import published_table
from estimation.reporting.view import View


def page(view: View) -> Page:
    figures = view.table("figures")
    counts = figures.verdict.value_counts()
    answer = [
        f"Of {len(figures)} published figures, {counts.get('reproduced', 0)} are reproduced, "
        f"{counts.get('close', 0)} are close, and {counts.get('not reproducible', 0)} are not "
        f"reproducible; for {figures.estimate.isna().sum()} of those, the table behind the figure "
        "is not available.",
        "Each verdict is computed from the tolerances in the study's analysis file. Intervals are "
        f"{view.level} ones.",
    ]
    tables = [published_table(rows) for _, rows in figures.groupby("study", sort=False)]
    return Page("The published figures, reproduced", answer, tables)
