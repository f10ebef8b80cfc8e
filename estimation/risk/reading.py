"""From a table of published risks, or of the prevalence of disease, to dated log hazards."""

import math
import re

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.inference.intervals import critical_value
from estimation.limits import MAX_AGE
from estimation.risk import disease, repeats
from estimation.risk.model import Points
from estimation.risk.options import StybloRatio
from estimation.tables import columns, units
from estimation.tables.cells import label, plain
from estimation.tables.headers import Schema, is_named, role_of
from estimation.tables.missing import Need, require_roles
from estimation.tables.numbers import has_percent_sign
from estimation.tables.rates import limit_columns
from estimation.tables.table import Table, name_rows

SCHEMA = Schema(
    keys=("year",),
    values=("risk", "disease_prevalence"),
    others=("lower", "upper", "log_sd", "tested", "mean_age", "age", "kind", "hiv_share"),
)
_COLUMNS = ("hazard", "variance", "tested", "age", "from_disease", "was_zero")
_USUAL_AGE = 8.0  # of a survey in schools
_HIGHEST_RISK = 0.15  # hardly any on record is higher, so a larger bare number is a percentage
_DOUBTFUL = (0.06, 0.5)  # a table whose highest bare risk lies here could be in either unit
_NONE_IN = -math.log(0.025)  # the upper 95% limit of a count of zero
_NUMBER = r"([0-9]*[.,]?[0-9]+ ?%?)"
_RANGE = rf"[(\[]?(?:(?:95 ?% ?)?ci:? ?)?{_NUMBER} ?(?:-|~|to|;|, ) ?{_NUMBER}[)\]]?"
_OF_DISEASE = "prevalence|disease|styblo|有病"


def read_points(table: Table, ratio: StybloRatio) -> dict[str, Points]:
    """Each group's points. A group that has none left is absent."""
    _find_columns(table)
    rows = pd.DataFrame({"group": table.groups(), "surveyed": columns.years(table, as_point=True)})
    parts = []
    if table.has("risk"):
        parts.append(rows.join(_risks(table, disease.ratio_of(ratio)[1])))
    if table.has("disease_prevalence"):
        derived = disease.hazards(table, ratio).to_frame("hazard").assign(from_disease=True)
        derived["variance"] = _from_limits(table, "disease_prevalence")
        parts.append(rows.join(derived))
    points = pd.concat(parts).reindex(columns=[*rows, *_COLUMNS]).rename_axis("position")
    points = points.reset_index().astype({"from_disease": bool})
    points["row"] = table.row_numbers[points.position]
    points = _usable(table, points)
    points = repeats.settled(table, points)
    return {str(group): _points(table, own) for group, own in points.groupby("group", sort=False)}


def _find_columns(table: Table) -> None:
    for name in table.unused:
        if role_of(name) == "prevalence" and units.denominator(name) == units.PER:
            table.roles.setdefault("disease_prevalence", name)
        cells = table.cells[name].map(plain) if is_named(name, "type kind source method") else None
        if cells is not None and cells.str.fullmatch("prevalence|disease prevalence").any():
            table.roles.setdefault("kind", name)
    if not (table.has("risk") or table.has("disease_prevalence")):
        roles = set(map(role_of, table.unused))
        if roles & {"positive", "induration", "value"} or (
            "prevalence" in roles and table.has("age")
        ):
            raise InputError(
                f"{table.name} has no risks, but seems to hold a survey's own results. Fit those "
                "with estimate survey, or fit_survey in Python."
            )
        if "WHO tuberculosis" in table.facts.get("layout", ""):
            raise InputError(
                f"{table.name} has no prevalence, which WHO gave as e_prev_100k only up to its "
                "report of 2015. Use that edition, or forecast cases with estimate incidence."
            )
    measures = [("risk",), ("disease_prevalence",)]
    require_roles(table, [Need("year column", [("year",)]), Need("column of risks", measures)])
    _split_limits(table, "risk" if table.has("risk") else "disease_prevalence")


