import tracemalloc

import numpy as np
import pytest
from pytest import approx

from estimation import InputError, fit_survey, project_eradication
from estimation.eradication.model import LEAD_IN, infected_share
from estimation.eradication.options import Future
from estimation.eradication.walks import drift
from tests.support import ML, OKINAWA, checks, covers, external, one, rows, table

STEADY, SLOWER = ["1947:0.10"], ["1947:0.10", "1977:0.05"]
WEIGHTS = "example:japan_1930s_tuberculin"


def ohmori(declines=SLOWER, **options):
    return project_eradication(risk=0.04, declines=declines, **{"country": "Japan"} | options)


def year(result, method=None, scenario="continues"):
    return one(result, "eradication_year", method, scenario=scenario)


@pytest.mark.parametrize(
    ("declines", "weights", "held", "projected"),
    [(STEADY, None, 2048, 2057), (SLOWER, None, 2058, 2068), (SLOWER, WEIGHTS, 2059, 2070)],
)
def test_ohmoris_scenarios_match_the_check_years(declines, weights, held, projected):
    assert year(ohmori(declines, age_weights=weights, hold_population=2010)).estimate == held
    assert year(ohmori(declines, age_weights=weights)).estimate == projected


def test_shares_infected_match_the_checks():
    shares = rows(ohmori(), "infected_share", scenario="continues").set_index("year").estimate
    assert shares[[1950, 1990, 2020]].tolist() == approx([0.545, 0.301, 0.143], abs=5e-4)
    held = one(ohmori(hold_population=2010), "infected_share", scenario="continues", year=2020)
    assert held.estimate == approx(0.118, abs=5e-4)


def test_weights_from_the_1930s_match_the_checks_and_can_be_given_directly():
    result = ohmori(age_weights=WEIGHTS)
    weights = result.tables["age_weights"][["age", "weight"]]
    assert (4 * weights.weight).tolist() == approx([2.78, 3.28, 1.81, 9.22, 7.91, 7.05], abs=0.005)
    assert year(ohmori(age_weights=weights)).estimate == year(result).estimate


def test_fitted_curves_match_the_check_years(okinawa):
    assert year(okinawa, "styblo").estimate == approx(2057, abs=1)
    ages = np.arange(1.0, 31)
    exposure = np.exp(-0.112 * 68 + 2.06) * np.expm1(0.112 * ages) / 0.112
    printed = table(age=ages, prevalence=1 - np.exp(-exposure))
    result = fit_survey(printed, year=1968, exact_ages=True, methods=[ML], country="JPN")
    assert year(result).estimate == approx(2055, abs=1)


def test_both_routes_of_the_projection_equal_the_papers_product():
    rng = np.random.default_rng(1)
    risk, weights = rng.uniform(0, 0.05, (2, LEAD_IN + 3)), rng.uniform(0.5, 2, (2, LEAD_IN))
    structure = rng.dirichlet(np.ones(LEAD_IN), 3)
    for given, w in ((weights, weights[1]), (None, np.ones(LEAD_IN))):
        now = LEAD_IN + 2
        by_age = [1 - np.prod(1 - w[:j] * risk[1, now - j : now]) for j in range(LEAD_IN)]
        assert infected_share(risk, structure, given)[1, 2] == approx(structure[2] @ by_age)


def test_scenarios_come_in_order_and_uncertainty_is_carried_through():
    result = ohmori(["1947:0.10", "1977:0.05:0.02"])
    assert rows(result, "eradication_year").scenario.tolist() == [
        "continues",
        "slows",
        "predictive",
    ]
    continues = year(result)
    assert continues.lower < continues.estimate == 2068 < year(result, scenario="slows").lower
    chance = rows(result, "probability_eradicated", scenario="continues").set_index("year").estimate
    assert chance.is_monotonic_increasing and chance[2067] < 0.5 < chance[2068]
    # The lower limit is the year that the decline's own upper limit gives.
    assert continues.lower == approx(year(ohmori(["1947:0.10", "1977:0.0892"])).estimate, abs=1)


def test_not_by_2100_is_a_result():
    result = ohmori(["1947:0.01"])
    assert np.isnan(year(result).estimate) and result.ok
    assert "not reached by 2100" in " ".join(repr(result).split())


