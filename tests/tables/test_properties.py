"""Three things that hold for every analysis, over generated tables with groups and totals."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import estimate_hiv, fit_survey, forecast_mortality
from tests.support import ML, rows

SEEDS = range(6)
YEARS = np.arange(2005, 2017)
AGES = [f"{age}-{age + 14}" for age in range(0, 75, 15)]


def strata(rng):
    """Each sex in each of a few districts, and people whose sex is not known."""
    districts = ["North", "South, East", "West"][: rng.integers(2, 4)]
    cells = [(sex, name) for sex in ("male", "female", "unknown") for name in districts]
    return pd.DataFrame(cells, columns=["sex", "district"])


def with_totals(cells, keys, counts, rng):
    """Totals over either column or both, which alone hold the people of unknown sex."""
    tables = [cells[cells.sex != "unknown"]]
    word = rng.choice(["Total", "All"])
    tables.append(cells.groupby([*keys, "district"], as_index=False)[counts].sum().assign(sex=word))
    if rng.random() < 0.5:
        over_districts = pd.concat(tables).groupby([*keys, "sex"], as_index=False)[counts].sum()
        tables.append(over_districts.assign(district=word))
    return pd.concat(tables, ignore_index=True)


def hiv(rng):
    cells = strata(rng).merge(pd.DataFrame({"year": YEARS}), how="cross")
    cells["hiv"] = rng.poisson(np.where(cells.sex == "unknown", 10, 150))
    cells["aids"] = rng.poisson(np.where(cells.sex == "unknown", 3, 40))
    options = {"methods": ["tanaka"], "counts": "exclusive"}
    return with_totals(cells, ["year"], ["hiv", "aids"], rng), options


def deaths(rng):
    cells = strata(rng).merge(pd.DataFrame({"year": YEARS}), how="cross")
    cells["deaths"] = rng.poisson(
        np.where(cells.sex == "unknown", 3, 300) * 0.97 ** (cells.year - 2005)
    )
    people = cells[cells.sex != "unknown"][["sex", "district"]].drop_duplicates()
    people["population"] = rng.integers(200_000, 900_000, len(people))
    options = {"methods": ["log-linear"], "to": 2020, "backtest": False, "population": people}
    return with_totals(cells, ["year"], ["deaths"], rng), options


def survey(rng):
    cells = strata(rng).merge(
        pd.DataFrame({"age": AGES, "middle": np.arange(7.5, 75, 15)}), how="cross"
    )
    cells["tested"] = np.where(cells.sex == "unknown", 20, rng.integers(200, 400, len(cells)))
    cells["positive"] = rng.binomial(cells.tested, 1 - np.exp(-0.02 * cells.pop("middle")))
    people = cells[cells.sex != "unknown"][["sex", "district", "age"]].copy()
    people["population"] = rng.integers(20_000, 90_000, len(people))
    options = {
        "methods": [ML],
        "year": 2015,
        "curves": ["constant"],
        "population": people,
        "draws": 40,
    }
    return with_totals(cells, ["age"], ["tested", "positive"], rng), options


# The function, its table, and a number of people that it gives each group.
ANALYSES = {
    "hiv": (estimate_hiv, hiv, "undiagnosed", {"year": 2016}),
    "mortality": (forecast_mortality, deaths, "expected_deaths", {"year": 2020}),
    "survey": (fit_survey, survey, "infected", {"age": None, "scenario": "continues"}),
}


def people_by_group(name, data, options, **more):
    function, _, quantity, keys = ANALYSES[name]
    result = function(data, **options, **more)
    cells = {group["label"]: dict(group["cells"]) for group in result.settings.get("groups", [])}
    return {
        frozenset(cells.get(row.group, {}).items()): row.estimate
        for row in rows(result, quantity, **keys).itertuples()
    }


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ANALYSES)
def test_order_filters_and_parts(name, seed):
    rng = np.random.default_rng(seed)
    data, options = ANALYSES[name][1](rng)
    answers = people_by_group(name, data, options, by=["sex", "district"])
    assert len(answers) >= 4

    # The order of rows, columns and --by changes no estimate.
    shuffled = data.iloc[rng.permutation(len(data)), rng.permutation(data.shape[1])]
    reordered = people_by_group(name, shuffled, options, by=["district", "sex"])
    assert reordered == approx(answers, rel=1e-4)

    # Filtering to one group gives that group's own answer.
    group = {
        "sex": rng.choice(["male", "female"]),
        "district": rng.choice(["North", "South, East"]),
    }
    (filtered,) = people_by_group(name, data, options, where=group).values()
    assert filtered == approx(answers[frozenset(group.items())], rel=1e-4)

    # Parts never add up to more than their whole, beyond what separate fits may differ by.
    plain = [key for key in answers if key and not {"Total", "All"} & set(dict(key).values())]
    (whole,) = people_by_group(
        name, data, options, **({} if name == "survey" else {"sum": True})
    ).values()
    assert sum(answers[key] for key in plain) <= 1.02 * whole
    if frozenset() in answers:  # a total that the analysis has made
        assert answers[frozenset()] == approx(whole)
