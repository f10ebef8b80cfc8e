"""The columns without a role by which a survey's risk really differs."""

import numpy as np
import pandas as pd

from estimation.results.mixed_rows import Mixture, really_differ
from estimation.survey.reading.assays import is_reading
from estimation.tables.cells import is_missing, label, plain
from estimation.tables.codes import is_result
from estimation.tables.headers import has_word
from estimation.tables.labels import About, about, holds_words, label_columns, sample_of
from estimation.tables.table import Table

_AGE_CLASSES = 6  # within which the values are compared
_OLDEST_MIDDLE = 10  # years past its start, at which an open band is placed
_SIZE_WITHOUT_COUNTS = 100  # people a row; the rows' own scatter then sets the precision
_HALVINGS = 40  # of the range of log hazards, which gives ten digits
_MOSTLY = 0.9
_SHARED_BY_OUTCOMES = 0.5  # of the people, who must be listed in more than one group
_REACTIVITY = ("r", "nr")  # how rapid tests are often written
_FEWEST_OF_A_VALUE = 5  # people, on average, under which a column only names households


def mixtures_of(table: Table, rows: pd.DataFrame, by_person: bool) -> list[Mixture]:
    """`rows` has the group, year, ages, prevalence and any number tested of each row in use."""
    candidates = _candidates(table, by_person)
    if not candidates:
        return []
    rows = pd.DataFrame(
        {
            "group": rows.group,
            "year": np.floor(rows.year),
            "age": ((rows.lower + rows.upper) / 2).clip(upper=rows.lower + _OLDEST_MIDDLE),
            "tested": rows.get("tested", _SIZE_WITHOUT_COUNTS),
            "positive": rows.get("tested", _SIZE_WITHOUT_COUNTS) * rows.prevalence,
        }
    )
    mixtures = []
    for name in candidates:
        column = table.cells[name][rows.index]
        values = column.map({cell: label(cell) for cell in column.unique() if not is_missing(cell)})
        known = rows.assign(value=values).dropna(subset="value")
        mixture = _mixture(table, name, known, by_person)
        if mixture is not None:
            mixtures.append(mixture)
    return mixtures


def _candidates(table: Table, by_person: bool) -> list[str]:
    """In a list of persons, a column of results or of bare codes may be another test's."""
    candidates = []
    for name in label_columns(table):
        if by_person and about(table, name) is About.UNKNOWN and not holds_words(table, name):
            continue
        cells = [cell for cell in table.cells[name].unique() if not is_missing(cell)]
        is_outcome = (
            by_person and about(table, name) is not About.PEOPLE and all(map(is_result, cells))
        )
        if len(cells) > 1 and not is_outcome:
            candidates.append(name)
    return candidates


def _mixture(table: Table, name: str, rows: pd.DataFrame, by_person: bool) -> Mixture | None:
    values = rows.value.nunique()
    if values < 2 or rows.tested.sum() < _FEWEST_OF_A_VALUE * values:
        return None
    kind = about(table, name)
    names_groups = (rows.groupby("group").value.nunique() == 1).all()
    names_rounds = (rows.groupby(["group", "year"]).value.nunique() == 1).all()
    if names_groups or (names_rounds and kind not in (About.PLACE, About.THING)):
        return None
    if _only_names_ages(rows):
        return None
    repeats_people = by_person and _lists_people_again(table, rows)
    # Among persons, the name of a disease or a strain may be a finding, and not what was tested.
    is_unlike = repeats_people or (kind in (About.THING, About.MEASURE) and not by_person)
    if by_person and not is_unlike and (_is_a_finding(rows) or is_another_assay(table, name)):
        return None
    if not is_unlike:
        is_in_design = table.has("cluster") and kind not in (About.THING, About.TEST)
        if is_in_design or not _hazards_differ(rows, by_person):
            return None
    cells = rows.groupby(["value", "age"], as_index=False, sort=False)[["tested", "positive"]].sum()
    hazards = _multipliers(cells, cells.age, cells.value, added=0)
    return Mixture(name, (-np.expm1(-hazards)).to_dict(), repeats_people)


def is_another_assay(table: Table, name: str) -> bool:
    """Whether a column of a list of people holds the results of a test, and so is no subgroup."""
    if name in table.facts.get("outcomes", ()):
        return True
    cells = sample_of(table, name)
    if about(table, name) in (About.PEOPLE, About.PLACE) or not cells:
        return False
    return all(is_reading(cell) or plain(cell) in _REACTIVITY for cell in cells)


