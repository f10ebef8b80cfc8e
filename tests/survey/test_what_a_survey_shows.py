"""The first sentence is true: age or time, plateaus, single rows, and methods that part."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks.calibration import faults
from benchmarks.calibration.curves import surveyed
from estimation import assess_vaccination, fit_survey, forecast_mortality, simulate_survey
from estimation.options.declaration import flags_of
from estimation.vaccination.options import VaccinationOptions
from tests.support import (
    CASES,
    ML,
    ROOT,
    checks,
    counted,
    external,
    first_sentence,
    one,
    rows,
    table,
    troubles,
)

SURVEYS = CASES / "survey"
SEEDS = range(1, 18)  # the fewest with which even the weakest check must catch its fault once
BAD_LUCK = 0.01  # the most chance that a check, working as it was calibrated, fails its bound


def test_okinawa_states_its_assumption_and_gains_no_warning(okinawa):
    headline, observed, if_age, *_ = okinawa.to_dict()["summary"]
    assert re.search(r"falling by 1.*assuming equal risk at all ages", headline)
    assert "1.6% at age 0-4" in observed and "One survey cannot tell" in if_age
    assert not troubles(okinawa)
    assert not checks(okinawa, "overdispersion")  # there are no counts to test


def test_a_rise_in_one_survey_is_stated_as_age_or_time():
    result = fit_survey(SURVEYS / "age_effect.csv")
    headline = first_sentence(result)
    readings = checks(result, "age_and_time")[0].message
    assert re.match(r"In the youngest children.*one survey cannot tell", headline)
    assert re.search(r"falls by 7.\d% with each year", readings)
    assert troubles(result) == {"age_and_time"}
    assert one(result, "s", ML).estimate == approx(0.08, abs=0.002)


def test_two_identical_surveys_show_no_trend():
    result = fit_survey(SURVEYS / "two_identical_surveys.csv", curves=["exponential"])
    assert re.match(r"Allowing for age.*no clear trend", first_sentence(result))
    assert checks(result, "age_and_time", "warn") and one(result, "s", ML).estimate > 0.02
    assert one(result, "age_adjusted_s", ML).estimate == approx(0, abs=5e-4)
    assert one(result, "age_slope", ML).estimate == approx(-0.08, abs=1e-3)


@pytest.mark.parametrize("name", ["one_outbreak.csv", "reversion.csv"])
def test_a_plateau_has_no_trend(name):
    result = fit_survey(SURVEYS / name)
    assert not re.search("rising|falling", first_sentence(result)) and result.ok
    assert re.search("outbreak.*vaccination.*wane", checks(result, "plateau", "warn")[0].message)


def test_a_plateau_so_flat_that_the_trend_runs_away_is_still_the_answer():
    result = fit_survey(table(year=2020, age=[10, 30, 50], tested=200, positive=[92, 90, 88]))
    assert first_sentence(result).startswith("Of 600 people tested in 2020, 45.0%") and result.ok


def test_waning_explains_its_plateau_and_its_rate_is_shown():
    options = {"curves": ["constant"], "reversion": (0.05, 0.05)}
    result = fit_survey(SURVEYS / "reversion.csv", **options)
    assert one(result, "hazard", ML).estimate == approx(0.10, abs=0.002)
    assert one(result, "reversion", ML).estimate == approx(0.05, abs=0.002)
    assert "Reversion a year" in repr(result) and not troubles(result)


def test_infants_with_maternal_antibody_are_left_out_of_every_fit():
    data = pd.read_csv(SURVEYS / "maternal_antibody.csv")
    result = fit_survey(data)
    assert rows(result, "risk", year=2020).estimate.tolist() == approx([0.015] * 4, abs=5e-4)
    assert "no clear trend" in first_sentence(result) and troubles(result) == {"infants"}
    assert "At age 0, 23.3%" in checks(result, "infants")[0].message
    areas = fit_survey(pd.concat([data.assign(area=1), data[1:].assign(area=2)]), by="area")
    assert one(areas, "risk_ratio", ML).estimate == approx(1)
    assert checks(fit_survey(data.replace({"positive": {70: 3}})), "infants", "pass")


def test_a_row_that_rules_is_named_and_its_misfit_does_not_pass_for_scatter():
    data = pd.read_csv(SURVEYS / "maternal_antibody.csv")[1:].replace({"positive": {9: 90}})
    assert fit_survey(data, methods=[ML]).tables["leading"].kind.item() == "unfit"
    result = fit_survey(data, curves=["exponential"])
    assert {"influential_row", "fit", "posterior_predictive"} <= troubles(result)
    assert re.search(
        r"age 1-2 .*Without it.* 1\.\d+%", checks(result, "influential_row")[0].message
    )
    assert "fits badly" in first_sentence(result)


@pytest.mark.parametrize("curves", [["constant"], ["exponential"]])
def test_no_positives_gives_zero_with_an_exact_limit(curves, tmp_path):
    result = fit_survey(SURVEYS / "no_positives.csv", curves=curves, country="Japan")
    risk = one(result, "risk", ML)
    assert (risk.estimate, risk.lower) == (0, 0) and result.ok
    assert risk.upper == approx(-np.expm1(np.log(0.025) / (300 * 16.5)), rel=1e-3)
    assert "exact 95% upper limit of 0.074%" in first_sentence(result)
    assert result.save(tmp_path).exists()
    half = fit_survey(SURVEYS / "no_positives.csv", sensitivity=0.5, level=0.9)
    assert one(half, "hazard", ML).upper == approx(-2 * np.log(0.05) / 4950, rel=0.01)


def test_too_few_rows_rank_no_curves():
    result = fit_survey(SURVEYS / "one_outbreak.csv", curves=["constant", "exponential"])
    assert rows(result, "aic_difference").empty and "clearly worse" not in repr(result)
    assert "not ranked" in checks(result, "comparison", "warn")[0].message


def calibrated_rate(setting, check):
    """The exact one-sided 95% limits of the share of the calibration's runs that were flagged."""
    calibration = pd.read_csv(ROOT / "docs/calibration/checks.csv", index_col=["Setting", "Check"])
    row = calibration.sort_index().loc[f"checks: {setting}", check]
    flagged = round(float(row.Flagged.removesuffix("%")) / 100 * row.Runs)
    return stats.binomtest(flagged, row.Runs).proportion_ci(0.9)


