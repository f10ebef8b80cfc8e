"""Surveys that a table lists twice, and rows that sum others. Nobody should count twice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.messages import Choice, choice, question, to_fill_in
from estimation.tables.ledger import Why
from estimation.tables.table import Table, name_rows

# All of these are our judgement.
_ROUND_NUMBER = 50  # a number tested that is a multiple of this is likely a quota, not a count
_TOTAL_HAZARD_WITHIN = 0.1  # as a share, of the mean hazard of its parts
_TOTAL_WITHIN = 0.002  # as a share, of the sum of the numbers tested, which may be rounded
_FEWEST_PARTS_OF_SERIES = 3
_NEAR_IN_LOGS = 0.12  # two listings of one survey, in both the number tested and the hazard
_NEAR_IN_AGE = 0.25  # in years


def named(rows: Sequence[int]) -> str:
    return name_rows(rows, most=5)


def each_survey_once(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    """The points without repeats and totals. What was done is among the table's doubts."""
    _refuse_two_prevalences_of_a_year(table, points[points.from_disease])
    if table.reading.column(table.roles["year"]).totals == ():  # each row is other people
        return points
    copies = points.duplicated(["group", "surveyed", "hazard", "variance", "age", "from_disease"])
    points = _leave_out(table, points, copies, "a copy of an earlier row")

    kept = [points[points.from_disease]]
    for _, listed in points[~points.from_disease].groupby("group", sort=False):
        surveys = _merge_readings(table, listed)
        surveys = _without_parts_of_a_year(table, surveys)
        surveys = _without_total_of_series(table, surveys)
        _doubt_near_copies(table, surveys)
        kept.append(surveys)
    return pd.concat(kept).sort_index()


def _refuse_two_prevalences_of_a_year(table: Table, points: pd.DataFrame) -> None:
    same_year = points.duplicated(["group", "surveyed"])
    mere_copy = points.duplicated(["group", "surveyed", "hazard"])
    conflicts = (same_year & ~mere_copy).groupby(points.position).any()
    table.refuse_rows(
        conflicts,
        "year",
        "is the year of an earlier prevalence",
        to_fill_in("a column tells series apart", "--by", "NAME"),
        to_fill_in("you want one series", "--where", "COL=VALUE"),
    )


def _leave_out(table: Table, points: pd.DataFrame, where: pd.Series, reason: str) -> pd.DataFrame:
    """The other points. A row of the table goes only if all of its points do."""
    is_whole_row = where.groupby(points.position).all()
    if is_whole_row.any():
        table.leave_out(is_whole_row, reason, Why.COUNTED)
        rows = points.row[where].tolist()
        table.doubt(
            question(f"Left out, {reason}: {named(rows)}.", _other_people(table), rows=rows)
        )
    return points[~where]


def _other_people(table: Table) -> Choice:
    return choice("each row is other people", "--no-total", table.roles["year"])


def _really_counted(surveys: pd.DataFrame) -> pd.DataFrame:
    """Those whose number tested could hardly be another survey's by chance."""
    return surveys[surveys.tested % _ROUND_NUMBER > 0]


def _merge_readings(table: Table, surveys: pd.DataFrame) -> pd.DataFrame:
    """The same people may have been read in two ways, as by a cut-off and the mirror method."""
    surveys = surveys.copy()
    same_people = _really_counted(surveys).groupby(["surveyed", "tested", "age"], dropna=False)
    for _, readings in same_people:
        if len(readings) == 1:
            continue
        log_hazards = np.log(readings.hazard)
        first = readings.index[0]
        surveys.loc[first, "hazard"] = np.exp(log_hazards.mean())
        surveys.loc[first, "variance"] = readings.variance.mean() + log_hazards.var(ddof=0)
        surveys = surveys.drop(readings.index[1:])
        rows = readings.row.tolist()
        finding = (
            f"The same year and number tested stand in {named(rows)}. They were fitted as one "
            "survey, at their geometric mean, with their difference added to its error."
        )
        table.doubt(question(finding, _other_people(table), rows=rows))
    return surveys


def _without_parts_of_a_year(table: Table, surveys: pd.DataFrame) -> pd.DataFrame:
    """One year's total stands for its parts."""
    for _, of_one_year in surveys.dropna(subset="tested").groupby("surveyed"):
        largest, others = _largest_and_others(of_one_year)
        if _is_total(largest, others):
            is_part = pd.Series(surveys.index.isin(others.index), surveys.index)
            reason = f"as parts of the total that is used, in row {largest.row}"
            surveys = _leave_out(table, surveys, is_part, reason)
    return surveys


def _without_total_of_series(table: Table, surveys: pd.DataFrame) -> pd.DataFrame:
    """A total of several years gives way to them, since they show the trend."""
    counted = surveys.dropna(subset="tested")
    if len(counted) <= _FEWEST_PARTS_OF_SERIES:
        return surveys
    largest, others = _largest_and_others(counted)
    dated_among_them = others.surveyed.min() <= largest.surveyed <= others.surveyed.max()
    if dated_among_them and _is_total(largest, others):
        is_largest = pd.Series(surveys.index == largest.name, surveys.index)
        return _leave_out(table, surveys, is_largest, "as the total of the other surveys")
    return surveys


def _largest_and_others(surveys: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    largest = surveys.tested.idxmax()
    return surveys.loc[largest], surveys.drop(largest)


def _is_total(whole: pd.Series, parts: pd.DataFrame) -> bool:
    """Whether the parts add up to the whole's number tested, and average to its hazard."""
    if len(parts) < 2:
        return False
    tested_gap = abs(parts.tested.sum() / whole.tested - 1)
    hazard_gap = abs(np.average(parts.hazard, weights=parts.tested) / whole.hazard - 1)
    return bool(tested_gap <= _TOTAL_WITHIN and hazard_gap < _TOTAL_HAZARD_WITHIN)


def _doubt_near_copies(table: Table, surveys: pd.DataFrame) -> None:
    """Two reviews may each list a survey, under slightly different figures."""
    ordered = _really_counted(surveys).sort_values("surveyed")
    log_gaps = np.log(ordered[["tested", "hazard"]]).diff().abs()
    like_the_one_before = (
        (ordered.surveyed.diff() < 1)
        & (log_gaps < _NEAR_IN_LOGS).all(axis=1)
        & (ordered.age.diff().abs() < _NEAR_IN_AGE)
    )
    for second in np.flatnonzero(like_the_one_before):
        rows = ordered.row.iloc[[second - 1, second]].tolist()
        finding = f"One survey may be listed twice, in {named(rows)}."
        once = choice("it is", "--where", f"row!={rows[1]}")
        table.doubt(question(f"{finding} Both were used.", once, rows=rows))
