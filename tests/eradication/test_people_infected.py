"""The people infected, against closed forms."""

import numpy as np
from pytest import approx

from estimation import fit_risks, fit_survey, project_eradication
from estimation.eradication.people import counted
from tests.support import ML, one, rows, table

PEOPLE = table(age=[f"{age}-{age + 4}" for age in range(0, 80, 5)], population=50_000)
AGES = np.arange(80) + 0.5


def test_a_constant_hazard_gives_the_catalytic_shares_and_houben_and_dodds_recent_infections():
    given = table(year=[1990, 2000, 2010], risk=-np.expm1(-0.02))
    result = fit_risks(given, population=PEOPLE, at=2005, methods=["least-squares"])
    keys = {"year": 2005, "scenario": "continues"}
    now, earlier = 0.02 * AGES, 0.02 * np.maximum(AGES - 2, 0)
    first = np.exp(-earlier) - np.exp(-now)
    for name, shares in {
        "infected": -np.expm1(-now),
        "recently_first_infected": first,
        "recently_infected": 0.21 * (now - earlier) + 0.79 * first,
    }.items():
        assert one(result, name, age=None, **keys).estimate == approx(10_000 * shares.sum(), 1e-4)
        assert one(result, name, age="0-4", **keys).estimate == approx(
            10_000 * shares[:5].sum(), 1e-4
        )
    assert one(result, "infected_share", age=None, **keys).estimate == approx(
        -np.expm1(-now).mean(), 1e-4
    )
    assert any("not still infected" in sentence for sentence in result.to_dict()["summary"])


def test_a_surveys_own_ages_get_back_its_prevalence():
    survey = table(
        year=2000.5, age=["0-4", "5-14", "15-24"], tested=10**6, positive=[25_000, 120_000, 290_000]
    )
    result = fit_survey(survey, population=PEOPLE, at=2000, methods=[ML])
    for fitted in rows(result, "prevalence").itertuples():
        share = one(result, "infected_share", age=fitted.age, scenario="continues")
        assert share.year == 2000 and share.estimate == approx(fitted.estimate, rel=0.01)


def test_age_weights_of_one_change_nothing_and_others_apply_at_the_age_of_exposure():
    risk, people = np.geomspace(0.05, 0.001, 120)[None], np.ones(105)
    assert counted(risk, np.ones((1, 105)), people) == approx(counted(risk, None, people))
    adults_only = counted(risk, 1.0 * (np.arange(105) >= 15)[None], people)[0, 0]
    assert not adults_only[:2].any() and adults_only[2] > 0


def test_ohmoris_decades_follow_each_cohort_and_leave_the_yearly_series_alone():
    result = project_eradication(risk=0.04, declines=[(1947, 0.10)], population=PEOPLE)
    risks = 0.04 * 0.9 ** np.maximum(np.arange(1900, 1971) - 1947, 0)
    escaped = [np.prod(1 - risks[-1 - age : -1]) * (1 - risks[-1]) ** 0.5 for age in range(25, 35)]
    found = one(result, "decade_infected_share", year=1970, age="25-34", scenario="continues")
    assert found.estimate == approx(1 - np.mean(escaped))
    yearly = one(result, "infected_share", year=1970, scenario="continues").estimate
    total = one(result, "decade_infected", year=1970, scenario="continues").estimate
    assert total / 800_000 == approx(yearly, rel=0.005)
