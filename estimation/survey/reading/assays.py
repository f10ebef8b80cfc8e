"""Each person's measurement, and the rule that makes a result of it at any cut-off."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, choice, flag, question
from estimation.survey.options import SurveyRows
from estimation.tables import columns, units
from estimation.tables.cells import Cell, is_missing, label, plain
from estimation.tables.codes import result_in_words
from estimation.tables.headers import role_of
from estimation.tables.numbers import is_number, limit_of, parse_number
from estimation.tables.table import Table
from estimation.tables.typed import joined_numbers

# One person's result. Only those of 0 or more are fitted.
POSITIVE = 1.0
NEGATIVE = 0.0
INDETERMINATE = -1.0
EQUIVOCAL = -2.0

Zone = tuple[float, float]  # the least and the greatest equivocal value

_INDURATION_CUTOFF = 10.0  # mm, the usual one in tuberculin surveys
_LARGEST_INDURATION = 90  # files use 98, 99 and 999 as codes for no reading

# QuantiFERON's rule, in IU/mL, as docs/methods/survey.md gives it.
_QUANTIFERON_CUTOFF = 0.35
_MOST_NIL = 8
_LEAST_MITOGEN = 0.5
_QUANTIFERON_DECIMALS = 2

# These are our own judgement.
FEWEST_CONTINUOUS_VALUES = 15  # fewer distinct values are taken for a series of dilutions
_READINGS_SAMPLED = 5000
_LEAST_SHARE_OF_MILLIMETRES = 0.9  # of readings in whole or half units
_CODES_FOR_NO_RESULT = (-999, -99, 999, 9999)
_FAR_FROM_OTHERS = 5  # times the largest other value

_TITRE = re.compile(r"1 ?[:/] ?(?=[0-9])")  # the start of 1:64


@dataclass(frozen=True)
class Assay(ABC):
    """`value` is what a histogram shows. It is NaN where a result is in words or missing."""

    value: pd.Series
    cutoff: float
    zone: Zone | None

    unit = ""

    @abstractmethod
    def at(self, cutoff: float) -> pd.Series:
        """Each person's result, before any equivocal zone; NaN where there is none."""

    @abstractmethod
    def other_cutoffs(self) -> list[float]:
        """Those at which the risk is also given, to show how much the choice matters."""

    @abstractmethod
    def describe(self) -> str: ...

    def results(self) -> pd.Series:
        results = self.at(self.cutoff)
        if self.zone is None:
            return results
        in_zone = self.value.between(*self.zone)
        return results.mask(in_zone & (results >= 0), EQUIVOCAL)


@dataclass(frozen=True)
class Measured(Assay):
    """A value lies from `least` to `most`, which differ where it is written as a limit or word."""

    least: pd.Series
    most: pd.Series

    def at(self, cutoff: float) -> pd.Series:
        return _first_that_applies(
            (self.least.isna(), math.nan),
            (self.least >= cutoff, POSITIVE),
            (self.most < cutoff, NEGATIVE),
            otherwise=INDETERMINATE,
        )

    def undecided(self, cutoff: float) -> pd.Series:
        """Limits such as <8 that could lie on either side."""
        return (self.at(cutoff) == INDETERMINATE) & self.value.notna()

    def other_cutoffs(self) -> list[float]:
        if self.cutoff <= 0:  # multiples of it would mean nothing
            nearby = self.cutoff + self.value.std() * np.array([-0.5, -0.25, 0.25, 0.5])
        elif self.value.nunique() < FEWEST_CONTINUOUS_VALUES:  # two dilutions on each side
            nearby = self.cutoff * np.array([0.25, 0.5, 2, 4])
        else:
            nearby = self.cutoff * np.array([0.5, 0.75, 1.5, 2])
        cutoffs = [float(f"{cutoff:.3g}") for cutoff in nearby]
        if self.zone is not None:
            cutoffs.extend(self.zone)
        return [cutoff for cutoff in cutoffs if not self.undecided(cutoff).any()]

    def describe(self) -> str:
        return f"A value of {self.cutoff:g} or more counts as positive."


@dataclass(frozen=True)
class WithoutCutoff(Measured):
    """For a mixture alone. Everyone with a value is kept, and their result means nothing."""

    def at(self, cutoff: float) -> pd.Series:
        is_unclear = (self.least == -math.inf) & (self.most == math.inf)
        return _first_that_applies(
            (self.least.isna(), math.nan), (is_unclear, INDETERMINATE), otherwise=NEGATIVE
        )

    def other_cutoffs(self) -> list[float]:
        return []

    def describe(self) -> str:
        return "No cut-off is used."


@dataclass(frozen=True)
class Induration(Measured):
    unit = "mm"

    def other_cutoffs(self) -> list[float]:
        return [self.cutoff + step for step in (-5, -2, 2, 5) if self.cutoff + step > 0]

    def describe(self) -> str:
        return f"An induration of {self.cutoff:g} mm or more counts as positive."