def alarms_by_check(runs):
    verdicts = pd.concat(pd.DataFrame(run) for run in runs)
    return verdicts.groupby("check").alarm.agg(alarms="sum", runs="size")


@pytest.mark.slow
@pytest.mark.parametrize("fault", faults.FAULTS)
def test_each_check_catches_its_fault(fault):
    names, make = faults.FAULTS[fault]
    runs = [faults.verdicts(make, names, True, seed) for seed in SEEDS]
    for check, alarms, count in alarms_by_check(runs).itertuples():
        fewest = stats.binom.ppf(BAD_LUCK, count, calibrated_rate(fault, check).low)
        assert alarms >= fewest > 0, check


@pytest.mark.slow
@pytest.mark.parametrize("setting", faults.RIGHT)
def test_the_checks_are_quiet_on_a_right_model(setting):
    runs = [faults.verdicts(faults.RIGHT[setting], faults.CHECKS, False, seed) for seed in SEEDS]
    assert all(len(run) >= 5 for run in runs)
    for check, alarms, count in alarms_by_check(runs).itertuples():
        most = stats.binom.ppf(1 - BAD_LUCK, count, calibrated_rate(setting, check).high)
        assert alarms <= most, check


def test_methods_that_part_over_a_prior_say_so():
    data = counted(simulate_survey(risk=0.01, decline=0.06, ages=(0, 29), band=2, people=20_000))
    result = fit_survey(data, priors={"s": (0, 0.002)}, methods=[ML, "bayes"])
    assert "The cause is the priors" in checks(result, "methods_agree", "warn")[0].message


