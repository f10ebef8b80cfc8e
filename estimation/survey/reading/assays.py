"""Each person's measurement, and the rule that makes a result of it at any cut-off."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.survey.options import SurveyRows
from estimation.tables import columns, units
from estimation.tables.cells import Cell, is_missing, label, plain
from estimation.tables.codes import result_in_words
from estimation.tables.headers import role_of
from estimation.tables.numbers import is_number, limit_of, parse_number
from estimation.tables.table import Table
from estimation.tables.typed import joined_numbers

POSITIVE, NEGATIVE, INDETERMINATE, EQUIVOCAL = 1.0, 0.0, -1.0, -2.0
_INDURATION_CUTOFF, _QUANTIFERON_CUTOFF = 10.0, 0.35
_LARGEST_INDURATION = 90  # files use 98, 99 and 999 as codes for no reading
_TITRE = re.compile(r"1 ?[:/] ?(?=[0-9])")


@dataclass(frozen=True)
class Assay(ABC):
    """`value` is what a histogram shows. It is NaN where a result is in words or missing."""

    value: pd.Series
    cutoff: float
    zone: tuple[float, float] | None

    unit = ""

    @abstractmethod
    def at(self, cutoff: float) -> pd.Series:
        """Each person's result, before any equivocal zone; NaN where there is none."""

    @abstractmethod
    def other_cutoffs(self) -> list[float]: ...

    @abstractmethod
    def describe(self) -> str: ...

    def results(self) -> pd.Series:
        found = self.at(self.cutoff)
        if self.zone is None:
            return found
        return found.mask(self.value.between(*self.zone) & (found >= 0), EQUIVOCAL)


@dataclass(frozen=True)
class Measured(Assay):
    """A value lies from `least` to `most`, which differ where it is written as a limit or word."""

    least: pd.Series
    most: pd.Series

    def at(self, cutoff: float) -> pd.Series:
        found = np.select(
            [self.least.isna(), self.least >= cutoff, self.most < cutoff],
            [math.nan, POSITIVE, NEGATIVE],
            INDETERMINATE,
        )
        return pd.Series(found, self.value.index)

    def undecided(self, cutoff: float) -> pd.Series:
        """Limits such as <8 that could lie on either side."""
        return (self.at(cutoff) == INDETERMINATE) & self.value.notna()

    def other_cutoffs(self) -> list[float]:
        steps = self.cutoff * np.array([0.5, 0.75, 1.5, 2])
        if self.cutoff <= 0:
            steps = self.cutoff + self.value.std() * np.array([-0.5, -0.25, 0.25, 0.5])
        elif self.value.nunique() < 15:  # dilutions
            steps = self.cutoff * np.array([0.25, 0.5, 2, 4])
        cutoffs = [*(float(f"{step:.3g}") for step in steps), *(self.zone or ())]
        return [cutoff for cutoff in cutoffs if not self.undecided(cutoff).any()]

    def describe(self) -> str:
        return f"A value of {self.cutoff:g} or more counts as positive."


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
        found = np.select(
            [self.value.isna(), self.nil > 8, responds, self.mitogen >= 0.5, self.mitogen < 0.5],
            [math.nan, INDETERMINATE, POSITIVE, NEGATIVE, INDETERMINATE],
            math.nan,
        )
        return pd.Series(found, self.value.index)

    def other_cutoffs(self) -> list[float]:
        return [0.2, _QUANTIFERON_CUTOFF, 0.7, 1.0]  # 0.2 to 0.7 is the usual borderline zone

    def describe(self) -> str:
        return (
            "QuantiFERON is indeterminate if nil is over 8 IU/mL. Otherwise it is positive if "
            f"antigen less nil is at least {self.cutoff:g} and a quarter of nil, negative if "
            "mitogen less nil is at least 0.5, and else indeterminate."
        )


def read_assay(table: Table, role: str, options: SurveyRows) -> Assay:
    """`role` is that of the column of measurements."""
    cutoff, zone = options.cutoff, _zone(options)
    assay: Assay
    if role == "antigen":
        assay = _quantiferon(table, _QUANTIFERON_CUTOFF if cutoff is None else cutoff, zone)
    elif role == "induration" and (cutoff is None or _in_millimetres(table)):
        assay = _indurations(table, _INDURATION_CUTOFF if cutoff is None else cutoff, zone)
    else:
        assay = _measured(table, role, cutoff, zone)
    if zone is not None and not zone[0] <= assay.cutoff <= zone[1]:
        raise InputError(
            f"The cut-off, {assay.cutoff:g}, is outside the equivocal zone {options.equivocal}. "
            "Give a --cutoff that lies in it."
        )
    table.notes.append(assay.describe())
    if zone is not None:
        table.notes.append(f"Values from {zone[0]:g} to {zone[1]:g}, inclusive, are equivocal.")
    return assay


