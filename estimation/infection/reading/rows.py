"""From a table to a `Survey`: who is kept, how ages are read, and how they were sampled."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.infection.model.survey import Survey
from estimation.infection.reading.outcomes import read_outcomes
from estimation.infection.reading.sampling import design_of, read_sampling, scaled_weights
from estimation.options.survey import SurveyRows
from estimation.tables import columns
from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import CellError, is_missing, label
from estimation.tables.codes import matches
from estimation.tables.headers import Schema
from estimation.tables.table import Table
from estimation.tables.typed import span
from estimation.tables.years import parse_year

SCHEMA = Schema(
    keys=("age", "age_min", "age_max", "year"),
    values=("tested", "positive", "prevalence", "induration"),
    others=("negative", "count", "cluster", "stratum", "weight"),
)
_MOST_EXACT_CELLS = 300


def read_survey(table: Table, selection: SurveyRows) -> tuple[Survey, pd.DataFrame | None]:
    """All groups as one survey, and the weighted count at each group and induration."""
    sampling = read_sampling(table)  # before anyone is left out: empty clusters still count
    _restrict(table, selection.where)
    outcomes = read_outcomes(
        table, selection.cutoff, None if selection.codes is None else str(selection.codes)
    )
    bands = _ages(table, selection)
    rows = outcomes.rows.join(bands, how="inner").loc[table.cells.index]
    rows["year"], rows["group"] = _years(table, selection.year), table.groups()
    if not outcomes.by_person:
        _check_rows(table, rows)
    if sampling is not None and "tested" not in rows:
        raise InputError(
            f"{table.name}: clusters, strata and weights need the numbers tested. Add them, or "
            "set the design aside with --column cluster= (and likewise stratum= and weight=)."
        )
    rows["weight"] = 1.0 if sampling is None else scaled_weights(table, sampling, rows)
    if outcomes.by_person:
        _round_exact(table, rows)
    keys = ["group", "year", "lower", "upper"]
    merge = outcomes.by_person or sampling is not None
    cell = rows.groupby(keys, sort=False).ngroup().to_numpy() if merge else np.arange(len(rows))
    cells = rows[keys].groupby(cell).first()
    weighted = (rows.weight * rows.get("tested", 1.0)).to_numpy()
    positive = weighted * rows.prevalence.to_numpy()
    counted = "tested" in rows
    survey = Survey(
        *_exact_limits(table, cells, selection),
        year=cells.year.to_numpy(),
        band=np.array([Band(*limits) for limits in zip(cells.lower, cells.upper, strict=True)]),
        group=cells.group.to_numpy(dtype=object),
        prevalence=np.minimum(np.bincount(cell, positive) / np.bincount(cell, weighted), 1),
        tested=np.bincount(cell, weighted) if counted else None,
        people=np.bincount(cell, rows.tested) if counted else None,
        design=None if sampling is None else design_of(sampling, rows, cell, table.has("cluster")),
    )
    if "induration" not in rows:
        return survey, None
    sizes = rows.assign(count=weighted, mm=np.floor(rows.induration))
    return survey, sizes.groupby(["group", "mm"], as_index=False)["count"].sum()


def _restrict(table: Table, conditions: Iterable[str]) -> None:
    for condition in conditions:
        name, equals, wanted = condition.partition("=")
        if not equals or not name.rstrip("!"):
            raise InputError(f"--where {condition!r} is not COLUMN=VALUE. Write it like bcg=no.")
        column = table.named(name.rstrip("!").strip())
        found = matches(column, wanted.split(","))
        if not found.any():
            seen = ", ".join(repr(label(cell)) for cell in column.unique()[:10])
            raise InputError(
                f"{table.name}: no row has {condition}. Use one of its values: {seen}."
            )
        unknown = column.isin([cell for cell in column.unique() if is_missing(cell)])
        table.leave_out(found | unknown if name.endswith("!") else ~found, f"not {condition}")
        table.notes.append(f"Only rows with {condition} were used.")


def _ages(table: Table, selection: SurveyRows) -> pd.DataFrame:
    has_column = table.has("age") or table.has("age_min")
    if selection.age is None:
        if not has_column:
            table.refuse_missing("age column", "--column age=NAME, or everyone's age with --age")
        bands = columns.ages(table)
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


def _years(table: Table, given: float | str | None) -> pd.Series:
    if given is None:
        if not table.has("year"):
            table.refuse_missing("survey year", "--year YEAR, or --column year=NAME")
        return columns.years(table, as_point=True)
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
