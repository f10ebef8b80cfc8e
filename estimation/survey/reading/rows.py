"""From a table to a `Survey`: who is kept, with what result, and how they were sampled.

The steps pass on one frame, `rows`, with a row for each of the table's that is kept:

    tested        How many people it stands for. A table of prevalence alone has no such column.
    prevalence    The share positive. For one person it is their result, as coded in `assays`.
    lower, upper  The limits of exact age, which are equal for an exact age.
    year, group   When they were tested, and the label of their group.
    round         The year of their round of fieldwork, unless rounds are set aside.
    inflation     The row's design effect, if the user or the table's limits state one.
    cell          The number of the survey's cell that it is added to.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, choice, flag, question
from estimation.results.mixed_rows import Mixture
from estimation.survey.model.factors import FactorSurvey
from estimation.survey.model.parts import Parts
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
from estimation.survey.reading.rounds import read_rounds
from estimation.survey.reading.sampling import (
    design_of,
    one_by_one,
    read_sampling,
    scaled_weights,
    with_rounds_as_strata,
)
from estimation.survey.reading.stated_precision import with_stated_precision
from estimation.survey.reading.unlike_rows import mixtures_of
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.cells import is_missing, label
from estimation.tables.codes import code_of, result_in_words
from estimation.tables.propose.needs import (
    fitting_columns,
)
from estimation.tables.table import Table, name_some

ANY_YEAR = 2000  # for a reading or a fit that does not depend on it
_CELL = ["group", "year", "lower", "upper"]  # what the people of one cell have in common
_SCARS = {
    **dict.fromkeys(("1", "y", "+", "scar", "present", "vaccinated", "bcg"), 1.0),
    **dict.fromkeys(("0", "n", "-", "no scar", "absent", "none", "unvaccinated", "no bcg"), 0.0),
}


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
    parts: Parts | None = None

    def leave_out_infants(self, cells: np.ndarray) -> None:
        """Account for the cells that the check of infants keeps out of the fit."""
        self.table.leave_out(self.cell.isin(cells), "infants, who may have maternal antibodies")


def read_survey(
    table: Table,
    options: SurveyRows,
    adjust: Sequence[str] = (),
    design_effect: float | None = None,
) -> SurveyFile:
    """`adjust` names the columns of any risk factors."""
    table = with_one_test(table, options)
    like_clusters = _suggest_clusters(table) if design_effect is None else []
    roles = table.roles
    table = table.without_roles("bcg")  # its column tells rows apart, and may be a risk factor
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
    rounds = read_rounds(table, rows.year)
    table = table.without_roles("round")
    if rounds is not None:
        rows["round"] = rounds
        if sampling is not None and table.has("cluster") and rounds.nunique() > 1:
            sampling = with_rounds_as_strata(sampling, rows["round"])
    rows = with_stated_precision(table, rows, design_effect)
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
        rows["cell"] = rows.groupby([*_CELL, *{"round"} & set(rows)], sort=False).ngroup()
    else:
        rows["cell"] = np.arange(len(rows))

    if "inflation" in rows and sampling is None:
        sampling = one_by_one(rows.index)
    clear = leave_out_unclear(table, rows) if table.of_people else rows
    table = table.only(clear)
    ages_and_years.ask_if_mostly_open(table, clear, options)
    survey = _survey_of_rows(table, clear, sampling, options, with_design=True)
    readings = None
    if outcomes.assay is not None:
        readings = _readings(table, rows, outcomes.assay, sampling, options)
    scars = _scars(table, roles.get("bcg"))
    parts = _parts(table, rows, outcomes.assay, scars, sampling, options)
    explained = [*factor_headers, *([] if scars is None else [roles["bcg"]])]
    mixtures = [
        replace(mixture, of_clusters=mixture.column in like_clusters)
        for mixture in mixtures_of(table, clear, table.of_people)
        if mixture.column not in explained or mixture.repeats_people
    ]
    factors = None
    if factor_headers:
        factors = _factor_survey(table, clear, factor_headers, sampling, options)
    cell = pd.Series(np.unique(clear.cell, return_inverse=True)[1], clear.index)
    for role in {"bcg", "round"} & roles.keys():
        table = table.with_role(role, roles[role])
    return SurveyFile(table, cell, survey, readings, mixtures, factors, parts)


def _suggest_clusters(table: Table) -> list[str]:
    """Say so if a column looks like the schools or villages that were sampled, and return it."""
    if table.has("cluster"):
        return []
    names = fitting_columns(table, "cluster")[:1]
    for name in names if table.reading.is_open("cluster") else ():
        finding = f"Column {name!r} looks like the clusters; if so, the intervals are too narrow."
        as_clusters = choice("it is", "--column", f"cluster={name}")
        table.state(question(finding, as_clusters, column=name))
    return names


def _scars(table: Table, header: str | None) -> pd.Series | None:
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


def _parts(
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
    survey = _survey_of_rows(table.quietly(), rows.assign(cell=part), sampling, options, True)
    return Parts(replace(survey, covariates=keys[~part.duplicated()].to_numpy(float)))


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
        round=cells["round"].to_numpy() if "round" in cells else None,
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
