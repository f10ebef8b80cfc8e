"""From a table to a `Survey`: who is kept, with what result, and how they were sampled."""

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.options import SurveyRows
from estimation.survey.reading import ages_and_years
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, NEGATIVE, POSITIVE
from estimation.survey.reading.outcomes import leave_out_unclear, measure_in_use, read_outcomes
from estimation.survey.reading.sampling import design_of, read_sampling, scaled_weights
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.cells import label
from estimation.tables.headers import Schema, role_of
from estimation.tables.missing import Need, require_roles
from estimation.tables.table import Table

SCHEMA = Schema(
    keys=("age", "age_min", "age_max", "year", "birth_year"),
    values=("tested", "positive", "prevalence", "induration"),
    others=(
        *("negative", "equivocal", "count", "mean_age", "cluster", "stratum", "weight"),
        *("value", "antigen", "antigen_2", "nil", "mitogen"),
    ),
)
_CELL = ["group", "year", "lower", "upper"]


def read_survey(table: Table, selection: SurveyRows) -> tuple[Survey, Readings | None]:
    """All groups as one survey, and the measurements behind its results if it has any."""
    _require_columns(table, selection)
    sampling = read_sampling(table)  # before anyone is left out: empty clusters still count
    outcomes = read_outcomes(table, selection)
    bands = ages_and_years.read_ages(table, selection)
    rows = outcomes.rows.join(bands, how="inner").loc[table.cells.index]
    rows["year"], rows["group"] = (
        ages_and_years.read_years(table, selection.year, rows),
        table.groups(),
    )
    if sampling is not None and "tested" not in rows:
        raise InputError(
            f"{table.name}: clusters, strata and weights need the numbers tested. Add them, or "
            "set the design aside with --column cluster= (and likewise stratum= and weight=)."
        )
    if outcomes.by_person:
        ages_and_years.round_exact(table, rows)
    else:
        _check_rows(table, rows)
        if table.has("mean_age"):
            ages_and_years.place_at_mean_ages(table, rows)
    merge = outcomes.by_person or sampling is not None
    rows["cell"] = rows.groupby(_CELL, sort=False).ngroup() if merge else np.arange(len(rows))
    clear = leave_out_unclear(table, rows) if outcomes.by_person else rows
    survey = _survey(table, clear, sampling, selection, designed=True)
    if (assay := outcomes.assay) is None:
        return survey, None
    at_cutoff = {}
    for cutoff in sorted({assay.cutoff, *assay.other_cutoffs()}):
        if len(other := rows.assign(prevalence=assay.at(cutoff)).query("prevalence >= 0")):
            at_cutoff[cutoff] = _survey(table, other, sampling, selection, designed=False)
    measured = rows[rows.prevalence != INDETERMINATE].assign(value=assay.value)
    measured["count"] = measured.tested * scaled_weights(table, sampling, measured)
    values = measured.groupby(["group", "value"], as_index=False)["count"].sum()
    names = {POSITIVE: "positive", NEGATIVE: "negative", INDETERMINATE: "indeterminate"}
    names |= {EQUIVOCAL: "equivocal"} if assay.zone else {}
    results = rows.groupby(["group", "prevalence"]).tested.sum().unstack()
    results = results.reindex(columns=list(names)).fillna(0).rename(columns=names).reset_index()
    return survey, Readings(assay.unit, assay.cutoff, assay.zone, values, results, at_cutoff)


def _require_columns(table: Table, selection: SurveyRows) -> None:
    ways = [("positive", "tested"), ("positive",), ("prevalence",), ("induration",), ("value",)]
    if selection.cutoff is not None:
        ways.reverse()
    elif table.cells.head(1000).nunique().le(3).sum() and len(table.cells) > 150:  # persons
        ways.pop(0)
    needs = [Need("column of results", [*ways, ("antigen",)])]
    if table.has("antigen") and measure_in_use(table, selection) == "antigen":
        needs = [Need(f"{tube} tube", [(tube,)]) for tube in ("nil", "mitogen")]
    if selection.age is None:
        by_birth = ("birth_year",) if selection.year else ("birth_year", "year")
        needs.append(
            Need("age column", [("age",), ("age_min",), ("mean_age",), by_birth], "--age BAND")
        )
    if selection.year is None:
        needs.insert(-1, Need("survey year", [("year",), ("birth_year", "age")], "--year YEAR"))
    published = [n for n in table.unused if role_of(n) in ("risk", "disease_prevalence")]
    if published and not any(table.has(*way) for way in needs[0].ways):
        raise InputError(
            f"{table.name} has no test results, but column {published[0]!r} seems to give "
            "published figures by year. Fit those with estimate risk, or fit_risks in Python."
        )
    require_roles(table, needs)


def _survey(
    table: Table,
    rows: pd.DataFrame,
    sampling: pd.DataFrame | None,
    selection: SurveyRows,
    designed: bool,
) -> Survey:
    rows = rows.assign(weight=scaled_weights(table, sampling, rows))
    _, first, cell = np.unique(rows.cell, return_index=True, return_inverse=True)
    cells = rows.iloc[first]
    weighted = (rows.weight * rows.get("tested", 1.0)).to_numpy()
    positive = weighted * rows.prevalence.to_numpy()
    counted, clustered = "tested" in rows, table.has("cluster")
    return Survey(
        *ages_and_years.exact_limits(table, cells, selection),
        year=cells.year.to_numpy(),
        band=np.array([Band(*limits) for limits in zip(cells.lower, cells.upper, strict=True)]),
        group=cells.group.to_numpy(dtype=object),
        prevalence=np.minimum(np.bincount(cell, positive) / np.bincount(cell, weighted), 1),
        tested=np.bincount(cell, weighted) if counted else None,
        people=np.bincount(cell, rows.tested) if counted else None,
        design=design_of(sampling, rows, cell, clustered)
        if designed and sampling is not None
        else None,
    )


def _check_rows(table: Table, rows: pd.DataFrame) -> None:
    """Bands may overlap only between rows that some other column tells apart."""
    names = table.unused + [table.roles[role] for role in ("cluster", "stratum") if table.has(role)]
    others = [table.cells[name].map(label) for name in names]
    apart = [column for column in others if column.nunique() <= len(rows) / 2]
    columns.refuse_overlaps(table, rows[["lower", "upper"]], [rows.group, rows.year, *apart])
    same = pd.concat([rows[["group", "year", "lower", "upper"]], *others], axis=1).duplicated()
    if same.any():
        table.doubts.append(
            f"Row {table.row_numbers[same.idxmax()]} has the same age and year as an earlier row, "
            "and nothing tells them apart. Such rows were fitted as separate samples."
        )


def survey_of_persons(people: pd.DataFrame) -> Survey:
    """A survey straight from clean columns: one year, whole ages, positive, and cluster."""
    ages, cell = np.unique(people.age, return_inverse=True)
    sampling = pd.DataFrame({"cluster": people.cluster.factorize()[0], "stratum": 0})
    positive, tested = people.positive.to_numpy(dtype=float), np.bincount(cell).astype(float)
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
