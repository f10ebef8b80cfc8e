"""From a table of published risks, or of the prevalence of disease, to dated log hazards.

On the way, the points are a frame with a row for each risk. A row of the table that gives both a
risk and a prevalence of disease makes two points, which share its `position`.
"""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.inference.intervals import critical_value
from estimation.limits import MAX_AGE
from estimation.messages import Message, choice, flag
from estimation.risk import disease, repeats
from estimation.risk.model import Points
from estimation.risk.options import StybloRatio
from estimation.tables import columns, units
from estimation.tables.cells import plain
from estimation.tables.numbers import has_percent_sign
from estimation.tables.periods import points_in_time
from estimation.tables.rates import limit_columns
from estimation.tables.read import asking_all
from estimation.tables.table import Table

_POINT_COLUMNS = ("hazard", "variance", "tested", "age", "from_disease", "was_zero")
_LIMITS = ("lower", "upper")

# These two are our judgement.
_USUAL_AGE = 8.0  # of a survey in schools
_IMPRECISE_QUANTILE = 0.75  # of the stated variances, which a point without one is given

_HALF_A_PERSON = 0.5  # who stands in for a count of zero, which has no logarithm
_UPPER_LIMIT_OF_NONE = -math.log(0.025)  # Poisson's upper 95% limit of a count of zero

_NUMBER = r"([0-9]*[.,]?[0-9]+ ?%?)"
# Such as "(1.6-2.5)", "[0.4; 0.6]" or "95% CI: 0.8 to 1.25".
_RANGE = rf"[(\[]?(?:(?:95 ?% ?)?ci:? ?)?{_NUMBER} ?(?:-|~|to|;|, ) ?{_NUMBER}[)\]]?"
_NUMBER_WITH_RANGE = rf"{_NUMBER} ?(?=[(\[]){_RANGE}"
_HEADER_OF_RANGES = r"\bci\b|interval|limits"
_KIND_IS_DISEASE = "prevalence|disease|styblo|有病"


def read_points(table: Table, ratio: StybloRatio) -> dict[str, Points]:
    """Each group's points, by its label. A group that has none left is absent."""
    with asking_all(table):
        ranged = _with_ranges(table)
        points = _all_points(ranged, ratio)
    stated = _stated_variance(ranged).dropna().index if table.has("risk") else []
    points = _with_positive_hazard(table, points)
    points = repeats.each_survey_once(table, points)
    series = {}
    for group, group_points in points.groupby("group", sort=False):
        has_limits = bool(group_points.position.isin(stated).all())
        series[str(group)] = replace(_as_series(table, group_points), has_limits=has_limits)
    return series


def _with_ranges(table: Table) -> Table:
    """Give the limits in cells such as "2.0 (1.6-2.5)", or "1.6-2.5", columns of their own."""
    role = "risk" if table.has("risk") else "disease_prevalence"
    header = table.roles[role]
    beside = table.column(role).map(plain).str.extract(rf"^{_NUMBER_WITH_RANGE}$")
    ranges = _column_of_ranges(table)
    if beside[0].notna().any():
        table = table.with_role(role, header, beside[0].fillna(table.column(role)))
        ranges = beside[[1, 2]]
    for end, (_, limits) in zip(_LIMITS, () if ranges is None else ranges.items(), strict=False):
        if table.reading.is_open(end):
            table = table.with_role(end, f"{header}, {end} limit", limits.fillna(""))
    return table


def _column_of_ranges(table: Table) -> pd.DataFrame | None:
    """The two limits in a column such as "95% CI", whose cells are like "1.6-2.5"."""
    for header in table.unused:
        if re.search(_HEADER_OF_RANGES, plain(header)):
            limits = table.cells[header].map(plain).str.extract(rf"^{_RANGE}$")
            if limits[0].notna().any():
                return limits
    return None


def _all_points(table: Table, ratio: StybloRatio) -> pd.DataFrame:
    keys = pd.DataFrame({"group": table.groups(), "surveyed": points_in_time(table)})
    sources = []
    if table.has("risk"):
        sources.append(keys.join(_from_risks(table, disease.ratio_of(ratio).log_sd)))
    if table.has("disease_prevalence"):
        sources.append(keys.join(_from_disease(table, ratio)))
    points = pd.concat(sources).reindex(columns=[*keys, *_POINT_COLUMNS])
    points = points.rename_axis("position").reset_index()
    points = points.astype({"from_disease": bool})
    points["row"] = table.row_numbers[points.position]
    return points


