"""The tables of the HIV report. The methods count different people, so each row is defined."""

from collections.abc import Sequence

from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import Table
from estimation.reporting.view import View

# The two families of method, each with the preferred one first.
SUMS = ("tanaka-bayes", "tanaka")
BACK_CALCULATIONS = ("bayes", "maximum-likelihood")
PARTS = ("detected", "undetected", "future_detected")  # of Tanaka's total
_SUM_ROWS = (
    *PARTS,
    "undiagnosed",
    "infected",
    "new_infections",
    "detected_share",
    "infections_per_undiagnosed",
    "aids_share",
    "living",
    "infected_in_hindsight",
)
_BACK_CALCULATION_ROWS = (
    "undiagnosed",
    "infected_without_aids",
    "living",
    "living_diagnosed_share",
    "probability_first_95",
    "new_infections",
    "diagnosed_share",
    "time_to_diagnosis",
)
# The two families of method mean different things by this one quantity.
_NEW_INFECTIONS = {
    SUMS: "The year's net rise in that total",
    BACK_CALCULATIONS: "People newly infected in the year (barely informed by the data)",
}
_PACE_COLUMNS = {
    "pace": "Time to AIDS, over that assumed",
    "median": "Median years",
    "undiagnosed": "Undiagnosed",
}
_ENTRY_COLUMNS = {"first_stage": "Share entering at CD4 500 or more", "undiagnosed": "Undiagnosed"}


def answer_quantity(view: View) -> str:
    """AIDS cases alone do not give the undiagnosed."""
    return "infected_without_aids" if view.has("infected_without_aids") else "undiagnosed"


def back_calculation(view: View, year: int) -> Table:
    caption = f"The back-calculation for {year}"
    return _of_family(view, caption, _BACK_CALCULATION_ROWS, BACK_CALCULATIONS, year)


def sums(view: View, year: int) -> Table:
    return _of_family(view, f"Tanaka's sums for {year}", _SUM_ROWS, SUMS, year)


def _of_family(
    view: View, caption: str, quantities: Sequence[str], family: tuple[str, str], year: int
) -> Table:
    """A row for each quantity, and a column for each method of one family."""
    methods = [
        method for method in reversed(family) if method in view.methods(answer_quantity(view))
    ]
    rows = []
    for quantity in quantities:
        label = _NEW_INFECTIONS[family] if quantity == "new_infections" else view.label(quantity)
        cells = [cell(view.one(quantity, method=method, year=year)) for method in methods]
        if any(cells):
            rows.append([label, *cells])
    if methods != ["tanaka"]:  # which alone has no interval
        caption += f", with {view.level} intervals"
    header = ["", *(view.method_label(method, "") for method in methods)]
    return Table(caption, header, rows)


def stages(view: View, year: int) -> Table:
    staged = view.rows("undiagnosed_by_stage", year=year)
    methods = [method for method in reversed(BACK_CALCULATIONS) if method in set(staged.method)]
    rows = []
    if methods:
        for stage in staged.stage.unique():
            cells = [
                cell(view.one("undiagnosed_by_stage", method=method, year=year, stage=stage))
                for method in methods
            ]
            rows.append([stage, *cells])
    return Table(f"The undiagnosed in {year}, by stage", ["", *methods], rows)


def assumptions(view: View, year: int) -> list[Table]:
    """How far each assumption about the course of infection moves the answer."""
    tables = []
    for name, columns, subject in (
        ("incubation", _PACE_COLUMNS, "the time to AIDS"),
        ("entry_shares", _ENTRY_COLUMNS, "the share entering the first stage"),
    ):
        frame = view.table(name)
        if len(frame):
            headers = {column: title for column, title in columns.items() if column in frame}
            caption = f"How {subject} moves the undiagnosed in {year} (penalised fit)"
            tables.append(plain_table(caption, frame, headers))
    return tables