@dataclass(frozen=True)
class QuantiFeron(Assay):
    """`value` is antigen less nil, in the higher tube if there are two."""

    nil: pd.Series
    mitogen: pd.Series  # less nil

    unit = "IU/mL"

    def at(self, cutoff: float) -> pd.Series:
        responds = (self.value >= cutoff) & (self.value >= self.nil / 4)
        return _first_that_applies(
            (self.value.isna(), math.nan),
            (self.nil > _MOST_NIL, INDETERMINATE),
            (responds, POSITIVE),
            (self.mitogen >= _LEAST_MITOGEN, NEGATIVE),
            (self.mitogen < _LEAST_MITOGEN, INDETERMINATE),
            otherwise=math.nan,
        )

    def other_cutoffs(self) -> list[float]:
        return [0.2, _QUANTIFERON_CUTOFF, 0.7, 1.0]  # 0.2 to 0.7 is the usual borderline zone

    def describe(self) -> str:
        return (
            f"QuantiFERON is indeterminate if nil is over {_MOST_NIL} IU/mL. Otherwise it is "
            f"positive if antigen less nil is at least {self.cutoff:g} and a quarter of nil, "
            f"negative if mitogen less nil is at least {_LEAST_MITOGEN}, and else indeterminate."
        )


def _first_that_applies(*rules: tuple[pd.Series, float], otherwise: float) -> pd.Series:
    """Each person's result, from rules that are each a condition and the result that it gives."""
    conditions, results = zip(*rules, strict=True)
    return pd.Series(np.select(conditions, results, otherwise), conditions[0].index)


def read_assay(table: Table, role: str, options: SurveyRows) -> Assay:
    """`role` is that of the column of measurements."""
    cutoff = options.cutoff
    zone = _zone(options)
    assay: Assay
    if options.by_mixture:
        assay = _for_mixture(table, role, cutoff, zone)
    elif role == "antigen":
        assay = _quantiferon(table, _QUANTIFERON_CUTOFF if cutoff is None else cutoff, zone)
    elif role == "induration" and (cutoff is None or _in_millimetres(table)):
        assay = _indurations(table, _INDURATION_CUTOFF if cutoff is None else cutoff, zone)
    else:
        assay = _measured(table, role, cutoff, zone)
    table.note(assay.describe())
    if zone is None:
        return assay
    low, high = zone
    if not low <= assay.cutoff <= high:
        raise InputError(
            f"The cut-off, {assay.cutoff:g}, is outside the equivocal zone {options.equivocal}.",
            "Give a " + flag("--cutoff") + " that lies in it.",
        )
    table.note(f"Values from {low:g} to {high:g}, inclusive, are equivocal.")
    return assay


def _zone(options: SurveyRows) -> Zone | None:
    if options.equivocal is None:
        return None
    text, ends = joined_numbers(str(options.equivocal))
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(
            flag("--equivocal", text) + " is not LOW:HIGH in order.", "Write it like 0.2:0.7."
        )
    return ends[0], ends[1]


def _in_millimetres(table: Table) -> bool:
    """A column that only the user calls indurations may hold any assay's values."""
    header = table.roles["induration"]
    if role_of(header) == "induration" or units.says_centimetres(header):
        return True
    sample = table.column("induration").head(_READINGS_SAMPLED)
    cells = [cell for cell in sample if not is_missing(cell)]
    sizes = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    as_a_ruler_gives = (sizes >= 0) & (sizes % 0.5 == 0)
    return bool(as_a_ruler_gives.mean() > _LEAST_SHARE_OF_MILLIMETRES)


def _indurations(table: Table, cutoff: float, zone: Zone | None) -> Assay:
    if cutoff <= 0:
        raise InputError(
            flag("--cutoff", cutoff) + " makes everyone positive.", "Give millimetres over 0."
        )
    size = columns.numbers(table, "induration")
    problem = "is too large for millimetres"
    table.refuse_cells(size > _LARGEST_INDURATION, "induration", problem)
    if _in_millimetres(table):
        return Induration(size, cutoff, zone, least=size, most=size)
    finding = (
        f"Column {table.roles['induration']!r} does not look like millimetres, but the cut-off of "
        f"{cutoff:g} was used."
    )
    table.doubt(Message(finding, "Give the assay's own with " + flag("--cutoff") + "."))
    return Measured(size, cutoff, zone, least=size, most=size)