def _from_disease(table: Table, ratio: StybloRatio) -> pd.DataFrame:
    points = disease.hazards(table, ratio).to_frame("hazard")
    points["from_disease"] = True
    points["variance"] = _variance_from_limits(table, "disease_prevalence")
    return points


def _from_risks(table: Table, ratio_sd: float) -> pd.DataFrame:
    """Each row's hazard, and the variance of its logarithm.

    That comes from log_sd, or else from the limits, or else from the number tested.
    """
    unit = _unit(table)
    risk = columns.numbers(table, "risk") * unit
    remedy = "Check " + flag("--units") + "."
    table.refuse_cells(risk >= 1, "risk", "is 100% or more", remedy)

    points = pd.DataFrame({"hazard": -np.log1p(-risk), "variance": _stated_variance(table)})
    points["from_disease"] = False
    if table.has("kind"):
        points["from_disease"] = table.column("kind").map(plain).str.contains(_KIND_IS_DISEASE)
    if points.from_disease.any():
        points["variance"] = _without_ratio_error(table, points, ratio_sd)
    points["age"] = _ages(table).mask(points.from_disease)
    points["tested"] = _tested(table)

    years_lived = _years_lived(table, points)
    hazard_of_half = _hazard_of_half_a_person(table, points.tested, years_lived, unit)
    points["was_zero"] = (risk == 0) & (hazard_of_half > 0)
    points["hazard"] = points.hazard.mask(points.was_zero, hazard_of_half)
    # The variance of the logarithm of a Poisson count is 1 over that count.
    points["variance"] = points.variance.mask(points.was_zero, 1 / _HALF_A_PERSON)

    binomial = _binomial_variance(points.hazard, years_lived, points.tested)
    points["variance"] = points.variance.fillna(binomial)
    return points


def _stated_variance(table: Table) -> pd.Series:
    variance = _variance_from_limits(table, "risk")
    if not table.has("log_sd"):
        return variance
    log_sd = columns.numbers(table, "log_sd")
    return (log_sd.where(log_sd > 0) ** 2).fillna(variance)


def _variance_from_limits(table: Table, role: str) -> pd.Series:
    """The variance of each row's log estimate, from its 95% limits; NaN without them.

    The SD is the mean distance to a limit, in logarithms, over 1.96. With both limits that is
    log(upper / lower) / 3.92 (Houben and Dodd, PLoS Med 2016). A limit of zero says nothing.
    """
    estimate = columns.numbers(table, role)
    headers = [table.roles.get(end) for end in _LIMITS]
    if role == "disease_prevalence" and table.has("risk"):
        if any(limit_columns(table, role)):
            headers = limit_columns(table, role)
        else:
            # Limits that the two measures share are those of a row's risk, if it has one.
            estimate = estimate.where(columns.numbers(table, "risk").isna())

    problem = f"is on the wrong side of the {role.replace('_', ' ')}"
    distances = []
    for end, header in zip(_LIMITS, headers, strict=True):
        if not header:
            continue
        side = -1 if end == "lower" else 1
        view = table.with_role(end, header)
        limit = columns.numbers(view, end)
        aside = choice("that limit should not be used", "--column", f"{end}=")
        view.refuse_rows(side * (limit - estimate) < 0, end, problem, aside)
        distances.append(side * np.log(limit.where(limit > 0) / estimate.where(estimate > 0)))
    if not distances:
        return pd.Series(math.nan, estimate.index)
    distance = pd.concat(distances, axis=1).mean(axis=1)
    return (distance.where(distance > 0) / critical_value(0.95)) ** 2


def _binomial_variance(hazard: pd.Series, years_lived: pd.Series, tested: pd.Series) -> pd.Series:
    """The variance of a log hazard h, from N people tested at mean age a.

    It is P / ((1 - P) N (h a)^2), where P = 1 - exp(-h a) is their prevalence (Houben and Dodd,
    PLoS Med 2016).
    """
    cumulative_hazard = hazard.where(hazard > 0) * years_lived
    odds = np.expm1(cumulative_hazard)
    return odds / (tested * cumulative_hazard**2)


def _without_ratio_error(table: Table, points: pd.DataFrame, ratio_sd: float) -> pd.Series:
    """The variances less that of Styblo's ratio, which the model adds back as a shared error."""
    table.note(
        f"Column {table.roles['kind']!r} says which risks came from the prevalence of disease. "
        "Their stated uncertainty is taken to include that of Styblo's ratio."
    )
    remainder = (points.variance - ratio_sd**2).clip(lower=disease.LEAST_OWN_VARIANCE)
    return points.variance.mask(points.from_disease, remainder)


