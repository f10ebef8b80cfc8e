"""Population by year, sex and age: the bundled UN table, or the user's own."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from estimation.bundled import DATA
from estimation.errors import InputError
from estimation.messages import Message, blank, flag, to_fill_in
from estimation.options.shared import TableLike
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.cells import label, sex_of
from estimation.tables.countries import Country, country_called
from estimation.tables.labels import label_columns
from estimation.tables.propose import Own
from estimation.tables.propose.needs import Need, ask_for
from estimation.tables.read import second_table
from estimation.tables.reading import Reading
from estimation.tables.record import settled
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table

OLDEST = 104  # an open top band is spread over five years, as the UN's 100+ is here
UN_SOURCE = "UN World Population Prospects 2024, medium variant, linear between every fifth year"
_BAND_WIDTH = 5
_UN_OPEN_BAND = 100
_SCHEMA = Schema(("year", "age", "age_min", "age_max"), ("population",), ("sex",))


def interpolation(at: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The matrix that takes values at `known` years to `at`: linear between, level outside."""
    return np.column_stack([np.interp(at, known, unit) for unit in np.eye(len(known))])


@dataclass(frozen=True)
class Population:
    """`people` has a row for each band: year, lower, upper, count, and any group columns.

    The year is NaN where one age structure stands for all years.

    Attributes:
        is_national: Whether it is the UN's, of a whole country.
        leaves_out: Set where it stands beside a group whose own people it does not count, and
            has that group's column and value. It then gives only a mix of ages.
        unsure_of: Set where a group may or may not be of all these people, and names its column.
    """

    name: str
    people: pd.DataFrame
    notes: tuple[str, ...] = ()
    is_national: bool = False
    leaves_out: tuple[str, str] | None = None
    unsure_of: str | None = None
    reading: Reading | None = None  # of the user's own table

    @property
    def years(self) -> tuple[float, float]:
        known = self.people.year.dropna()
        return (known.min(), known.max()) if len(known) else (-math.inf, math.inf)

    @property
    def ages(self) -> Band:
        return Band(self.people.lower.min(), self.people.upper.max())

    @property
    def counts_group(self) -> bool:
        return self.leaves_out is None and self.unsure_of is None

    @property
    def left_out_name(self) -> str:
        """The group that it does not count, such as "district 'North'"."""
        return "{} {!r}".format(*self.leaves_out) if self.leaves_out else "an age"

    @property
    def has_ages(self) -> bool:
        return bool(self.people.lower.max() > 0)

    @property
    def label_columns(self) -> list[str]:
        """Those by which it can be parted, such as sex or district."""
        return [name for name in self.people if name not in ("year", "lower", "upper", "count")]

    def by_single_age(self, years: np.ndarray) -> np.ndarray:
        """People at each whole age: even within a band, linear between years, then held."""
        return interpolation(years, self._known.index.to_numpy()) @ self._known.to_numpy()

    @cached_property
    def _known(self) -> pd.DataFrame:
        """People at each whole age, with a row for each year that the table has."""
        people = self.people.fillna({"year": 0.0})
        lower = np.minimum(people.lower.to_numpy(), OLDEST)[:, None]
        upper = people.upper.to_numpy()[:, None]
        upper = np.where(np.isinf(upper), lower + _BAND_WIDTH, upper)
        upper = np.clip(upper, lower + 1e-6, OLDEST + 1)
        inside = _share_inside(np.arange(OLDEST + 1), lower, upper)
        spread = pd.DataFrame(inside / (upper - lower) * people[["count"]].to_numpy())
        return spread.groupby(people.year.to_numpy()).sum()

    def in_bands(self, years: np.ndarray, bands: list[Band]) -> np.ndarray:
        """People by (years, bands)."""
        lower = np.array([band.lower for band in bands])
        upper = np.array([band.upper for band in bands])
        inside = _share_inside(np.arange(OLDEST + 1)[:, None], lower, upper)
        return self.by_single_age(years) @ inside


def _share_inside(ages: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """How much of each year of age lies between the limits."""
    return np.clip(np.minimum(upper, ages + 1) - np.maximum(lower, ages), 0, None)


def load_population(
    country: str | None, file: TableLike | float | None, reading: Reading, name: str = "population"
) -> Population | None:
    """`reading` is that of the main table, which holds this table's own under its `name`."""
    if country is not None and file is not None:
        raise InputError(
            flag("--country") + " and " + flag("--population") + " both name a population.",
            "Give one of them.",
        )
    if isinstance(file, float | int):
        return _of_one_number(file)
    if file is not None:
        with second_table(name, file, _SCHEMA, reading, Own(needs=[_needs])) as table:
            return _from_table(table)
    if country is not None:
        return of_country(country_called(country))
    return None


def _of_one_number(count: float) -> Population:
    if not 0 < count < math.inf:
        raise InputError(flag("--population", count) + " has no people.", "Give a number over 0.")
    people = pd.DataFrame({"count": [count], "year": math.nan, "lower": 0.0, "upper": math.inf})
    return Population(f"{count:,.0f} people", people)


def _needs(table: Table) -> Found:
    return ask_for(table, [Need("population column", [("population",)])])


@cache
def _un_table() -> pd.DataFrame:
    return pd.read_csv(DATA / "population.csv.xz", keep_default_na=False)


@cache
def of_country(country: Country) -> Population:
    wide = _un_table()
    people = wide[wide.code == country.code].drop(columns="code")
    people = people.melt(["sex", "year"], var_name="lower", value_name="count")
    people["lower"] = people.lower.astype(float)
    people["upper"] = (people.lower + _BAND_WIDTH).where(people.lower < _UN_OPEN_BAND, math.inf)
    note = f"The population is that of {country.name}: {UN_SOURCE}."
    return Population(country.name, people, (note,), is_national=True)


def _from_table(table: Table) -> Population:
    people = pd.DataFrame({"count": columns.numbers(table, "population")})
    table.refuse_cells(people["count"].isna(), "population", "gives no population")
    people["year"] = columns.years(table, as_point=False) if table.has("year") else math.nan
    if table.has("age") or table.has("age_min"):
        people[["lower", "upper"]] = columns.ages(table)
        table = table.without(people.lower.isna(), "age unknown", doubtful=True)
    else:
        people["lower"] = 0.0
        people["upper"] = math.inf
    people = people.loc[table.cells.index]

    for name in (*table.by, *label_columns(table)):
        if name not in people:
            people[name] = table.cells[name].map(label)
    if table.has("sex"):
        people["sex"] = table.column("sex").map(lambda cell: sex_of(label(cell)) or label(cell))

    keys = people.drop(columns="count").fillna(0)
    another_column = to_fill_in("a column holds the years", "--column", "year=NAME")
    table.refuse_rows(keys.duplicated(), "population", "repeats an earlier row", another_column)
    within = [keys[name] for name in keys if name not in ("lower", "upper")]
    columns.refuse_overlaps(table, people[["lower", "upper"]], within)
    if not (people.groupby(keys.year)["count"].sum() > 0).all():
        remedy = "Leave it out with " + blank("--where", "year!=YEAR") + "."
        raise InputError("a year has no people at all.", remedy, file=table.name)
    notes: tuple[str, ...] = (f"The population is from {table.name}, linear between its years.",)
    notes += tuple(Message.of(doubt).for_reader for doubt in table.ledger.doubts)
    return Population(table.name, people, notes, reading=settled(table))