def same_people_columns(table: Table, rows: pd.DataFrame) -> list[str]:
    """Find the columns of `--by` whose groups are different outcomes of the same people."""
    people = rows.assign(group="", year=np.floor(rows.year), age=rows.lower)
    found = []
    for name in table.by:
        is_same = table.reading.column(name).same_people
        if is_same is None and table.of_people:
            listed = people.assign(value=table.cells[name])
            is_same = _lists_people_again(table, listed, _SHARED_BY_OUTCOMES)
        elif is_same is None:
            is_same = about(table, name) is About.THING
        if is_same:
            found.append(name)
    return found


def _only_names_ages(rows: pd.DataFrame) -> bool:
    """Whether its values are classes of age, or a name for each row."""
    limits = rows.groupby("value").age.agg(["min", "max"]).sort_values("min")
    return bool((limits["min"].to_numpy()[1:] > limits["max"].to_numpy()[:-1]).all())


def _is_a_finding(rows: pd.DataFrame) -> bool:
    """Whether the result all but settles a person's value, as it does a class of titre."""
    people = rows.groupby("value")[["tested", "positive"]].sum()
    commoner = np.maximum(people.positive, people.tested - people.positive)
    settled = people.tested[commoner == people.tested].sum()
    return bool(settled >= people.tested.sum() / 2)


def _lists_people_again(table: Table, rows: pd.DataFrame, share: float = _MOSTLY) -> bool:
    """Whether some column numbers the people, and each comes once for each of the values."""
    for name in [*table.unused, *filter(None, [table.roles.get("id")])]:
        if not (
            name == table.roles.get("id")
            or has_word(name, "id pid individual subject participant person child sample")
            or name.lower().endswith("id")
        ):
            continue
        person = [table.cells[name][rows.index], rows.group, rows.year, rows.age]
        listed = rows.groupby(person).value.agg(["size", "nunique"])
        again = (listed["size"] > 1) & (listed["size"] == listed["nunique"])
        if again.mean() >= share:
            return True
    return False


def _hazards_differ(rows: pd.DataFrame, by_person: bool) -> bool:
    """Each value's hazard is set against that of all values at the same ages, group and year."""
    rows = rows.assign(
        age_class=pd.qcut(
            rows.age.rank(method="dense"), _AGE_CLASSES, labels=False, duplicates="drop"
        )
    )
    rows["age_class"] = rows.age_class.fillna(0)
    strata = ["group", "age_class"]
    if (rows.groupby("value").year.nunique() > 1).any():  # else each place has its own year
        strata.append("year")
    rows["stratum"] = rows.groupby(strata).ngroup()
    if by_person:
        rows["years_lived"] = rows.age * rows.tested
        totals = ["tested", "positive", "years_lived"]
        rows = rows.groupby(["value", "stratum"], as_index=False)[totals].sum()
        rows["age"] = rows.years_lived / rows.tested

    usual = rows.age * rows.stratum.map(_multipliers(rows, rows.age, rows.stratum))
    ratios = _multipliers(rows, usual, rows.value)
    cumulative = usual * rows.value.map(ratios)
    fitted = (-np.expm1(-cumulative)).clip(1e-9, 1 - 1e-9)
    # The information on a log hazard, in a binomial count with the complementary log-log link.
    information = (rows.tested * cumulative**2 * (1 - fitted) / fitted).groupby(rows.value).sum()
    pearson = (rows.positive - rows.tested * fitted) ** 2 / (rows.tested * fitted * (1 - fitted))
    spare = len(rows) - len(ratios) - rows.stratum.nunique() + 1
    dispersion = max(pearson.sum() / spare, 1) if spare > 0 else 1
    return really_differ(
        np.log(ratios).to_numpy(), dispersion / information[ratios.index].to_numpy()
    )


def _multipliers(
    rows: pd.DataFrame, exposure: pd.Series, sets: pd.Series, added: float = 0.5
) -> pd.Series:
    """For each set of rows, the m at which 1 - exp(-m exposure) gives as many positive as it has.

    A set in which nobody, or everybody, is positive is moved by `added` people.
    """
    codes, names = pd.factorize(sets)
    tested = rows.tested.to_numpy(dtype=float)
    positive = np.bincount(codes, rows.positive).clip(added, np.bincount(codes, tested) - added)
    low = np.full(len(names), -20.0)
    high = np.full(len(names), 10.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        shares = -np.expm1(-np.exp(middle[codes]) * exposure.to_numpy(dtype=float))
        too_few = np.bincount(codes, tested * shares) < positive
        low = np.where(too_few, middle, low)
        high = np.where(too_few, high, middle)
    return pd.Series(np.where(positive > 0, np.exp(low), 0.0), names)
