import re

import numpy as np
import pytest
from pytest import approx
from scipy.special import lambertw

from estimation import InputError, assess_vaccination, simulate_survey
from estimation.vaccination.model import Dose, force_of_infection, susceptible, susceptible_between
from tests.support import covers, one, rows

MU = 1 / 80


def paper(**options):
    return assess_vaccination(**{"r0": 7, "life_expectancy": 80} | options)


def test_girls_at_fourteen_match_the_check_values():
    found = force_of_infection(7, MU, Dose(14, np.array([0, 0.5, 0.9, 1])), Dose())
    assert found == approx([0.075, 0.0679028, 0.0609113, 0.0588985], abs=1e-7)
    result = paper(girls="14:0.9")
    assert one(result, "susceptible", group="sex=female", age=25).estimate == approx(
        0.02181, abs=1e-5
    )
    assert one(result, "susceptible", group="sex=male", age=25).estimate == approx(0.2181, abs=1e-4)
    assert one(result, "susceptible_unvaccinated", age=25).estimate == approx(0.1534, abs=1e-4)


@pytest.mark.parametrize(("r0", "age", "coverage"), [(7, 14, 0.9), (3, 1, 0.5), (15, 30, 1)])
def test_the_root_finder_agrees_with_lambert_w(r0, age, coverage):
    w = r0 * MU * coverage / 2 * np.exp(-r0 * MU * age)
    exact = MU * (r0 - 1) + lambertw(-age * w).real / age
    assert force_of_infection(r0, MU, Dose(age, coverage), Dose()) == approx(exact, rel=1e-12)


def test_the_papers_worst_coverages_and_elimination():
    result = paper()
    for policy, age, coverage, ratio in (
        ("all newborns", 25, 0.543, 1.499),
        ("newborn girls", 30, 0.238, 1.041),
    ):
        assert one(result, "worst_coverage", scenario=policy, age=age).estimate == approx(coverage)
        assert one(result, "worst_ratio", scenario=policy, age=age).estimate == approx(
            ratio, abs=5e-4
        )
    assert rows(result, "elimination_coverage").estimate.tolist() == approx(
        [6 / 7, np.nan, np.nan], nan_ok=True
    )
    assert one(result, "harmful_up_to", scenario="girls at 14", age=None).estimate == 0
    assert one(paper(girls=(0, 0.86), boys=(0, 0.86)), "force_of_infection").estimate == 0


def test_vaccinating_schoolgirls_helps_women_to_70_and_nobody_else():
    girls, ages = Dose(14, np.linspace(0, 1, 21)[:, None]), np.arange(1, 71)
    force = force_of_infection(7, MU, girls, Dose())
    women, men = (np.diff(susceptible(force, ages, dose), axis=0) for dose in (girls, Dose()))
    assert (women[:, ages >= 14] < 0).all() and (women[:, ages < 14] > 0).all() and (men > 0).all()


def test_one_in_r0_of_everyone_is_susceptible_at_equilibrium():
    doses = Dose(14, 0.8), Dose(2, 0.4)
    force = force_of_infection(7, MU, *doses)
    assert np.mean([susceptible_between(force, MU, dose, 0, np.inf) for dose in doses]) == approx(
        1 / 7
    )


def test_an_uncertain_r0_is_carried_to_intervals():
    result = paper(r0="7:1")
    r0, force = one(result, "r0"), one(result, "force_of_infection")
    assert [force.lower, force.upper] == approx([MU * (r0.lower - 1), MU * (r0.upper - 1)])
    assert r0.upper - r0.lower == approx(3.92, abs=0.05)


def test_r0_from_a_serosurvey():
    survey = simulate_survey(risk=1 - np.exp(-0.075), ages=(1, 40), people=5000)
    result = paper(r0=None, serosurvey=survey, girls="14:0.9", level=0.99)
    assert covers(one(result, "r0"), 7) and covers(one(result, "force_of_infection"), 0.0609113)


def test_an_r0_of_one_or_less_is_a_result():
    result = paper(r0=0.8, girls="14:0.5")
    assert result.ok and one(result, "force_of_infection").estimate == 0
    assert "no endemic infection" in repr(result)


@pytest.mark.parametrize(
    "options", [{"girls": "14:1.2"}, {"boys": "-1:0.5"}, {"r0": 0}, {"r0": "nan"}, {"r0": None}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}="):
        paper(**options)


@pytest.mark.parametrize("r0", [7, "7:1"])
def test_no_coverage_is_said_both_to_eliminate_and_to_harm(r0):
    result = paper(r0=r0)
    more_susceptible = one(result, "harmful_up_to", scenario="all newborns", age=None).estimate
    assert more_susceptible > 6 / 7
    (row,) = [line for line in repr(result).splitlines() if line.startswith("all newborns")]
    eliminates, harms = re.findall(r"[\d.]+%", row)
    assert eliminates == harms and float(harms[:-1]) == approx(100 * 6 / 7, abs=0.5)
    assert "only imported cases" in result.to_dict()["details"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"girls": "14:0.9"}, "still circulates.*at least as good for these women"),
        ({"girls": "1:0.95", "boys": "1:0.95"}, "rubella is eliminated"),
        ({"r0": "7:1", "girls": "0:0.86", "boys": "0:0.86"}, r"chance is 5\d%.*worse than none"),
        ({"r0": "7:1"}, "^Vaccinating all newborns eventually eliminates"),
    ],
)
def test_the_lead_is_short_and_gives_the_outcome(options, words):
    found = paper(**options).to_dict()
    lead = " ".join(found["summary"])
    assert re.search(words, lead)
    assert len(found["summary"][0].split()) <= 35 and len(lead.split()) <= 100
    assert len(found["key_figures"]) in (3, 4)


def test_a_survey_by_sex_gives_no_group_two_sexes():
    survey = simulate_survey(risk=0.07, ages=(1, 40), people=2000)
    result = paper(r0=None, serosurvey=survey.assign(sex=["male", "female"] * 1000), by="sex")
    assert set(rows(result, "susceptible").group) == {
        f"sex={sex}, among={who}" for sex in ("male", "female") for who in ("women", "men")
    }
    assert repr(result).count("Susceptible men aged 25") == 2
