"""Population by year, sex and age: the bundled UN table, or the user's own."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from estimation.bundled import DATA
from estimation.errors import InputError, suggest
from estimation.options.shared import TableLike
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.cells import label, plain, sex_of
from estimation.tables.headers import Schema
from estimation.tables.read import read_table
from estimation.tables.table import Table
from estimation.tables.totals import is_total

OLDEST = 104  # an open top band is spread over five years, as the UN's 100+ is here
UN_SOURCE = "UN World Population Prospects 2024, medium variant, linear between every fifth year"
_SCHEMA = Schema(("year", "age", "age_min", "age_max"), ("population",), ("sex",))


def interpolation(at: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The matrix that takes values at `known` years to `at`: linear between, level outside."""
    return np.column_stack([np.interp(at, known, unit) for unit in np.eye(len(known))])


@dataclass(frozen=True)
class Population:
    """`people` has a row for each band: year, lower, upper, count, and any group columns.

    The year is NaN where one age structure stands for all years.
    """

    name: str
    people: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def years(self) -> tuple[float, float]:
        known = self.people.year.dropna()
        return (known.min(), known.max()) if len(known) else (-math.inf, math.inf)

    @property
    def ages(self) -> Band:
        return Band(self.people.lower.min(), self.people.upper.max())

    def of_group(self, keys: dict[str, str]) -> "Population":
        """The part that belongs to a group, by whichever of its columns this table has."""
        people = self.people
        for name, value in keys.items():
            if name in people and not is_total(value):
                people = people[people[name].map(plain) == (sex_of(value) or plain(value))]
                if people.empty:
                    known = ", ".join(map(repr, self.people[name].unique()[:10]))
                    raise InputError(
                        f"The population of {self.name} has no {name} {value!r}, only {known}. "
                        "Use the same labels in both, or give your own with --population FILE."
                    )
        return Population(self.name, people, self.notes)

    def by_single_age(self, years: np.ndarray) -> np.ndarray:
        """People at each whole age: even within a band, linear between years, then held."""
        return interpolation(years, self._known.index.to_numpy()) @ self._known.to_numpy()

    @cached_property
    def _known(self) -> pd.DataFrame:
        ages = np.arange(OLDEST + 1)
        people = self.people.fillna({"year": 0.0})
        lower = np.minimum(people.lower.to_numpy(), OLDEST)[:, None]
        upper = people.upper.to_numpy()[:, None]
        upper = np.clip(np.where(np.isinf(upper), lower + 5, upper), lower + 1e-6, OLDEST + 1)
        inside = np.clip(np.minimum(upper, ages + 1) - np.maximum(lower, ages), 0, None)
        spread = pd.DataFrame(inside / (upper - lower) * people[["count"]].to_numpy())
        return spread.groupby(people.year.to_numpy()).sum()

    def in_bands(self, years: np.ndarray, bands: list[Band]) -> np.ndarray:
        ages = np.arange(OLDEST + 1)[:, None]
        lower, upper = np.array([(band.lower, band.upper) for band in bands]).T
        share = np.clip(np.minimum(upper, ages + 1) - np.maximum(lower, ages), 0, None)
        return self.by_single_age(years) @ share


def load_population(country: str | None, file: TableLike | None) -> Population | None:
    if country is not None and file is not None:
        raise InputError("--country and --population both name a population. Give one of them.")
    if file is not None:
        return _from_file(file)
    return None if country is None else _of_country(country)


def of_countries(table: Table, column: str) -> dict[str, Population]:
    """The UN's population for each group whose country it knows."""
    found, unknown = {}, []
    for group, country in table.cells[column].groupby(table.groups(), sort=False).first().items():
        try:
            found[str(group)] = replace(_of_country(label(country)), notes=())
        except InputError:
            unknown.append(repr(label(country)))
    if not found:
        raise InputError(
            f"{table.name}: column {column!r} names no country that is known, such as "
            f"{unknown[0]}. Choose a column of names or ISO codes."
        )
    if unknown := list(dict.fromkeys(unknown)):
        table.doubts.append(
            "No UN population is known for "
            f"{', '.join(unknown[:10])}{', ...' * (len(unknown) > 10)}."
        )
    table.notes.append(f"Each country has its own population: {UN_SOURCE}.")
    return found


def country_names() -> list[str]:
    return sorted(_bundled("countries.csv").iloc[:, 1])


def country_name(country: str) -> str | None:
    """The UN's name for a country's code, or for any of its names."""
    found = _places()[1].get(_key(country))
    return None if found is None else found[1]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


@cache
def _bundled(file: str) -> pd.DataFrame:
    return pd.read_csv(DATA / file, keep_default_na=False)


@cache
def _places() -> tuple[list[str], dict[str, tuple[int, str]]]:
    """Every name and code as it is written, and the place of each by its key."""
    known = {
        other: (code, name)
        for code, name, also in _bundled("countries.csv").itertuples(index=False)
        for other in (*filter(None, also.split("|")), f"{code:03d}", name)
    }
    return list(known), {_key(other): place for other, place in known.items()}


@cache
def _of_country(country: str) -> Population:
    known, places = _places()
    found = places.get(_key(country))
    if found is None:
        names = [name for name in known if len(name) > 3]
        containing = [name for name in names if len(country) > 3 and _key(country) in _key(name)]
        nearest = suggest(country, names, most=3)
        if containing:
            nearest = f" Did you mean {' or '.join(map(repr, sorted(containing, key=len)[:3]))}?"
        raise InputError(
            f"Unknown country {country!r}.{nearest} Give a country's name or ISO code, "
            "or your own table with --population FILE."
        )
    wide = _bundled("population.csv.xz")
    people = wide[wide.code == found[0]].drop(columns="code")
    people = people.melt(["sex", "year"], var_name="lower", value_name="count")
    people["lower"] = people.lower.astype(float)
    people["upper"] = (people.lower + 5).where(people.lower < 100, math.inf)
    return Population(found[1], people, (f"The population is that of {found[1]}: {UN_SOURCE}.",))


def _from_file(file: TableLike) -> Population:
    table = read_table(file, _SCHEMA)
    people = pd.DataFrame({"count": columns.numbers(table, "population")})
    table.refuse(people["count"].isna(), "population", "gives no population", "Fill it in.")
    people["year"] = columns.years(table, as_point=False) if table.has("year") else math.nan
    if table.has("age") or table.has("age_min"):
        people[["lower", "upper"]] = columns.ages(table)
        table.leave_out(people.lower.isna(), "age unknown", doubtful=True)
    else:
        people[["lower", "upper"]] = 0.0, math.inf
    people = people.loc[table.cells.index]
    for name in table.unused:
        if name not in people and table.cells[name].nunique() <= len(people) / 2:
            people[name] = table.cells[name].map(label)
    if table.has("sex"):
        people["sex"] = table.column("sex").map(lambda cell: sex_of(label(cell)) or label(cell))
    keys = people.drop(columns="count").fillna(0)
    table.refuse(keys.duplicated(), "population", "repeats an earlier row", "Remove one of them.")
    within = [keys[name] for name in keys if name not in ("lower", "upper")]
    columns.refuse_overlaps(table, people[["lower", "upper"]], within)
    if not (people.groupby(keys.year)["count"].sum() > 0).all():
        raise InputError(f"{table.name}: a year has no people at all. Fill in the population.")
    notes = (f"The population is from {table.name}, linear between its years.", *table.doubts)
    return Population(table.name, people, notes)
