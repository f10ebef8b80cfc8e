"""The cells of a survey, parted further: by reaction, scar, risk factor or cut-off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.messages import Message, flag
from estimation.survey.model.factors import Breakdown, FactorSurvey
from estimation.survey.model.parts import Parts
from estimation.survey.model.readings import Readings
from estimation.survey.options import SurveyRows
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, NEGATIVE, POSITIVE, Assay
from estimation.survey.reading.cells import survey_of_rows
from estimation.survey.reading.factors import known_values, read_factor
from estimation.survey.reading.sampling import (
    one_by_one,
    scaled_weights,
)
from estimation.tables.cells import is_missing
from estimation.tables.codes import code_of, result_in_words
from estimation.tables.table import Table, name_some

_SCARS = {
    **dict.fromkeys(("1", "y", "+", "scar", "present", "vaccinated", "bcg"), 1.0),
    **dict.fromkeys(("0", "n", "-", "no scar", "absent", "none", "unvaccinated", "no bcg"), 0.0),
}


def read_scars(table: Table, header: str | None) -> pd.Series | None:
    """1 for a BCG scar, 0 for none, and NaN where that is doubtful or unknown."""
    if header is None:
        return None
    cells = table.cells[header]
    meanings = {cell: _SCARS.get(code_of(cell), result_in_words(cell)) for cell in cells.unique()}
    unread = [cell for cell, scar in meanings.items() if scar is None and not is_missing(cell)]
    if any(code_of(cell) == "2" for cell in unread) or not {0, 1} & set(meanings.values()):
        finding = f"Column {header!r} gives no risk by BCG scar: its values are not yes and no."
        remedy = "Say what they mean, as with " + flag("--recode", f"{header}:2=no") + "."
        table.doubt(Message(finding, remedy))
        return None
    if unread:
        table.note(f"In column {header!r}, {name_some(unread)} was taken as an unknown scar.")
    scars = cells.map(meanings).astype(float)
    return scars.where(scars >= 0)


def by_size_and_scar(
    table: Table,
    rows: pd.DataFrame,
    assay: Assay | None,
    scars: pd.Series | None,
    sampling: pd.DataFrame | None,
    options: SurveyRows,
) -> Parts | None:
    """The cells, parted by induration and by scar, if the table has either."""
    sizes = assay if assay is not None and assay.unit == "mm" else None
    if (sizes is None and scars is None) or "tested" not in rows:
        return None
    if sizes is not None:
        rows = rows.assign(prevalence=sizes.at(sizes.cutoff))  # with no equivocal zone
    rows = rows[rows.prevalence >= 0]
    keys = pd.DataFrame({"cell": rows.cell, "mm": np.nan, "scar": np.nan})
    if sizes is not None:
        keys["mm"] = sizes.value
    if scars is not None:
        keys["scar"] = scars
    part = keys.groupby(list(keys), sort=False, dropna=False).ngroup()
    if sampling is None:
        sampling = one_by_one(rows.index)
        rows = rows.assign(inflation=1.0)  # so that the rows' own scatter still counts
    survey = survey_of_rows(table.quietly(), rows.assign(cell=part), sampling, options, True)
    return Parts(replace(survey, covariates=keys[~part.duplicated()].to_numpy(float)))


def by_factors(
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
    survey = survey_of_rows(quiet, rows.assign(cell=cell), sampling, options, with_design=True)
    of_cells = values[~cell.duplicated()]
    return FactorSurvey(survey, [read_factor(table, of_cells[header]) for header in headers])


def by_cutoff(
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
            at_cutoff[cutoff] = survey_of_rows(table, clear, sampling, options, with_design=False)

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


def by_column(
    table: Table,
    rows: pd.DataFrame,
    header: str,
    sampling: pd.DataFrame | None,
    options: SurveyRows,
    was_asked: bool,
) -> Breakdown:
    """Part each cell by one column. Those who have no value in it are left out."""
    quiet = table.quietly()
    values = known_values(quiet, [header], rows)[header]
    rows = rows.loc[values.index]
    cell = rows.groupby([rows.cell, values], sort=False).ngroup()
    survey = survey_of_rows(quiet, rows.assign(cell=cell), sampling, options, with_design=True)
    return Breakdown(header, survey, values[~cell.duplicated()].to_numpy(object), was_asked)