def _split_limits(table: Table, role: str) -> None:
    """Limits may be written in one cell, beside the estimate or in a column of their own."""
    header, found = table.roles[role], None
    beside = table.column(role).map(plain).str.extract(rf"^{_NUMBER} ?(?=[(\[]){_RANGE}$")
    if beside[0].notna().any():
        table.cells[header], found = beside[0].fillna(table.column(role)), beside[[1, 2]]
    for name in (n for n in table.unused if re.search(r"\bci\b|interval|limits", plain(n))):
        apart = table.cells[name].map(plain).str.extract(rf"^{_RANGE}$")
        if found is None and apart[0].notna().any():
            found = apart
    names = limit_columns(table, role)
    if found is not None:
        names = [f"{header}, {end} limit" for end in ("lower", "upper")]
        table.cells[names] = found.fillna("").astype(object).to_numpy()
    for end, column in zip(("lower", "upper"), names, strict=True):
        if column and end not in table.named:
            table.roles[end] = column


def _from_limits(table: Table, role: str) -> pd.Series:
    """The variance of a log estimate, from its 95% limits. A lower limit of zero says nothing."""
    estimate = columns.numbers(table, role)
    own = role == "risk" or not table.has("risk")
    names = [table.roles.get(end) for end in ("lower", "upper")]
    if not own and any(limit_columns(table, role)):
        names, own = limit_columns(table, role), True
    if not own:  # shared limits are a row's risk's, if it has one
        estimate = estimate.where(columns.numbers(table, "risk").isna())
    arms = []
    for end, name, sign in zip(("lower", "upper"), names, (-1, 1), strict=True):
        if name:
            view = table.with_role(end, name)
            limit = columns.numbers(view, end)
            problem = f"is on the wrong side of the {role.replace('_', ' ')}"
            remedy = "Give limits in the same units as the estimate, the lower one first."
            view.refuse(sign * (limit - estimate) < 0, end, problem, remedy)
            arms.append(sign * np.log(limit.where(limit > 0) / estimate.where(estimate > 0)))
    arm = pd.concat(arms, axis=1).mean(axis=1) if arms else estimate * np.nan
    return (arm.where(arm > 0) / critical_value(0.95)) ** 2


def _risks(table: Table, ratio_sd: float) -> pd.DataFrame:
    unit = _unit(table)
    risk = columns.numbers(table, "risk") * unit
    table.refuse(risk >= 1, "risk", "is 100% or more", "Correct it, or check --units.")
    rows = pd.DataFrame({"hazard": -np.log1p(-risk), "variance": _from_limits(table, "risk")})
    rows["from_disease"] = table.has("kind") and table.column("kind").map(plain).str.contains(
        _OF_DISEASE
    )
    if table.has("log_sd"):
        stated = columns.numbers(table, "log_sd")
        rows["variance"] = (stated.where(stated > 0) ** 2).fillna(rows.variance)
    if rows.from_disease.any():
        rest = (rows.variance - ratio_sd**2).clip(lower=disease.LEAST_OWN_VARIANCE)
        rows["variance"] = rows.variance.mask(rows.from_disease, rest)
        table.notes.append(
            f"Column {table.roles['kind']!r} says which risks came from the prevalence of disease. "
            "Their stated uncertainty is taken to include that of Styblo's ratio."
        )
    rows["age"] = _ages(table).mask(rows.from_disease)
    rows["tested"] = columns.numbers(table, "tested") if table.has("tested") else math.nan
    rows["tested"] = rows.tested.where(rows.tested >= 1)
    lived = rows.age.fillna(rows.age.groupby(table.groups()).transform("median")).fillna(_USUAL_AGE)
    if (guessed := rows.age.isna() & rows.tested.notna() & rows.variance.isna()).any():
        table.notes.append(
            f"For the precision of {_named(table, guessed)}, the subjects' age was taken to be "
            f"that of the series' other surveys, or else {_USUAL_AGE:g}."
        )
    # A logarithm cannot hold a zero, which is replaced by half a positive person.
    half = -np.log1p(-0.5 / rows.tested) / lived
    if table.has("upper"):
        half = half.fillna(columns.numbers(table, "upper") * unit * 0.5 / _NONE_IN)
    rows["was_zero"] = (risk == 0) & (half > 0)
    rows["hazard"] = rows.hazard.mask(rows.was_zero, half)
    rows["variance"] = rows.variance.mask(rows.was_zero, 1 / 0.5)
    summed = rows.hazard.where(rows.hazard > 0) * lived
    rows["variance"] = rows.variance.fillna(np.expm1(summed) / (rows.tested * summed**2))
    return rows