def _measured(table: Table, role: str, cutoff: float | None, zone: Zone | None) -> Assay:
    if cutoff is None and zone is not None:
        cutoff = float(np.mean(zone))
    assert cutoff is not None  # it was asked for when the table was read
    least, most = _read_bounds(table, role)
    assay = Measured(_written_value(least, most), cutoff, zone, least, most)
    table.refuse_cells(
        assay.undecided(cutoff),
        role,
        f"could lie on either side of the cut-off, {cutoff:g}",
        "Give a " + flag("--cutoff") + " in the range that the assay measures.",
    )
    _doubt_codes_for_no_result(table, role, assay.value)
    return assay


def _for_mixture(table: Table, role: str, cutoff: float | None, zone: Zone | None) -> Assay:
    if role == "induration":
        remedy = "For indurations, give " + flag("--infected-by", "mixture") + " in its place."
        raise InputError(flag("--mixture") + " is for titres and other measured values.", remedy)
    if role == "antigen" or zone is not None:
        raise InputError(
            flag("--mixture") + " takes one column of values, and no equivocal zone.",
            "Name it with " + flag("--column") + ", and leave out " + flag("--equivocal") + ".",
        )
    least, most = _read_bounds(table, role)
    table.refuse_cells(least == math.inf, role, "has no number, which a mixture needs")
    if cutoff is not None:
        return _measured(table, role, cutoff, zone)
    assay = WithoutCutoff(_written_value(least, most), math.nan, zone, least, most)
    _doubt_codes_for_no_result(table, role, assay.value)
    return assay


def _doubt_codes_for_no_result(table: Table, role: str, values: pd.Series) -> None:
    for code in _CODES_FOR_NO_RESULT:
        is_code = values == code
        if is_code.any() and abs(code) > _FAR_FROM_OTHERS * values[~is_code].abs().max():
            finding = (
                f"The value {label(code)} in column {table.roles[role]!r} is far from all others."
            )
            unknown = f"{table.roles[role]}:{label(code)}="
            table.doubt(question(finding, choice("it means no result", "--recode", unknown)))


def _quantiferon(table: Table, cutoff: float, zone: Zone | None) -> Assay:
    tubes = {}
    for role in ("antigen", "antigen_2", "nil", "mitogen"):
        if table.has(role):
            least, most = _read_bounds(table, role)
            tubes[role] = _written_value(least, most)
    nil = tubes.pop("nil")
    above_nil = pd.DataFrame(tubes).sub(nil, axis=0).round(_QUANTIFERON_DECIMALS)
    mitogen = above_nil.pop("mitogen")
    return QuantiFeron(above_nil.max(axis=1), cutoff, zone, nil, mitogen)


class _Bounds(NamedTuple):
    """The least and the most that one cell may stand for."""

    least: float
    most: float


def _read_bounds(table: Table, role: str) -> tuple[pd.Series, pd.Series]:
    """The least and the most that each row's value may be. Both are NaN where it is missing."""
    numbers = [_bare_number(cell) for cell in table.column(role).unique()]
    decimal = columns.decimal_mark(table, role, np.array(numbers, object))

    @cache
    def bounds(cell: Cell) -> _Bounds:
        return _bounds_of(cell, decimal)

    least = table.parse(role, lambda cell: bounds(cell).least)
    most = table.parse(role, lambda cell: bounds(cell).most)
    return least, most


def _bounds_of(cell: Cell, decimal: str) -> _Bounds:
    """Of a number, a titre, a limit such as <8, or a word such as "neg"."""
    if is_number(cell):
        value = parse_number(_bare_number(cell), decimal)
        return _Bounds(value, value)

    result = result_in_words(cell)
    if result == POSITIVE:
        return _Bounds(math.inf, math.inf)
    if result == NEGATIVE:
        return _Bounds(-math.inf, -math.inf)
    if result == INDETERMINATE:
        return _Bounds(-math.inf, math.inf)

    value = parse_number(_bare_number(cell), decimal)
    match limit_of(cell):
        case ("<", _):
            return _Bounds(-math.inf, math.nextafter(value, -math.inf))
        case ("<=", _):
            return _Bounds(-math.inf, value)
        case (">", _):
            return _Bounds(math.nextafter(value, math.inf), math.inf)
        case (">=", _):
            return _Bounds(value, math.inf)
    return _Bounds(value, value)


def _bare_number(cell: Cell) -> Cell:
    """Without the sign of a limit or the start of a titre: "<1:8" becomes "8"."""
    if not isinstance(cell, str):
        return cell
    limit = limit_of(cell)
    text = plain(cell) if limit is None else limit[1]
    return _TITRE.sub("", text)


def _written_value(least: pd.Series, most: pd.Series) -> pd.Series:
    """The number in each cell, which is its finite bound. A word has none."""
    value = least.where(np.isfinite(least), most)
    return value.where(np.isfinite(value))


def is_reading(cell: Cell) -> bool:
    """Whether a cell could be any assay's: a result in words, a number, a titre or a limit."""
    return result_in_words(cell) is not None or is_number(_bare_number(cell))
