"""The people living with HIV, in a file that starts in mid-epidemic.

In the case, 14,000 had been diagnosed by the end of 2008, and 8,000 of them were alive.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, estimate_hiv
from estimation.hiv.living import carried
from tests.support import CASES, ML, checks, external, one, rows, troubles

LATE_START = pd.read_csv(CASES / "hiv" / "late_start.csv")
ALIVE_IN_2018 = 8000 + LATE_START.hiv.sum() - LATE_START.deaths.sum()


def fit(data=LATE_START, **options):
    return estimate_hiv(data, methods=[ML], natural_history="weibull", **options)


def diagnosed_and_alive(result, year, **keys):
    living = one(result, "living", ML, year=year, **keys)
    return living.estimate - one(result, "undiagnosed", ML, year=year, **keys).estimate


def test_a_number_is_carried_forwards_from_the_latest_and_backwards_from_the_first():
    years = np.arange(2000, 2006)
    change = np.array([[1, 2, 3, np.nan, 5, 6]])
    people = carried(years, {2001: 100, 2004: 200}, change)
    assert people[0] == approx([98, 100, 103, np.nan, 200, 206], nan_ok=True)


def test_withholding_the_living_is_a_note():
    result = fit()
    assert not troubles(result) and rows(result, "living").empty
    assert "--living" in result.settings["notes"][0]


def test_the_living_start_from_those_diagnosed_and_alive():
    result = fit(living=(2008, 8000))
    assert one(result, "living", year=2018).estimate == approx(12_072, abs=1)
    assert diagnosed_and_alive(result, 2018) == approx(ALIVE_IN_2018)


def test_earlier_diagnoses_alone_do_not_count_the_dead_as_living():
    result = fit(earlier_diagnoses=14_000)
    assert result.ok and rows(result, "living").empty
    assert "how many had died" in result.settings["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("dead_before", "living"), [(6000, 12_072), (0, 18_072)])
def test_all_deaths_so_far_answer_that_question(dead_before, living):
    result = fit(earlier_diagnoses=14_000, deaths=dead_before + LATE_START.deaths.sum())
    assert one(result, "living", year=2018).estimate == approx(living, abs=1)


@pytest.mark.slow
def test_a_column_gives_each_group_its_own_and_may_begin_a_year_before_the_reports():
    before = pd.DataFrame({"year": [2008], "living_diagnosed": [8000], "route": "a"})
    other = LATE_START.assign(route="b", deaths=np.nan)
    other.loc[other.year == 2018, "living_diagnosed"] = 5000
    result = fit(pd.concat([before, LATE_START.assign(route="a"), other]), by=["route"])
    assert diagnosed_and_alive(result, 2018, group="route=a") == approx(ALIVE_IN_2018)
    assert diagnosed_and_alive(result, 2018, group="") == approx(ALIVE_IN_2018 + 5000)
    assert rows(result, "living", group="route=b").year.tolist() == [2018]


@pytest.mark.slow
def test_a_number_that_the_reports_contradict_is_doubted():
    result = fit(living="2018:1000")
    assert "negative in 2009-2014" in checks(result, "identification", "warn")[0].message


@pytest.mark.parametrize(
    ("given", "fault"),
    [("8000", "not a year and"), ("2008:-1", "not a year and"), ("2000:8000", "2008 to 2018")],
)
def test_a_bad_number_is_refused(given, fault):
    with pytest.raises(InputError, match=fault):
        fit(living=given)


def test_one_number_cannot_serve_several_groups():
    with pytest.raises(InputError, match="living_diagnosed"):
        fit(CASES / "hiv" / "groups.csv", by=["route"], living="2020:100")


def test_the_newest_year_may_come_first():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        newest_first = estimate_hiv(CASES / "hiv" / "newest_first.csv", methods=["tanaka"])
    assert newest_first.estimates.equals(estimate_hiv(LATE_START, methods=["tanaka"]).estimates)


@pytest.mark.external
@pytest.mark.slow
def test_the_living_are_carried_over_new_yorks_missing_year():
    """The file has 23,824 diagnoses and 18,222 deaths. The 75,000 is made up."""
    result = fit(external("new_york_hiv.csv.xz"), living="2010:75000")
    assert result.ok and diagnosed_and_alive(result, 2022) == approx(75_000 + 5602, abs=1000)
    assert any("deaths of 2016 are missing" in sentence for sentence in result.assumptions)