def test_prior_sensitivity_sees_a_limit_move():
    options = {"by": "sex", "fit": (1953, 1967), "to": 1980, "backtest": False}
    options["priors"] = {"slope_wander": 0.01}
    result = forecast_mortality("example:japan_tb_mortality_by_sex", **options)
    for check in checks(result, "prior_sensitivity"):
        median, limit = map(float, re.findall(r"by (\d\.\d\d)", check.message))
        assert check.status == "warn" and median < 0.5 < 1 < limit


@pytest.mark.slow
def test_the_spread_of_groups_is_optimised_and_has_its_interval():
    scores = np.random.default_rng(1).normal(size=24)
    scores = (scores - scores.mean()) / scores.std(ddof=1)
    ages = np.array([2.5, 7.5, 12.5, 17.5])
    for truth in (0.27, 0.33, 0.40):
        shares = -np.expm1(-0.01 * np.outer(np.exp(truth * scores), ages))
        data = table(district=np.repeat(range(24), 4), age=np.tile(ages, 24), tested=10**5)
        data["positive"] = (10**5 * shares).round().ravel()
        result = fit_survey(data, year=2000, by="district", pool=True, methods=[ML], workers=1)
        spread = one(result, "pooled_spread")
        assert spread.estimate == approx(truth, rel=0.03)
        # The profile interval of the SD of 24 normal values.
        assert [spread.lower, spread.upper] == approx([0.7673 * truth, 1.3752 * truth], rel=0.01)


def test_the_roughness_of_a_random_walk_is_estimated_with_its_interval():
    def fitted(bend):
        def hazard(year, age):
            return 0.005 * np.exp(bend * np.abs(year - 1985))

        data = surveyed(hazard, [*range(31)], 20_000, np.random.default_rng(1))
        return one(fit_survey(data, curves=["random-walk"], methods=[ML]), "roughness")

    straight, bent = fitted(0), fitted(0.1)
    assert straight.lower == 0 and straight.upper < bent.lower < bent.estimate < bent.upper


def test_a_vaccinated_population_gives_no_r0_and_only_advice_that_can_be_followed():
    result = assess_vaccination(serosurvey=SURVEYS / "vaccinated.csv", life_expectancy=80)
    assert not result.ok and result.estimates.empty
    assert "no survey from before" in first_sentence(result)
    rough = assess_vaccination(serosurvey=SURVEYS / "age_effect.csv", life_expectancy=80)
    offered = {declared.flag for declared in flags_of(VaccinationOptions)}
    advised = set(re.findall(r"--[a-z0-9-]+", repr(result) + repr(rough)))
    assert rough.ok and {"--age-range", "--r0"} <= advised <= offered
    options = {"serosurvey": SURVEYS / "age_effect.csv", "life_expectancy": 80}
    young = assess_vaccination(age_range=(0, 6), **options)
    assert one(young, "r0").estimate > one(rough, "r0").estimate


@pytest.mark.external
def test_the_dutch_survey_leads_with_the_age_term_and_the_stated_cause_is_the_true_one():
    data = pd.read_csv(external("netherlands_tuberculin.csv"))
    result = fit_survey(data, curves=["exponential"])
    assert re.match(r"Allowing for age.*falling by 10", first_sentence(result))
    assert one(result, "age_adjusted_s", ML).estimate == approx(-0.1121, abs=1e-4)
    assert one(result, "age_slope", ML).estimate == approx(0.1425, abs=2e-4)
    assert "how they weight the rows" in checks(result, "methods_agree", "warn")[0].message
    # Take the cause away, by giving no row more than 50 positives, and the two agree.
    shrink = np.minimum(50 / data.positive.clip(lower=1), 1)
    even = data.assign(tested=(data.tested * shrink).round(), positive=data.positive.clip(upper=50))
    both = rows(fit_survey(even, methods=[ML, "bayes"]), "s").estimate.tolist()
    assert both[0] == approx(both[1], abs=0.003)  # they were 0.014 apart
    assert both[0] == approx(one(result, "s", "bayes").estimate, abs=0.003)
    vague = fit_survey(data, methods=["bayes"], priors={"s": (0, 10), "level": (-5, 100)})
    assert one(vague, "s").estimate == approx(one(result, "s", "bayes").estimate, abs=0.001)
