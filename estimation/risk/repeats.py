"""Surveys that a table lists twice, and rows that sum others. Nobody should count twice."""

import numpy as np
import pandas as pd

from estimation.tables.table import Table, name_rows


def settled(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    """The points with each survey once. What was done is among the table's doubts."""
    of_disease = points[points.from_disease]
    twice = of_disease.duplicated(["group", "surveyed"]) & ~of_disease.duplicated(
        ["group", "surveyed", "hazard"]
    )
    problem = "is the year of an earlier prevalence"
    remedy = "Keep one series with --where, or name its groups with --by."
    table.refuse(twice.groupby(of_disease.position).any(), "year", problem, remedy)
    copies = points.duplicated(["group", "surveyed", "hazard", "variance", "age", "from_disease"])
    points = _without(table, points, copies, "a copy of an earlier row")
    kept = [points[points.from_disease]]
    for _, surveys in points[~points.from_disease].groupby("group", sort=False):
        kept.append(_without_totals(table, _merged(table, surveys)))
        _doubt_near_copies(table, kept[-1])
    return pd.concat(kept).sort_index()


def _without(table: Table, points: pd.DataFrame, gone: pd.Series, reason: str) -> pd.DataFrame:
    table.leave_out(gone.groupby(points.position).all(), reason, doubtful=True)
    return points[~gone]


def _rows(points: pd.DataFrame) -> str:
    return name_rows(points.row.tolist(), most=5)


def _merged(table: Table, surveys: pd.DataFrame) -> pd.DataFrame:
    """The same people may have been read in two ways, as by a cut-off and the mirror method.

    A round number tested is more likely a quota that two surveys shared.
    """
    surveys = surveys.copy()
    counted = surveys[surveys.tested.notna() & (surveys.tested % 50 != 0)]
    for _, same in counted.groupby(["surveyed", "tested", "age"], dropna=False):
        if len(same) > 1:
            logs = np.log(same.hazard)
            both = np.exp(logs.mean()), same.variance.mean() + logs.var(ddof=0)
            surveys.loc[same.index[0], ["hazard", "variance"]] = both
            surveys = surveys.drop(same.index[1:])
            table.doubts.append(
                f"The same year and number tested stand in {_rows(same)}. They were fitted as one "
                "survey, at their geometric mean, with their difference added to its error."
            )
    return surveys


def _sums(whole: pd.Series, parts: pd.DataFrame, within: float) -> bool:
    if len(parts) < 2 or not abs(parts.tested.sum() / whole.tested - 1) <= within:
        return False
    return bool(abs(np.average(parts.hazard, weights=parts.tested) / whole.hazard - 1) < 0.1)


def _without_totals(table: Table, surveys: pd.DataFrame) -> pd.DataFrame:
    """A total of several years gives way to them. One year's total stands for its parts."""
    counted = surveys.dropna(subset="tested")
    for _, year in counted.groupby("surveyed"):
        whole, parts = year.loc[year.tested.idxmax()], year.drop(year.tested.idxmax())
        if _sums(whole, parts, within=0.05):
            gone = pd.Series(surveys.index.isin(parts.index), surveys.index)
            surveys = _without(
                table, surveys, gone, f"as parts of the total that is used, in row {whole.row}"
            )
    counted = surveys.dropna(subset="tested")
    if len(counted) > 3:
        whole, parts = counted.loc[counted.tested.idxmax()], counted.drop(counted.tested.idxmax())
        between = parts.surveyed.min() <= whole.surveyed <= parts.surveyed.max()
        if between and _sums(whole, parts, within=0.002):
            gone = pd.Series(surveys.index == whole.name, surveys.index)
            surveys = _without(table, surveys, gone, "as the total of the other surveys")
    return surveys


def _doubt_near_copies(table: Table, surveys: pd.DataFrame) -> None:
    """Two reviews may each list a survey, under slightly different figures."""
    ordered = surveys[surveys.tested % 50 > 0].sort_values("surveyed")
    gaps = np.log(ordered[["tested", "hazard"]]).diff().abs()
    near = (
        (ordered.surveyed.diff() < 1)
        & (gaps < 0.12).all(axis=1)
        & (ordered.age.diff().abs() < 0.25)
    )
    for place in np.flatnonzero(near):
        table.doubts.append(
            f"One survey may be listed twice, in {_rows(ordered.iloc[place - 1 : place + 1])}. "
            "Both were used: remove one if so."
        )
