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

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, choice, flag, question
from estimation.results.mixed_rows import Mixture
from estimation.survey.model.factors import Breakdown, FactorSurvey
from estimation.survey.model.parts import Parts
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.model.titres import Titres
from estimation.survey.options import SurveyRows
from estimation.survey.reading import ages_and_years, finer
from estimation.survey.reading.assays import (
    Measured,
    WithoutCutoff,
)
from estimation.survey.reading.cells import survey_of_rows
from estimation.survey.reading.factors import factor_columns
from estimation.survey.reading.outcomes import (
    leave_out_unclear,
    read_outcomes,
    with_one_test,
)
from estimation.survey.reading.rounds import read_rounds
from estimation.survey.reading.sampling import (
    one_by_one,
    read_sampling,
    with_rounds_as_strata,
)
from estimation.survey.reading.stated_precision import with_stated_precision
from estimation.survey.reading.titres import read_titres
from estimation.survey.reading.unlike_rows import is_another_assay, mixtures_of, same_people_columns
from estimation.tables import columns
from estimation.tables.cells import label
from estimation.tables.labels import About, about, holds_sexes, holds_words, label_columns
from estimation.tables.propose.needs import (
    fitting_columns,
)
from estimation.tables.table import Table

ANY_YEAR = 2000  # for a reading or a fit that does not depend on it
_MOST_LEVELS_SHOWN = 12  # of a column that the user did not name; our judgement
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
    parts: Parts | None = None
    breakdowns: Sequence[Breakdown] = ()  # by the risk factors, and by columns that matter
    by_sex: Breakdown | None = None  # if it was asked for, and a column gives the sex
    titres: Mapping[str, Titres] | None = None  # of each group, for a mixture
    same_people: Sequence[str] = ()  # the columns whose groups are outcomes of the same people
    everyone: Survey | None = None  # `survey`, with weights that are not scaled group by group

    def leave_out_infants(self, cells: np.ndarray) -> None:
        """Account for the cells that the check of infants keeps out of the fit."""
        self.table.leave_out(self.cell.isin(cells), "infants, who may have maternal antibodies")


def read_survey(
    table: Table,
    options: SurveyRows,
    adjust: Sequence[str] = (),
    design_effect: float | None = None,
    needs_sex: bool = False,
) -> SurveyFile:
    """`adjust` names the columns of any risk factors. To standardise, one `needs_sex`."""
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
    survey = survey_of_rows(table, clear, sampling, options, with_design=True)
    readings = None
    has_results = not isinstance(outcomes.assay, WithoutCutoff)
    if outcomes.assay is not None and has_results:
        readings = finer.by_cutoff(table, rows, outcomes.assay, sampling, options)
    scars = finer.read_scars(table, roles.get("bcg")) if has_results else None
    parts = finer.by_size_and_scar(table, rows, outcomes.assay, scars, sampling, options)
    explained = [*factor_headers, *([] if scars is None else [roles["bcg"]])]
    mixtures = [
        replace(mixture, of_clusters=mixture.column in like_clusters)
        for mixture in (mixtures_of(table, clear, table.of_people) if has_results else [])
        if mixture.column not in explained or mixture.repeats_people
    ]
    factors = None
    if factor_headers:
        factors = finer.by_factors(table, clear, factor_headers, sampling, options)

    def by_column(header: str) -> Breakdown:
        return finer.by_column(table, clear, header, sampling, options, header in factor_headers)

    shown = _columns_shown(table, factors, mixtures) if has_results else []
    sexes = [name for name in table.unused if needs_sex and holds_sexes(table, name)]
    titres = None
    if options.by_mixture:
        assert isinstance(outcomes.assay, Measured)
        titres = read_titres(table, clear, outcomes.assay, factor_headers, sampling, options)
    everyone = survey
    if table.by and table.has("weight"):
        ungrouped = survey_of_rows(table.quietly(), clear.assign(group=""), sampling, options, True)
        everyone = replace(ungrouped, group=survey.group)
    same_people = same_people_columns(table, clear)
    cell = pd.Series(np.unique(clear.cell, return_inverse=True)[1], clear.index)
    for role in {"bcg", "round"} & roles.keys():
        table = table.with_role(role, roles[role])
    return SurveyFile(
        table,
        cell,
        survey,
        readings,
        mixtures,
        factors,
        parts,
        breakdowns=list(map(by_column, shown)),
        by_sex=by_column(sexes[0]) if sexes else None,
        titres=titres,
        same_people=same_people,
        everyone=everyone,
    )


def _columns_shown(
    table: Table, factors: FactorSurvey | None, mixtures: Sequence[Mixture]
) -> list[str]:
    """The columns by which the table of prevalence is broken down.

    They are the risk factors, any column by which the rows clearly differ, and the names of the
    rows if those are a few separate studies.
    """
    shown = [factor.name for factor in (factors.factors if factors else ()) if factor.levels]
    unlike = [mixture.column for mixture in mixtures if not mixture.of_clusters]
    unlike = [name for name in unlike if table.cells[name].nunique() <= _MOST_LEVELS_SHOWN]
    if not table.of_people and 1 < len(table.cells) <= _MOST_LEVELS_SHOWN:
        names = [name for name in label_columns(table) if about(table, name) is About.PLACE]
        unlike += [name for name in names if table.cells[name].is_unique]
    return list(dict.fromkeys([*shown, *unlike[:1]]))


def _suggest_clusters(table: Table) -> list[str]:
    """Say so if a column looks like the schools or villages that were sampled, and return it."""
    if table.has("cluster"):
        return []
    names = fitting_columns(table, "cluster")
    names = [name for name in names if not _holds_results(table, name)][:1]
    for name in names if table.reading.is_open("cluster") else ():
        finding = f"Column {name!r} looks like the clusters; if so, the intervals are too narrow."
        as_clusters = choice("it is", "--column", f"cluster={name}")
        table.state(question(finding, as_clusters, column=name))
    return names


def _holds_results(table: Table, name: str) -> bool:
    """Clusters may be numbered, so a column of bare numbers is not taken for an assay's."""
    return name in table.facts.get("outcomes", ()) or (
        holds_words(table, name) and is_another_assay(table, name)
    )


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
