"""From a table to a `Survey`: who is kept, with what result, and how they were sampled.

The steps pass on one frame, `rows`, with a row for each of the table's that is kept:

    tested        How many people it stands for. A table of prevalence alone has no such column.
    prevalence    The share positive. For one person it is their result, as coded in `assays`.
    lower, upper  The limits of exact age, which are equal for an exact age.
    year, group   When they were tested, and the label of their group.
    cell          The number of the survey's cell that it is added to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, flag
from estimation.results.mixed_rows import Mixture
from estimation.survey.model.factors import FactorSurvey
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.options import SurveyRows
from estimation.survey.reading import ages_and_years
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, NEGATIVE, POSITIVE, Assay
from estimation.survey.reading.factors import factor_columns, known_values, read_factor
from estimation.survey.reading.outcomes import (
    leave_out_unclear,
    read_outcomes,
    with_one_test,
)
from estimation.survey.reading.sampling import design_of, read_sampling, scaled_weights
from estimation.survey.reading.unlike_rows import mixtures_of
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.cells import label
from estimation.tables.propose.needs import (
    name_unused_columns,
)
from estimation.tables.table import Table

ANY_YEAR = 2000  # for a reading or a fit that does not depend on it
_CELL = ["group", "year", "lower", "upper"]  # what the people of one cell have in common


@dataclass(frozen=True)
class SurveyFile:
    """All groups as one survey, with the measurements behind its results if it has any.

    `table` has the rows that are in the survey, and `cell` gives the place in it of each.
    """

    table: Table
    cell: pd.Series
    survey: Survey
    readings: Readings | None
    mixtures: list[Mixture]
    factors: FactorSurvey | None = None

    def leave_out_infants(self, cells: np.ndarray) -> None:
        """Account for the cells that the check of infants keeps out of the fit."""
        self.table.leave_out(self.cell.isin(cells), "infants, who may have maternal antibodies")


def read_survey(table: Table, options: SurveyRows, adjust: Sequence[str] = ()) -> SurveyFile:
    """`adjust` names the columns of any risk factors."""
    table = with_one_test(table, options)
    name_unused_columns(table, ["cluster"])
    factor_headers = factor_columns(table, adjust)
    sampling = read_sampling(table)  # before anyone is left out: empty clusters still count
    if sampling is not None:
        table = table.without(sampling.weight == 0, "weight of zero")
    outcomes = read_outcomes(table, options)
    bands = ages_and_years.read_ages(table.only(outcomes.rows), options)
    table = table.only(bands)
    rows = outcomes.rows.join(bands, how="inner")
    rows["year"] = ages_and_years.read_years(table, options.year, rows)
    rows["group"] = table.groups()
    if sampling is not None and "tested" not in rows:
        raise InputError(
            "clusters, strata and weights need the numbers tested.",
            "Set the design aside with "
            + flag("--column", "cluster=")
            + " (and likewise stratum= and weight=).",
            file=table.name,
        )

    if table.of_people:
        ages_and_years.pool_by_quarter(table, rows)
    else:
        _check_bands(table, rows)
        if table.has("mean_age"):
            ages_and_years.place_at_mean_ages(table, rows)

    if table.of_people or sampling is not None:
        rows["cell"] = rows.groupby(_CELL, sort=False).ngroup()
    else:
        rows["cell"] = np.arange(len(rows))

    clear = leave_out_unclear(table, rows) if table.of_people else rows
    table = table.only(clear)
    ages_and_years.ask_if_mostly_open(table, clear, options)
    survey = _survey_of_rows(table, clear, sampling, options, with_design=True)
    readings = None
    if outcomes.assay is not None:
        readings = _readings(table, rows, outcomes.assay, sampling, options)
    mixtures = [
        mixture
        for mixture in mixtures_of(table, clear, table.of_people)
        if mixture.column not in factor_headers or mixture.repeats_people
    ]
    factors = None
    if factor_headers:
        factors = _factor_survey(table, clear, factor_headers, sampling, options)
    cell = pd.Series(np.unique(clear.cell, return_inverse=True)[1], clear.index)
    return SurveyFile(table, cell, survey, readings, mixtures, factors)


def _factor_survey(
    table: Table,
    rows: pd.DataFrame,
    headers: Sequence[str],
    sampling: pd.DataFrame | None,
    options: SurveyRows,
) -> FactorSurvey:
    """Each cell is parted further, by the values of the factors."""
    values = known_values(table, headers, rows)
    rows = rows.loc[values.index]
    cell = rows.groupby([rows.cell, *(values[header] for header in headers)], sort=False).ngroup()
    # Its doubts, as of an open band, were raised for the whole survey.
    quiet = table.quietly()
    survey = _survey_of_rows(quiet, rows.assign(cell=cell), sampling, options, with_design=True)
    of_cells = values[~cell.duplicated()]
    return FactorSurvey(survey, [read_factor(table, of_cells[header]) for header in headers])


def _check_bands(table: Table, rows: pd.DataFrame) -> None:
    """Bands may overlap only between rows that some other column tells apart."""
    design = [table.roles[role] for role in ("cluster", "stratum") if table.has(role)]
    others = [table.cells[header].map(label) for header in table.unused + design]
    categories = [column for column in others if column.nunique() <= len(rows) / 2]
    if table.reading.column(table.roles.get("age", "")).totals != ():  # or they are other people
        within = [rows.group, rows.year, *categories]
        columns.refuse_overlaps(table, rows[["lower", "upper"]], within)

    repeated = pd.concat([rows[_CELL], *others], axis=1).duplicated()
    if repeated.any():
        row = table.row_numbers[repeated.idxmax()]
        finding = (
            f"Row {row} has the same age and year as an earlier row, and nothing tells them "
            "apart. Such rows were fitted as separate samples."
        )
        table.doubt(Message(finding, rows=[row]))


def _survey_of_rows(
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
    )


def _readings(
    table: Table,
    rows: pd.DataFrame,
    assay: Assay,
    sampling: pd.DataFrame | None,
    options: SurveyRows,
) -> Readings:
    """`rows` still holds the people whose results are indeterminate or equivocal."""
    at_cutoff = {}
    for cutoff in sorted({assay.cutoff, *assay.other_cutoffs()}):
        reread = rows.assign(prevalence=assay.at(cutoff))
        clear = reread[reread.prevalence >= 0]
        if len(clear):
            at_cutoff[cutoff] = _survey_of_rows(table, clear, sampling, options, with_design=False)

    measured = rows[rows.prevalence != INDETERMINATE].assign(value=assay.value)
    measured["count"] = measured.tested * scaled_weights(table, sampling, measured)
    values = measured.groupby(["group", "value"], as_index=False)["count"].sum()
    results = _people_by_result(rows, assay)
    return Readings(assay.unit, assay.cutoff, assay.zone, values, results, at_cutoff)


def _people_by_result(rows: pd.DataFrame, assay: Assay) -> pd.DataFrame:
    """A row for each group, and a column for each result that the assay can give."""
    names = {POSITIVE: "positive", NEGATIVE: "negative", INDETERMINATE: "indeterminate"}
    if assay.zone is not None:
        names[EQUIVOCAL] = "equivocal"
    people = rows.groupby(["group", "prevalence"]).tested.sum().unstack()
    people = people.reindex(columns=list(names)).fillna(0)
    return people.rename(columns=names).reset_index()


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