def _zone(options: SurveyRows) -> tuple[float, float] | None:
    if options.equivocal is None:
        return None
    text, ends = joined_numbers(str(options.equivocal))
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"--equivocal {text} is not LOW:HIGH in order. Write it like 0.2:0.7.")
    return ends[0], ends[1]


def _in_millimetres(table: Table) -> bool:
    """A column that only the user calls indurations may hold any assay's values."""
    header = table.roles["induration"]
    if role_of(header) == "induration" or units.says_centimetres(header):
        return True
    cells = [cell for cell in table.column("induration").head(5000) if not is_missing(cell)]
    plain_numbers = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    return bool(((plain_numbers >= 0) & (plain_numbers % 0.5 == 0)).mean() > 0.9)


def _indurations(table: Table, cutoff: float, zone: tuple[float, float] | None) -> Assay:
    if cutoff <= 0:
        raise InputError(f"--cutoff {cutoff:g} makes everyone positive. Give millimetres over 0.")
    size = columns.numbers(table, "induration")
    problem = "is too large for millimetres"
    table.refuse(size > _LARGEST_INDURATION, "induration", problem, "If it is a code, empty it.")
    if _in_millimetres(table):
        return Induration(size, cutoff, zone, size, size)
    table.doubts.append(
        f"Column {table.roles['induration']!r} does not look like millimetres, but the cut-off of "
        f"{cutoff:g} was used. Give the assay's own with --cutoff."
    )
    return Measured(size, cutoff, zone, size, size)


def _limits(table: Table, role: str) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each cell's number, and the least and the most that it may stand for."""

    def number_in(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        return _TITRE.sub("", (limit_of(cell) or ("", plain(cell)))[1])

    cells = table.column(role).unique()
    decimal = columns.decimal_mark(table, role, np.array([*map(number_in, cells)], object), False)

    def parse(cell: Cell) -> complex:
        if isinstance(cell, str) and not is_number(cell):
            if (word := result_in_words(cell)) is not None:
                return complex(
                    *{POSITIVE: (math.inf,) * 2, NEGATIVE: (-math.inf,) * 2}.get(
                        word, (-math.inf, math.inf)
                    )
                )
            sign = (limit_of(cell) or ("", ""))[0]
        else:
            sign = ""
        value = parse_number(number_in(cell), decimal)
        least = {"<": -math.inf, "<=": -math.inf, ">": math.nextafter(value, math.inf)}
        most = {">": math.inf, ">=": math.inf, "<": math.nextafter(value, -math.inf)}
        return complex(least.get(sign, value), most.get(sign, value))

    pairs = table.parse(role, parse, complex(math.nan, math.nan)).to_numpy(dtype=complex)
    least, most = (pd.Series(part, table.cells.index) for part in (pairs.real, pairs.imag))
    value = least.where(np.isfinite(least), most)
    return value.where(np.isfinite(value)), least, most


def _measured(
    table: Table, role: str, cutoff: float | None, zone: tuple[float, float] | None
) -> Assay:
    if cutoff is None and zone is None:
        raise InputError(
            f"{table.name}: column {table.roles[role]!r} holds measured values. Give the least "
            "positive one with --cutoff VALUE."
        )
    value, least, most = _limits(table, role)
    if cutoff is None:
        cutoff = float(np.mean(zone or ()))
    assay = Measured(value, cutoff, zone, least, most)
    table.refuse(
        assay.undecided(cutoff),
        role,
        f"could lie on either side of the cut-off, {cutoff:g}",
        "Give a --cutoff in the range that the assay measures.",
    )
    for code in (-999, -99, 999, 9999):
        others = value[value != code]
        if (value == code).any() and abs(code) > 5 * others.abs().max():
            table.doubts.append(
                f"The value {label(code)} in column {table.roles[role]!r} is far from all others. "
                "If it is a code for no result, empty it."
            )
    return assay


def _quantiferon(table: Table, cutoff: float, zone: tuple[float, float] | None) -> Assay:
    tubes = {
        role: _limits(table, role)[0]
        for role in ("antigen", "antigen_2", "nil", "mitogen")
        if table.has(role)
    }
    nil = tubes.pop("nil")
    above = pd.DataFrame(tubes).sub(nil, axis=0).round(2)
    mitogen = above.pop("mitogen")
    return QuantiFeron(above.max(axis=1), cutoff, zone, nil, mitogen)
