"""`estimate risk`: the regression, the reading of published tables, and the checks."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from estimation import InputError, fit_risks, fit_survey, inspect_table, load_result
from tests.support import (
    CASES,
    SURVEY_CSV,
    checks,
    covers,
    external,
    first_sentence,
    one,
    rows,
    table,
    troubles,
    width,
)

LS = "least-squares"
PUBLISHED = CASES / "survey" / "published_risks.csv"
YEARS = np.arange(1960, 2011, 5)


def steady(noise=0.05, seed=1, **columns):
    logs = np.log(0.03) - 0.05 * (YEARS - 1960)
    risks = -np.expm1(-np.exp(logs + np.random.default_rng(seed).normal(0, noise, len(YEARS))))
    return table(year=YEARS, risk=risks, **columns)


def line(data, **options):
    return fit_risks(data, methods=[LS], **options)


def doubts(result):
    return " ".join(check.message for check in checks(result, "input", "warn"))


def test_the_unweighted_line_is_ordinary_least_squares_with_students_interval():
    result, given = fit_risks(PUBLISHED), pd.read_csv(PUBLISHED)
    assert one(result, "s", LS).estimate == approx(-0.07092, abs=1e-5)
    assert one(result, "c", LS).estimate == approx(1.0637, abs=1e-4)
    outside = stats.linregress(given.year, np.log(-np.log1p(-given.ARI / 100)))
    assert width(one(result, "s", LS)) == approx(2 * stats.t.ppf(0.975, 6) * outside.stderr, 0.01)
    assert one(result, "risk", "bayes", year=1995).estimate == approx(0.0034, abs=1e-4)
    assert not troubles(result) and "falling by 6.8%" in first_sentence(result)


@pytest.mark.external
@pytest.mark.parametrize(
    ("country", "s", "c"),
    [("JPN", -0.0458, -2.172), ("IND", -0.0051, -3.846), ("CHN", -0.0394, -1.466)],
)
def test_the_weighted_lines_through_houben_and_dodds_points(country, s, c):
    result = line(external("houben_dodd_points.csv"), where={"iso3": country})
    assert one(result, "s").estimate == approx(s, abs=1e-4)
    assert one(result, "c").estimate == approx(c, abs=2e-3)


@pytest.mark.external
def test_the_shares_infected_in_2014_are_near_houben_and_dodds():
    published = {"IND": 0.273, "CHN": 0.267, "IDN": 0.479, "JPN": 0.167, "TZA": None}
    path = external("houben_dodd_points.csv")
    result = fit_risks(
        path, where={"iso3": list(published)}, country_column="iso3", at=2014, draws=1000
    )
    shares = rows(result, "infected_share", "bayes", year=2014, age=None, scenario="predictive")
    shares = shares.set_index("group")
    for country in ("IND", "CHN", "IDN"):
        assert shares.estimate[f"iso3={country}"] == approx(published[country], abs=0.06)
    assert covers(shares.loc["iso3=JPN"], published["JPN"])
    assert "iso3=TZA" in {check.group for check in checks(result, "sources_agree", "warn")}
    assert "iso3=JPN" in {check.group for check in checks(result, "unobserved_past", "warn")}


@pytest.mark.external
def test_korea_and_kuwait_run_as_saved_and_their_totals_count_once():
    korea = line(external("published_risks.csv"), country="Korea, Republic of")
    assert korea.tables["risks"].year.tolist()[::5] == [1965.5 - 1.25, 1995 - 3.75]
    assert "parts of the total" in doubts(korea) and one(korea, "s").upper < 0
    kuwait = line(external("published_risks.csv"), where={"iso3": "KWT"})
    assert 1978.4 not in kuwait.tables["risks"].surveyed.tolist()


def test_a_survey_is_dated_at_mid_life_and_weighted_by_its_binomial_variance():
    given = table(
        year=[1970, 1980, 1990],
        ARI=[2.0, 1.0, 0.5],
        tested=[900, 4000, 2500],
        ages=["5-9", "", "6"],
    )
    points = line(given).tables["risks"]
    assert points.year.tolist() == [1966.25, 1980, 1986.75]
    assert points.dating.tolist() == ["mid-life", "as written", "mid-life"]
    summed = -np.log1p(-0.02) * 7.5
    share = -np.expm1(-summed)
    arm = np.log(np.log1p(-points.upper[0]) / np.log1p(-0.02))
    assert arm == approx(1.96 * np.sqrt(share / ((1 - share) * 900 * summed**2)), rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"ARTI (%)": [2.0, 1.0, 0.5], "lower": [1.6, 0.8, 0.4], "upper": [2.5, 1.25, 0.625]},
        {"ARTI": ["2.0% (1.6-2.5)", "1.0% (0.8 to 1.25)", "0.5% [0.4; 0.625]"]},
        {"risk": [0.02, 0.01, 0.005], "95% CI": ["0.016-0.025", "0.008-0.0125", "0.004-0.00625"]},
        {"risk per 1,000": [20, 10, 5], "log_sd": np.log(1.25) / 1.96},
    ],
)
def test_units_and_limits_are_read_as_papers_write_them(columns):
    points = line(table(year=[1970, 1980, 1990], **columns)).tables["risks"]
    assert points.risk.tolist() == approx([0.02, 0.01, 0.005])
    assert points.upper.tolist() == approx([0.025, 0.0125, 0.00625], rel=0.005)


def test_a_bare_number_that_could_be_either_unit_is_doubted():
    given = table(year=[1970, 1980, 1990], risk=[0.09, 0.05, 0.02])
    assert "read as 9%" in doubts(line(given))
    assert not doubts(line(given, reading={"units": "percent"}))


def test_zeros_repeats_and_totals_are_handled_and_named():
    given = steady(tested=[1010 + 37 * n for n in range(11)], mean_age=8.0)
    total = [1985.2, np.average(given.risk, weights=given.tested), given.tested.sum(), 8.0]
    with_total = pd.concat([given, pd.DataFrame([total], columns=given.columns)])
    for listed, said in (
        (with_total, "total of the other"),
        (pd.concat([given, given[:1]]), "copy"),
    ):
        result = line(listed)
        assert one(result, "s").estimate == approx(one(line(given), "s").estimate)
        assert said in doubts(result)
    twice = line(pd.concat([given, given[:1].assign(risk=0.04)]))
    assert len(twice.tables["risks"]) == 11 and "as one survey" in doubts(twice)
    zero = given.assign(risk=np.r_[given.risk[:10], 0])
    assert line(zero).tables["risks"].risk.iloc[-1] == approx(0.5 / given.tested[10] / 8, rel=1e-3)
    assert "half a person" in doubts(line(zero))
    assert "a zero with no number tested" in doubts(line(zero[["year", "risk"]]))


def test_too_few_points_say_what_is_not_identified():
    single = fit_risks(steady(log_sd=0.1)[:1], country="Japan")
    assert rows(single, "s").empty and rows(single, "infected").empty
    assert "a trend is not identified" in first_sentence(single)
    two = fit_risks(steady()[::10])
    assert np.isnan(one(two, "s", LS).lower) and width(one(two, "s", "bayes")) > 0.01
    assert "scatter" in checks(two, "identification", "warn")[0].message


def test_styblos_ratio_gives_indias_risk_and_its_error_never_averages_out():
    years = np.arange(1990, 2015)
    given = table(year=years, disease_prevalence=195 * np.exp(0.001 * np.sin(years)))
    result = fit_risks(given, smear_positive=0.47108)
    for method in (LS, "bayes"):
        risk = one(result, "risk", method, year=2014)
        assert risk.estimate == approx(0.00527, rel=0.03)
        assert np.log(risk.upper / risk.lower) == approx(3.92 * 0.371, rel=0.06)
    with_hiv = line(given.assign(e_tbhiv_prct=5.0))
    assert one(with_hiv, "risk", year=2014).estimate == approx(0.00527, rel=0.01)
    exact = one(line(given, smear_positive=0.5, ratio=(10, 0)), "risk", year=2014)
    assert (exact.lower, exact.upper) == approx([-np.expm1(-0.00975)] * 2, rel=0.01)


@pytest.mark.parametrize(("factor", "status"), [(1.0, "pass"), (2.5, "warn")])
def test_surveys_and_prevalence_that_disagree_are_flagged(factor, status):
    disease = steady(seed=2).eval(f"disease_prevalence = {factor} * 1e5 * risk / 5.7363 / 0.475")
    result = fit_risks(pd.concat([steady(), disease.drop(columns="risk")]))
    assert [check.status for check in checks(result, "sources_agree")] == [status]
    assert ("disagree" in first_sentence(result)) == (status == "warn")


def test_a_bend_and_a_mistyped_risk_are_flagged_and_the_walk_follows_the_bend():
    assert not troubles(fit_risks(steady()))
    bent = steady().assign(risk=lambda t: t.risk * np.exp(0.07 * np.maximum(YEARS - 1985, 0)))
    assert checks(fit_risks(bent), "fit", "warn")
    walk = fit_risks(bent, curves=["random-walk"])
    for method in (LS, "bayes"):
        assert covers(one(walk, "risk", method, year=2010), 0.03 * np.exp(-2.5 + 1.75))
        assert one(walk, "annual_decline", method).estimate < 0
    slip = steady().assign(risk=lambda t: t.risk.mask(t.year == 1990, t.risk / 10))
    assert "1990" in checks(fit_risks(slip), "influential_row", "warn")[0].message


def test_bayes_agrees_with_the_posterior_summed_on_a_grid():
    given = steady(noise=0.3, log_sd=0.1)[::2]
    s, level, scatter = np.meshgrid(
        np.linspace(-0.12, 0.02, 281),
        np.linspace(-6, -3.5, 101),
        np.linspace(0.005, 2, 120),
        indexing="ij",
    )
    density = (
        stats.norm.pdf(s, 0, 0.15) * stats.norm.pdf(level, -5, 3) * stats.norm.pdf(scatter, 0, 0.5)
    )
    for year, risk in zip(given.year, given.risk, strict=True):
        mean = level + s * (year - 1985)
        density *= stats.norm.pdf(np.log(-np.log1p(-risk)), mean, np.hypot(0.1, scatter))
    marginal = density.sum(axis=(1, 2))
    limits = np.interp(
        [0.025, 0.975], (marginal.cumsum() - marginal / 2) / marginal.sum(), s[:, 0, 0]
    )
    found = one(fit_risks(given, draws=20_000), "s", "bayes")
    assert [found.lower, found.upper] == approx(limits, abs=0.03 * width(found))


def test_countries_are_never_fitted_as_one_and_are_summed_draw_by_draw(tmp_path):
    both = pd.concat([steady(0.3).assign(country="Peru"), steady(0.3, 2).assign(country="Nepal")])
    assert set(rows(line(both), "s").group) == {"country=Peru", "country=Nepal"}
    assert len(line(both, country="PER").tables["risks"]) == len(YEARS)
    result = fit_risks(both, country_column="country", draws=1000)
    for method in (LS, "bayes"):
        counts = rows(result, "infected", method, age=None, scenario="continues").set_index("group")
        parts = counts.drop(index="")
        assert counts.estimate[""] == approx(parts.estimate.sum(), rel=0.02)
        assert width(counts.loc[""]) == approx(np.hypot(*width(parts)), rel=0.15)
    assert first_sentence(result).startswith("In all 2 countries together in 2010")
    result.save(tmp_path)
    assert load_result(tmp_path).to_dict()["summary"] == result.to_dict()["summary"]


def test_a_country_with_too_few_dates_to_wander_is_still_in_the_total():
    too_few = steady()[::5].assign(country="India")
    others = [steady().assign(country=name) for name in ("Peru", "Nepal")]
    options = {"country_column": "country", "curves": ["random-walk"], "draws": 200}
    result = line(pd.concat([too_few, *others]), **options)
    share = one(
        result, "infected_share", group="", age=None, scenario="predictive", curve="random-walk"
    )
    assert f"all 3 countries together in 2010, {share.estimate:.1%}" in first_sentence(result)
    counts = result.estimates.query("quantity == 'infected' and scenario == 'continues'")
    counts = counts[counts.age.isna()].set_index("group").estimate
    assert counts[""] == approx(counts.drop("").sum())


def test_each_command_points_to_the_other(tmp_path):
    with pytest.raises(InputError, match="estimate risk"):
        fit_survey(PUBLISHED)
    (survey := tmp_path / "survey.csv").write_text(SURVEY_CSV)
    with pytest.raises(InputError, match="estimate survey"):
        fit_risks(survey)
    assert inspect_table(PUBLISHED).settings["input"]["kind"] == "risk"


@pytest.mark.parametrize(
    ("columns", "options", "said"),
    [
        ({"lower": 0.5}, {}, "wrong side"),
        ({"mean_age": 300}, {}, "no possible age"),
        ({}, {"at": 2000}, "needs a population"),
        ({}, {"ratio": "high"}, "is not a ratio"),
        ({}, {"to": 1990}, "before the last risk"),
    ],
)
def test_bad_input_is_refused(columns, options, said):
    with pytest.raises(InputError, match=said):
        fit_risks(steady(**columns), **options)
