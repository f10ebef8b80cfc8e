"""From a table to a `Survey`: who is kept, how ages are read, and how they were sampled."""

import math

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.infection.model.readings import Readings
from estimation.infection.model.survey import Survey
from estimation.infection.reading.assays import EQUIVOCAL, INDETERMINATE, NEGATIVE, POSITIVE
from estimation.infection.reading.outcomes import leave_out_unclear, measure_in_use, read_outcomes
from estimation.infection.reading.sampling import design_of, read_sampling, scaled_weights
from estimation.options.survey import SurveyRows
from estimation.tables import columns
from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import CellError, label
from estimation.tables.headers import Schema, role_of
from estimation.tables.missing import Need, require_roles
from estimation.tables.table import Table
from estimation.tables.typed import span
from estimation.tables.years import parse_year

SCHEMA = Schema(
    keys=("age", "age_min", "age_max", "year", "birth_year"),
    values=("tested", "positive", "prevalence", "induration"),
    others=(
        *("negative", "equivocal", "count", "mean_age", "cluster", "stratum", "weight"),
        *("value", "antigen", "antigen_2", "nil", "mitogen"),
    ),
)
_MOST_EXACT_CELLS = 300
_CELL = ["group", "year", "lower", "upper"]


def read_survey(table: Table, selection: SurveyRows) -> tuple[Survey, Readings | None]:
    """All groups as one survey, and the measurements behind its results if it has any."""
    _require_columns(table, selection)
    sampling = read_sampling(table)  # before anyone is left out: empty clusters still count
    outcomes = read_outcomes(table, selection)
    bands = _ages(table, selection)
    rows = outcomes.rows.join(bands, how="inner").loc[table.cells.index]
    rows["year"], rows["group"] = _years(table, selection.year, rows), table.groups()
    if sampling is not None and "tested" not in rows:
        raise InputError(
            f"{table.name}: clusters, strata and weights need the numbers tested. Add them, or "
            "set the design aside with --column cluster= (and likewise stratum= and weight=)."
        )
    if outcomes.by_person:
        _round_exact(table, rows)
    else:
        _check_rows(table, rows)
        if table.has("mean_age"):
            _place_at_mean_ages(table, rows)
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
        *_exact_limits(table, cells, selection),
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


def _ages(table: Table, selection: SurveyRows) -> pd.DataFrame:
    has_column = table.has("age") or table.has("age_min") or table.has("mean_age")
    if selection.age is None and has_column:
        bands = columns.ages(table)
        _ask_if_months(table, bands)
    elif selection.age is None:
        when = _years(table, selection.year, table.cells)
        age = np.floor(when) - columns.numbers(table, "birth_year")
        table.refuse(age < 0, "birth_year", "is after the survey", "Correct it.")
        table.notes.append("Each age was taken as the survey's year less the year of birth.")
        bands = pd.DataFrame({"lower": age, "upper": age})
    elif has_column:
        raise InputError(f"{table.name} has ages, so --age contradicts it. Use --age-range.")
    else:
        try:
            band = parse_age(
                selection.age if isinstance(selection.age, float) else str(selection.age)
            )
        except CellError as error:
            raise InputError(f"--age {selection.age} {error.problem}. {error.remedy}") from None
        bands = pd.DataFrame(vars(band), table.cells.index)
    table.leave_out(bands.lower.isna(), "age missing", doubtful=True)
    if selection.age_range is not None:
        first, last = span(selection.age_range, "--age-range", "0:29")
        outside = (bands.lower < first) | (bands.upper > last + 1) | (bands.lower >= last + 1)
        table.leave_out(outside, f"not wholly within ages {selection.age_range}")
        table.notes.append(f"Only ages {selection.age_range} were used.")
    ages = np.sort(bands.lower[table.cells.index].unique())
    if len(ages) > 1 and ages[-1] >= 88 and ages[-1] - ages[-2] > 30:
        table.doubts.append(
            f"Age {ages[-1]:g} is far from all the others. If it is a code for unknown, leave it "
            f"out with --age-range 0:{ages[-2]:g}."
        )
    single = bands.upper - bands.lower == 1
    newborn = (bands.upper == 0) | (selection.exact_ages & single & (bands.lower == 0))
    table.leave_out(newborn, "exact age 0, so never exposed", doubtful=True)
    return bands


