"""Add up the rows of a table into the cells of a `Survey`. `rows.py` describes those rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.survey.model.survey import Survey
from estimation.survey.options import SurveyRows
from estimation.survey.reading import ages_and_years
from estimation.survey.reading.sampling import (
    design_of,
    scaled_weights,
)
from estimation.tables.ages import Band
from estimation.tables.table import Table


def survey_of_rows(
    table: Table,
    rows: pd.DataFrame,
    sampling: pd.DataFrame | None,
    options: SurveyRows,
    with_design: bool,
) -> Survey:
    """Add up the rows of each cell, with their sampling weights."""
    rows = rows.assign(weight=scaled_weights(table, sampling, rows))
    _, first_row, cell = np.unique(rows.cell, return_index=True, return_inverse=True)
    cells = rows.iloc[first_row]
    lower, upper = ages_and_years.exact_limits(table, cells, options)

    row_tested = (rows.weight * rows.get("tested", 1.0)).to_numpy()
    tested = np.bincount(cell, row_tested)
    positive = np.bincount(cell, row_tested * rows.prevalence.to_numpy())
    has_counts = "tested" in rows

    design = None
    if with_design and sampling is not None:
        design = design_of(sampling, rows, cell, clustered=table.has("cluster"))
        if "inflation" in rows:
            inflation = np.bincount(cell, row_tested * rows.inflation) / tested
            counted = table.of_people or table.has("tested") or table.has("negative")
            design = replace(design, inflation=inflation, counted=counted)
    return Survey(
        lower=lower,
        upper=upper,
        year=cells.year.to_numpy(),
        band=np.array([Band(*limits) for limits in zip(cells.lower, cells.upper, strict=True)]),
        group=cells.group.to_numpy(dtype=object),
        prevalence=np.minimum(positive / tested, 1),
        tested=tested if has_counts else None,
        people=np.bincount(cell, rows.tested) if has_counts else None,
        design=design,
        positives=np.bincount(cell, rows.tested * rows.prevalence) if has_counts else None,
        round=cells["round"].to_numpy() if "round" in cells else None,
    )


def survey_of_persons(people: pd.DataFrame) -> Survey:
    """A survey straight from clean columns: one year, whole ages, positive, and cluster."""
    ages, cell = np.unique(people.age, return_inverse=True)
    tested = np.bincount(cell).astype(float)
    positive = people.positive.to_numpy(dtype=float)
    sampling = pd.DataFrame({"cluster": people.cluster.factorize()[0], "stratum": 0})
    rows = pd.DataFrame({"tested": 1.0, "prevalence": positive, "weight": 1.0})
    return Survey(
        lower=1.0 * ages,
        upper=ages + 1.0,
        year=np.full(len(ages), float(people.year.iloc[0])),
        band=np.array([Band(age, age + 1) for age in ages]),
        group=np.full(len(ages), "", dtype=object),
        prevalence=np.bincount(cell, positive) / tested,
        tested=tested,
        people=tested,
        design=design_of(sampling, rows, cell, clustered=True),
    )