def _unit(table: Table) -> pd.Series:
    """What one unit of each row's risk is, as a proportion."""
    header, values = table.roles["risk"], columns.numbers(table, "risk")
    signed = table.column("risk").map(has_percent_sign).astype(bool)
    if base := units.denominator(header):
        table.notes.append(f"Column {header!r} was read as per {base:,.0f}.")
        return pd.Series(1 / base, values.index)
    highest, unit = values[~signed].max(), table.reading.units
    if unit is None and (units.says_percent(header) or signed.any()):
        unit = "percent"
        if (
            table.facts.get("sheet") is not None and highest <= _HIGHEST_RISK
        ):  # 1.2% is kept as .012
            remedy = "Say which with --units percent or --units proportion."
            table.refuse(
                values[~signed] > 0, "risk", "could be a percentage or a proportion", remedy
            )
    elif unit is None:
        unit = "percent" if highest > _HIGHEST_RISK else "proportion"
        if _DOUBTFUL[0] < highest < _DOUBTFUL[1]:
            shown = highest if unit == "percent" else 100 * highest
            table.doubts.append(
                f"Column {header!r} names no unit, and its {label(highest)} was read as "
                f"{shown:g}%. If that is wrong, give --units."
            )
    table.notes.append(
        f"Column {header!r} was read as {'percentages' if unit == 'percent' else 'proportions'}."
    )
    return pd.Series(np.where(signed | (unit == "percent"), 0.01, 1.0), values.index)


def _ages(table: Table) -> pd.Series:
    """The subjects' mean age, or else the middle of their ages."""
    ages = pd.Series(math.nan, table.cells.index)
    if table.has("mean_age"):
        ages = columns.mean_ages(table)
        impossible = (ages <= 0) | (ages > MAX_AGE)
        table.refuse(impossible, "mean_age", "is no possible age", "Correct it, or empty it.")
    if table.has("age"):
        middle = columns.ages(table).mean(axis=1)
        ages = ages.fillna(middle.where((middle > 0) & (middle < MAX_AGE)))
    return ages


def _named(table: Table, where: pd.Series) -> str:
    return name_rows(table.row_numbers[where.index[where]].tolist(), most=5)


def _usable(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    best = points.groupby("position").hazard.max()
    table.leave_out(best.isna(), "no risk is given", doubtful=True)
    reason = "a zero with no number tested, so the low years count for too little"
    table.leave_out(best == 0, reason, doubtful=True)
    points = points[points.hazard > 0]
    if len(zeros := points.row[points.was_zero.eq(True)]):
        table.doubts.append(
            f"The risk of zero in {name_rows(zeros.tolist(), most=5)} was fitted as if half a "
            "person had been positive, with a wide error."
        )
    return points


def _points(table: Table, rows: pd.DataFrame) -> Points:
    """A point of unknown precision is given that of the least precise quarter of its kind."""
    usual = rows.groupby("from_disease").variance.transform("quantile", 0.75)
    if (unknown := rows.variance.isna() & usual.notna()).any():
        table.notes.append(
            f"No precision is given for {name_rows(rows.row[unknown].tolist(), most=5)}, so it is "
            "taken to be that of the least precise quarter of the others."
        )
    rows = rows.assign(variance=rows.variance.fillna(usual).fillna(0))
    rows = rows.sort_values("surveyed", kind="stable")
    return Points(
        rows.row.to_numpy(),
        rows.surveyed.to_numpy(float),
        rows.age.to_numpy(float),
        np.log(rows.hazard.to_numpy(float)),
        rows.variance.to_numpy(float),
        rows.from_disease.to_numpy(),
    )