def _ask_if_months(table: Table, bands: pd.DataFrame) -> None:
    """Surveys of young children take ages from 0, 6 or 9 to 59 months."""
    role = next(role for role in ("age", "age_min", "mean_age") if table.has(role))
    youngest = bands.lower.min()
    if columns.age_unit(table, role) or bands.upper.max() != 60 or youngest not in (0, 6, 9):
        return
    doubt = f"The ages in column {table.roles[role]!r} run from {youngest:g} to 59, as months do."
    if youngest:
        raise InputError(f"{table.name}: {doubt} Give --age-unit months, or --age-unit years.")
    if (bands.upper - bands.lower == 1).all():
        table.doubts.append(f"{doubt} They were read as years; --age-unit months changes that.")


def _place_at_mean_ages(table: Table, rows: pd.DataFrame) -> None:
    mean = columns.mean_ages(table)[rows.index]
    outside = (mean < rows.lower) | (mean > rows.upper)
    remedy = "Correct it, or set the column aside with --column mean_age="
    table.refuse(outside, "mean_age", "is outside its age band", remedy)
    for limit in ("lower", "upper"):
        rows[limit] = mean.fillna(rows[limit])
    table.notes.append(
        f"Each band stands at its mean age, from column {table.roles['mean_age']!r}."
    )


def _years(table: Table, given: float | str | None, bands: pd.DataFrame) -> pd.Series:
    if given is None and table.has("year"):
        return columns.years(table, as_point=True)
    if given is None:
        wide = bands.upper - bands.lower > 1
        table.refuse(wide, "age", "is a band, so the birth year gives no date", "Give --year YEAR.")
        born = columns.numbers(table, "birth_year", whole=True)
        table.refuse(~(born > 1700), "birth_year", "is no year of birth", "Write it in full.")
        table.notes.append("Each survey year was taken as the year of birth plus the age.")
        return born + np.floor(bands.lower)
    try:
        year = parse_year(given).point
    except CellError as error:
        raise InputError(f"--year {label(given)} {error.problem}. {error.remedy}") from None
    if table.has("year"):
        table.refuse(
            columns.years(table, as_point=True) != year,
            "year",
            f"contradicts --year {year:g}",
            f"Leave out --year, or pick one survey with --where {table.roles['year']}={year:g}.",
        )
    return pd.Series(year, table.cells.index)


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


def _round_exact(table: Table, rows: pd.DataFrame) -> None:
    """People with exact ages or dates are pooled, so that the fit's cost does not grow."""
    exact = rows.lower == rows.upper
    for names, where in ((["year"], rows.year % 1 > 0), (["lower", "upper"], exact)):
        if where.any() and rows.groupby(["year", "lower"]).ngroups > _MOST_EXACT_CELLS:
            rows.loc[where, names] = (np.floor(rows.loc[where, names] * 4) + 0.5) / 4
            what = "Dates" if names == ["year"] else "Exact ages"
            table.notes.append(f"{what} were pooled by quarter of a year.")


def _exact_limits(
    table: Table, cells: pd.DataFrame, selection: SurveyRows
) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = cells.lower.to_numpy(), cells.upper.to_numpy().copy()
    if (is_open := np.isinf(upper)).any():
        start = lower[is_open].max()
        before = (upper - lower)[upper == start]
        end = start + max([5.0, *before])
        if selection.oldest_age is not None:
            if selection.oldest_age < start:
                raise InputError(f"--oldest-age is below the open band {start:g}+. Raise it.")
            end = math.floor(selection.oldest_age) + 1
        upper[is_open] = end
        (table.doubts if selection.oldest_age is None else table.notes).append(
            f"The open band {start:g}+ was taken as ages {start:g}-{end - 1:g}. Set its end with "
            "--oldest-age, or leave it out with --age-range."
        )
    elif selection.oldest_age is not None:
        raise InputError(f"{table.name} has no open age band. Leave out --oldest-age.")
    if selection.exact_ages:
        lower = upper = np.where(upper - lower == 1, lower, (lower + upper) / 2)
    if (lower == upper).all():
        note = "Ages were read as exact or mean ages, and any band as its midpoint."
    else:
        note = (
            "Ages were read as completed years: 5-9 is exact ages 5 up to 10, and 6 is 6 up to 7. "
            "Prevalence is averaged evenly over each band."
        )
    table.notes.append(note)
    return lower, upper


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