def test_the_flat_past_is_stated_and_changeable(okinawa):
    assert any("flat before 1938" in text for text in okinawa.assumptions)
    later = fit_survey(OKINAWA, country="Japan", methods=[ML], flat_before=1960)
    assert year(later).estimate < year(okinawa, ML).estimate
    assert "no longer agrees" in checks(later, "eradication", "warn")[0].message


def test_own_population_gives_the_closed_form():
    people = table(age=["0-49", "50-99"], population=[500, 500])
    result = project_eradication(risk=0.02, declines=[(2000, 0.0)], population=people)
    expected = np.mean(1 - 0.98 ** np.arange(100))
    assert one(result, "infected_share", scenario="continues", year=2020).estimate == approx(
        expected
    )


def test_4000_draws_stay_under_500_mb():
    tracemalloc.start()
    ohmori(["1947:0.10:0.01"], age_weights=WEIGHTS, draws=4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * 2**20


@pytest.mark.parametrize("name", ["South Korea", "Republic of Korea", "kr", "KOR", "410"])
def test_a_country_goes_by_any_of_its_names(name):
    assert "Republic of Korea" in ohmori(country=name, draws=40).assumptions[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"country": "Japn"}, "Did you mean 'Japan'"),
        ({"country": None}, "country=NAME or population"),
        ({"declines": ["1947:10"]}, "write 1947:0.10"),
        ({"declines": ["1947:0.1", "1947:0.2"]}, "only once"),
        ({"hold_population": 1900}, "from 1950 to 2100"),
        ({"country": None, "population": table(age=["0-4"], population=[1])}, "whole population"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        ohmori(**options)


def test_a_dip_before_a_rise_is_not_eradication():
    result = project_eradication(risk=0.0002, declines=["1990:-0.08"], country="Kenya")
    shares = rows(result, "infected_share", scenario="continues").estimate
    assert (shares.diff() < 0)[shares < 0.01].any() and shares.iloc[-1] > 0.5
    assert np.isnan(year(result).estimate)


def test_predictive_holds_the_truth_when_only_children_were_surveyed():
    truth = one(ohmori(), "infected_share", scenario="continues", year=2017).estimate
    ages = np.arange(6.0, 15)
    risk = 0.04 * 0.9**30 * 0.95 ** (2017 - np.arange(1, 15) - 1977)
    shares = -np.expm1(np.log1p(-risk).cumsum())[5:]
    children = table(year=2017, age=ages, tested=10**5, positive=(10**5 * shares).round())
    result = fit_survey(children, exact_ages=True, country="Japan")
    continues, predictive = (
        one(result, "infected_share", "bayes", scenario=scenario, year=2017)
        for scenario in ("continues", "predictive")
    )
    assert continues.upper < truth / 3 and covers(predictive, truth)
    assert covers(predictive, continues.estimate)
    assert "Only predictive" in checks(result, "unobserved_past", "warn")[0].message
    assert "a past that was not surveyed" in " ".join(result.to_dict()["details"])
    fixed = fit_survey(children, exact_ages=True, country="Japan", flat_before=2003)
    assert one(fixed, "infected_share", "bayes", scenario="predictive", year=2017).upper < truth / 3


@pytest.mark.external
def test_the_dutch_interval_holds_a_flat_past_and_a_trend_run_back():
    path = external("netherlands_tuberculin.csv")
    result, run_back = (
        fit_survey(path, country="NL", methods=["bayes"], curves=["exponential"], flat_before=year)
        for year in (None, 1910)
    )
    assert year(result).estimate == 2024
    assert (year(run_back).lower, year(run_back).upper) == (2026, 2027)
    predictive = year(result, scenario="predictive")
    assert covers(predictive, 2024) and covers(predictive, 2026)
    assert "from 2024 to 2026" in checks(result, "unobserved_past", "warn")[0].message


def test_the_walk_has_its_stated_limit(okinawa):
    strays = drift(Future(), 20_000, 200, np.random.default_rng(1))
    assert strays[:, [0, -1]].std(axis=0) == approx([0.01, 0.036], abs=0.001)
    assert any("never passes 0.036" in text for text in okinawa.assumptions)
    assert one(okinawa, "infected_share", "bayes", scenario="predictive", year=2100).upper < 0.01


def test_a_share_that_never_reached_the_threshold_has_no_year_in_the_report():
    result = project_eradication(risk=0.0001, declines=[(2000, 0.05)], country="Japan", draws=100)
    assert result.to_dict()["summary"][0].startswith("There is no year of eradication to give")
    assert "2009" not in repr(result)