def _hazard_of_half_a_person(
    table: Table, tested: pd.Series, years_lived: pd.Series, unit: pd.Series
) -> pd.Series:
    """What stands in for a risk of zero: from the number tested, or else from the upper limit."""
    hazard = -np.log1p(-_HALF_A_PERSON / tested) / years_lived
    if not table.has("upper"):
        return hazard
    upper = columns.numbers(table, "upper") * unit
    return hazard.fillna(upper * _HALF_A_PERSON / _UPPER_LIMIT_OF_NONE)


def _unit(table: Table) -> pd.Series:
    """What one unit of each row's risk is, as a proportion."""
    header = table.roles["risk"]
    values = columns.numbers(table, "risk")
    per = units.denominator(header)
    if per:
        table.note(f"Column {header!r} was read as per {per:,.0f}.")
        return pd.Series(1 / per, values.index)

    has_sign = table.column("risk").map(has_percent_sign).astype(bool)
    if table.reading.units == "percent":
        table.note(f"Column {header!r} was read as percentages.")
        return pd.Series(0.01, values.index)
    table.note(f"Column {header!r} was read as proportions.")
    return pd.Series(np.where(has_sign, 0.01, 1.0), values.index)


def _ages(table: Table) -> pd.Series:
    """The subjects' mean age, or else the middle of their ages."""
    ages = pd.Series(math.nan, table.cells.index)
    if table.has("mean_age"):
        ages = columns.mean_ages(table)
        impossible = (ages <= 0) | (ages > MAX_AGE)
        table.refuse_cells(impossible, "mean_age", "is no possible age")
    if table.has("age"):
        middle = columns.ages(table).mean(axis=1)
        ages = ages.fillna(middle.where((middle > 0) & (middle < MAX_AGE)))
    return ages


def _tested(table: Table) -> pd.Series:
    if not table.has("tested"):
        return pd.Series(math.nan, table.cells.index)
    tested = columns.numbers(table, "tested")
    return tested.where(tested >= 1)


def _years_lived(table: Table, points: pd.DataFrame) -> pd.Series:
    """The subjects' age, or a guess at it. The guess serves for precision, and never for dating."""
    guess_matters = points.age.isna() & points.tested.notna() & points.variance.isna()
    if guess_matters.any():
        rows = table.row_numbers[points.index[guess_matters]].tolist()
        finding = (
            f"For the precision of {repeats.named(rows)}, the subjects' age was taken to be "
            f"that of the series' other surveys, or else {_USUAL_AGE:g}."
        )
        table.note(Message(finding, rows=rows))
    usual_in_series = points.age.groupby(table.groups()).transform("median")
    return points.age.fillna(usual_in_series).fillna(_USUAL_AGE)


def _with_positive_hazard(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    highest_in_row = points.groupby("position").hazard.max()
    table = table.without(highest_in_row.isna(), "no risk is given", doubtful=True)
    reason = "a zero with no number tested, so the low years count for too little"
    table.without(highest_in_row == 0, reason, doubtful=True)
    points = points[points.hazard > 0]

    zero_rows = points.row[points.was_zero.eq(True)].tolist()
    if zero_rows:
        finding = (
            f"The risk of zero in {repeats.named(zero_rows)} was fitted as if half a "
            "person had been positive, with a wide error."
        )
        table.doubt(Message(finding, rows=zero_rows))
    return points


def _as_series(table: Table, points: pd.DataFrame) -> Points:
    """One group's points, in order of time.

    A point of unknown precision is given that of the least precise quarter of its kind.
    """
    stand_in = points.groupby("from_disease").variance.transform("quantile", _IMPRECISE_QUANTILE)
    borrowing_rows = points.row[points.variance.isna() & stand_in.notna()].tolist()
    if borrowing_rows:
        finding = (
            f"No precision is given for {repeats.named(borrowing_rows)}, so it is "
            "taken to be that of the least precise quarter of the others."
        )
        table.note(Message(finding, rows=borrowing_rows))
    points = points.assign(variance=points.variance.fillna(stand_in).fillna(0))
    points = points.sort_values("surveyed", kind="stable")
    return Points(
        row=points.row.to_numpy(),
        surveyed=points.surveyed.to_numpy(float),
        age=points.age.to_numpy(float),
        log_hazard=np.log(points.hazard.to_numpy(float)),
        variance=points.variance.to_numpy(float),
        from_disease=points.from_disease.to_numpy(),
    )
