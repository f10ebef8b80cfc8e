"""Tables generated in each shape, with totals, stray labels and unknown headers."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import fit_survey, forecast_mortality, inspect_table
from estimation.mortality.proposers import SCHEMA
from estimation.tables.apply import apply
from estimation.tables.formats import read_grid
from estimation.tables.saved import from_plain, to_plain, to_toml
from estimation.tables.source import open_source
from tests.support import ML

SEEDS = range(4)
YEARS = list(range(2008, 2016))
AGES = ["0-14", "15-44", "45-64", "65+"]
PLACES = ["Aber", "Bryn", "Caer"]
WHOLE = "All of Wales"
LINE = {"to": 2020, "methods": ["log-linear"], "backtest": False}


def generated(rng):
    """The deaths of each place, year and age, and the population of each age."""
    cells = pd.MultiIndex.from_product([PLACES, YEARS, AGES], names=["Lle", "Blwyddyn", "Oed"])
    truth = pd.DataFrame({"Nifer": rng.integers(3, 12, len(cells))}, cells).reset_index()
    return truth, pd.DataFrame({"age": AGES, "population": rng.integers(10**4, 10**5, len(AGES))})


def with_total(truth, rng):
    """A total over the places, which also holds some people of no known place."""
    total = truth.groupby(["Blwyddyn", "Oed"], as_index=False).Nifer.sum()
    total["Nifer"] += rng.integers(0, 9, len(total))
    return pd.concat([truth, total.assign(Lle=WHOLE)], ignore_index=True)


def with_stray_label(table):
    """One place writes the oldest band in its own words."""
    is_stray = (table.Lle == "Bryn") & (table.Oed == "65+")
    return table.assign(Oed=table.Oed.mask(is_stray, "hynaf"))


def long(table):
    return table, {"year": "Blwyddyn", "age": "Oed", "deaths": "Nifer"}, {}


def years_across(table):
    wide = table.pivot(index=["Lle", "Oed"], columns="Blwyddyn", values="Nifer").reset_index()
    return wide, {"age": "Oed"}, {"shape": "across", "values": "deaths"}


def ages_across(table):
    table = table.replace("hynaf", "65+")
    wide = table.pivot(index=["Lle", "Blwyddyn"], columns="Oed", values="Nifer").reset_index()
    return wide, {"year": "Blwyddyn"}, {"shape": "across", "values": "deaths", "recode": []}


def people(table):
    listed = table.loc[table.index.repeat(table.Nifer)].drop(columns="Nifer")
    return listed, {"year": "Blwyddyn", "age": "Oed"}, {"rows_are": "people"}


def saved(table, path, rng=None):
    """As a file with a title. With `rng`, its rows and columns are in another order."""
    if rng is not None:
        table = table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
    path.write_text("Marwolaethau\n\n" + table.to_csv(index=False), encoding="utf-8")
    return path


def deaths_of(result, population):
    seen = result.tables["observed"].merge(population, on="age").set_index(["year", "age"])
    return (seen.rate * seen.population / 1e5).round(6).to_dict()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [long, years_across, ages_across, people])
def test_the_right_reading_gives_back_the_generating_counts(tmp_path, shape, seed):
    rng = np.random.default_rng(seed)
    truth, population = generated(rng)
    in_file = with_stray_label(with_total(truth, rng))
    table, columns, keys = shape(in_file)
    reading = {"header_row": 3, "recode": ["Oed:hynaf=65+"], **keys}
    options = {"columns": columns, "where": [f"Lle!={WHOLE}"], "sum": True, "reading": reading}
    common = {"population": population, **LINE}
    file = saved(table, tmp_path / "table.csv")
    result = forecast_mortality(file, **options, **common)
    counts = truth.groupby(["Blwyddyn", "Oed"]).Nifer.sum().to_dict()
    assert deaths_of(result, population) == counts

    # The accounting balances.
    printed = result.to_dict()
    accounting = printed["accounting"]
    assert (accounting["in_file"], accounting["used"]) == (in_file.Nifer.sum(), truth.Nifer.sum())
    left_out = sum(entry["count"] for entry in accounting["left_out"])
    assert left_out == accounting["in_file"] - accounting["used"]

    # The reading survives being saved, and needs no option beside it.
    reading = from_plain(printed["reading"])
    (tmp_path / "reading.toml").write_text(to_toml(to_plain(reading)), encoding="utf-8")
    assert from_plain(tomllib.loads((tmp_path / "reading.toml").read_text("utf-8"))) == reading
    again = forecast_mortality(file, reading=tmp_path / "reading.toml", **common)
    assert deaths_of(again, population) == counts and again.to_dict()["accounting"] == accounting

    # `apply` gives the same counts from that reading, with no proposer.
    applied = apply(file.name, read_grid(open_source(file), reading), reading, SCHEMA)
    assert pd.to_numeric(applied.column("deaths")).sum() == truth.Nifer.sum()

    # The order of rows and columns changes nothing, with the options or with the saved reading.
    shuffled = saved(table, tmp_path / "shuffled.csv", rng)
    for given in (options, {"reading": tmp_path / "reading.toml"}):
        assert deaths_of(forecast_mortality(shuffled, **given, **common), population) == counts


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [long, years_across, ages_across])
def test_a_marked_total_is_used_in_place_of_its_parts(tmp_path, shape, seed):
    rng = np.random.default_rng(seed)
    truth, population = generated(rng)
    in_file = with_total(truth, rng)
    table, columns, keys = shape(in_file)
    reading = {**keys, "total": [f"Lle={WHOLE}"]}
    file = saved(table, tmp_path / "table.csv", rng)
    result = forecast_mortality(
        file, columns=columns, reading=reading, population=population, **LINE
    )
    whole = in_file[in_file.Lle == WHOLE]
    assert deaths_of(result, population) == whole.set_index(["Blwyddyn", "Oed"]).Nifer.to_dict()
    assert result.to_dict()["accounting"]["left_out"] == [
        {"reason": "part of a total that was used", "count": truth.Nifer.sum()}
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_survey_is_the_same_as_counts_and_as_people(seed):
    rng = np.random.default_rng(seed)
    ages = rng.integers(1, 20, 600)
    listed = pd.DataFrame({"Oed": ages, "Prawf": rng.random(600) < 1 - np.exp(-0.04 * ages)})
    listed["Prawf"] = listed.Prawf.map({True: "ie", False: "na"})
    listed.loc[: rng.integers(5, 20), "Oed"] = 999
    known = listed[listed.Oed != 999].assign(positive=listed.Prawf == "ie")
    counts = known.groupby("Oed", as_index=False).positive.agg(tested="size", positive="sum")
    options = {"year": 2020, "methods": [ML], "curves": ["constant"], "draws": 40}
    from_counts = fit_survey(counts, columns={"age": "Oed"}, **options)
    from_people = fit_survey(
        listed,
        columns={"age": "Oed", "positive": "Prawf"},
        reading={"recode": ["Oed:999=", "Prawf:ie=yes", "Prawf:na=no"]},
        **options,
    )
    hazards = [
        result.estimates.query("quantity == 'hazard'").estimate.tolist()
        for result in (from_counts, from_people)
    ]
    assert hazards[0] and hazards[0] == approx(hazards[1])
    assert from_people.to_dict()["accounting"] == {
        "unit": "people",
        "in_file": 600,
        "used": len(known),
        "left_out": [{"reason": "age missing", "count": 600 - len(known)}],
    }


def test_every_guess_has_its_reason():
    table = long(generated(np.random.default_rng(0))[0])[0]
    table.columns = ["region", "year", "age", "deaths"]
    read = inspect_table(table, by=["region"]).settings["input"]
    who = {(entry["column"], entry["field"]): entry["by"] for entry in read["decisions"]}
    assert (who["region", "use"], who["deaths", "role"]) == ("user", "guess")
    assert all(entry["reason"] for entry in read["decisions"])
