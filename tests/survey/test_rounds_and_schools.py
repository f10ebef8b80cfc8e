"""Tuberculin surveys as they are done. The design-based values are those of R's `svyglm`."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks.calibration import tuberculin
from estimation import InputError, fit_risks, fit_survey, load_result
from tests.support import CASES, ML, OKINAWA, checks, covers, first_sentence, one, rows, width

FOLDER = CASES / "tuberculin"
SCHOOLS = {"columns": {"cluster": "school"}}
BOTH = [ML, "bayes"]


def fit(name, **options):
    return fit_survey(FOLDER / name, **options)


def lead(result):
    return " ".join(result.to_dict()["summary"])


def kind(result):
    return result.tables["leading"].kind.item()


def limits(row):
    return row.estimate, row.lower, row.upper


@pytest.fixture(scope="module")
def two_rounds():
    return fit("two_rounds.csv", **SCHOOLS)


@pytest.fixture(scope="module")
def cross_reactions():
    return fit("cross_reactions.csv", mirror_at=17, methods=[ML], **SCHOOLS)


@pytest.mark.parametrize(
    ("year", "share", "effect", "risk", "error"),
    [(2000, 0.10648, 5.19, 0.01407, 0.0991), (2010, 0.07762, 4.56, 0.01007, 0.1029)],
)
def test_each_round_agrees_with_svyglm(two_rounds, year, share, effect, risk, error):
    of_round = {"year": year, "age": None}
    assert one(two_rounds, "observed_prevalence", **of_round).estimate == approx(share, abs=1e-5)
    assert one(two_rounds, "design_effect", **of_round).estimate == approx(effect, abs=0.005)
    found = one(two_rounds, "round_risk", "design", year=year)
    assert found.estimate == approx(risk, abs=1e-5)
    log_width = np.log(np.log1p(-found.upper) / np.log1p(-found.lower))
    assert log_width / 2 / stats.t.ppf(0.975, 49) == approx(error, rel=0.01)
    entry = two_rounds.tables["rounds"].set_index("year").loc[year]
    assert entry.dated == approx(year - 4, abs=0.05)
    by_kish = (effect - 1) / (entry.tested / entry.clusters - 1)
    assert one(two_rounds, "icc", year=year).estimate == approx(by_kish, rel=0.15)


def test_the_latest_round_and_the_decline_lead(two_rounds, tmp_path):
    decline = one(two_rounds, "decline_between_rounds", "design")
    assert decline.estimate == approx(0.0332, abs=5e-5)
    # The outside limits, 0.57 and 5.99%, are the normal's. Ours are Student's, on 98 df.
    margin = (np.log1p(-0.0057) - np.log1p(-0.0599)) / 1.96 * stats.t.ppf(0.975, 98)
    assert np.log1p(-decline.lower) - np.log1p(-decline.upper) == approx(margin, rel=0.01)
    assert "2010 round gives an annual risk of infection of 1.0%" in first_sentence(two_rounds)
    assert "falling by 3.3%" in first_sentence(two_rounds)
    assert "not for differences between whole rounds" in lead(two_rounds)
    assert "rounds" in two_rounds.figures()
    two_rounds.save(tmp_path)
    assert lead(load_result(tmp_path)) == lead(two_rounds)


def test_rounds_can_be_set_aside():
    pooled = fit("two_rounds.csv", columns={"cluster": "school", "round": ""}, methods=[ML])
    assert kind(pooled) == "average" and "1.2%" in first_sentence(pooled)


def test_schools_are_suggested_and_their_spread_is_not_in_the_headline():
    result = fit("two_rounds.csv", methods=[ML])
    assert "--column cluster=school" in lead(result) and "spans" not in lead(result)


def test_three_rounds_without_counts():
    result = fit("three_rounds.csv", methods=[ML])
    assert rows(result, "round_risk").estimate.tolist() == approx([0.040, 0.027, 0.022], abs=5e-4)
    risks = -np.log1p(-np.array([0.2, 0.14, 0.115]))
    line = stats.linregress([2000, 2005, 2010], np.log(risks))
    margin = stats.t.ppf(0.975, 1) * line.stderr
    by_student = -np.expm1(line.slope + np.array([0, margin, -margin]))
    assert limits(one(result, "decline_between_rounds")) == approx(by_student, rel=1e-3)
    assert "falling by 5.8% a year" in first_sentence(result)


def test_the_rounds_variation_reaches_every_method_and_the_eradication_year():
    options = {"country": "Japan", "methods": ["least-squares", *BOTH], "draws": 1000}
    options["threshold"] = 0.05
    result = fit("noisy_rounds.csv", **SCHOOLS, **options)
    between = one(result, "decline_between_rounds")
    assert limits(between) == approx((0.058, 0.038, 0.078), abs=5e-4)
    for method in options["methods"]:
        decline = one(result, "annual_decline", method)
        assert covers(decline, 0.0676) and 0.9 < width(decline) / width(between) < 1.3
    unrounded = {"cluster": "school", "round": ""}
    without = fit("noisy_rounds.csv", columns=unrounded, curves=["exponential"], **options)
    for method in BOTH:
        years = [
            one(r, "eradication_year", method, scenario="continues") for r in (result, without)
        ]
        assert years[0].estimate - years[0].lower > 1.5 * (years[1].estimate - years[1].lower)


def test_fieldwork_across_new_year_is_one_round():
    result = fit("across_new_year.csv", columns={"year": "date"}, methods=[ML])
    assert len(result.tables["rounds"]) == 1 and kind(result) == "average"
    assert "--column cluster=SchoolCode" in lead(result) and "spans" not in lead(result)


def test_rounds_of_two_years_each_are_known_by_their_schools_or_their_names():
    data = pd.read_csv(FOLDER / "two_rounds.csv")
    data["Runde"] = data.year.map({2000: "first", 2010: "second"})
    data["year"] += data.school.str[-1].isin(["1", "2"])
    for columns in ({"cluster": "school"}, {"round": "Runde"}):
        result = fit_survey(data, columns=columns, methods=[ML])
        assert result.tables["rounds"].year.tolist() == [2000, 2010]


def test_a_stated_design_effect_multiplies_the_variance():
    two_rows = pd.read_csv(FOLDER / "clustered_totals.csv").groupby("year", as_index=False).sum()
    two_rows["age"] = "6-9"
    plain, stated = (fit_survey(two_rows, design_effect=n, methods=BOTH) for n in (None, 4))
    for quantity, method in [("decline_between_rounds", "design"), *(("s", m) for m in BOTH)]:
        ratio = width(one(stated, quantity, method)) / width(one(plain, quantity, method))
        assert ratio == approx(2, rel=0.1)
    assert stated.tables["survey"].tested.sum() == two_rows.tested.sum()
    assert covers(one(fit("clustered_totals.csv", design_effect=5), "annual_decline", ML), 0.0296)
    with pytest.raises(InputError, match="names the clusters"):
        fit("two_rounds.csv", design_effect=2, **SCHOOLS)


@pytest.mark.parametrize("dropped", [[], ["tested"]])
def test_a_tables_own_limits_give_its_precision(dropped):
    data = pd.read_csv(FOLDER / "published_limits.csv").drop(columns=dropped)
    result = fit_survey(data, methods=BOTH)
    for row in (one(result, "decline_between_rounds"), one(result, "annual_decline", "bayes")):
        assert (row.lower, row.upper) == approx((-0.065, 0.03), abs=0.005)
    assert ("tested" in result.tables["survey"]) == (not dropped)


def test_limits_that_are_of_ages_or_are_binomial_change_nothing():
    data = pd.read_csv(FOLDER / "unequal_risk.csv")
    share = data.positive / data.tested
    margin = 1.96 * np.sqrt(share * (1 - share) / data.tested)
    plain = limits(one(fit_survey(data, methods=[ML]), "s"))
    for lower, upper in ((5 * data.index, 5 * data.index + 4), (share - margin, share + margin)):
        result = fit_survey(data.assign(lower=lower, upper=upper), methods=[ML])
        assert limits(one(result, "s")) == approx(plain)


def test_the_decline_between_two_published_risks():
    result = fit_risks(FOLDER / "two_risks.csv")
    between = one(result, "decline_between_rounds", "least-squares")
    assert limits(between) == approx((0.067, 0.060, 0.074), abs=0.001)
    assert "from 2.0% to 1.0%, falling by 6.7%" in first_sentence(result)
    without_limits = pd.read_csv(FOLDER / "two_risks.csv").drop(columns=["lower", "upper"])
    assert rows(fit_risks(without_limits), "decline_between_rounds").empty


@pytest.mark.parametrize("times", [1, 100])
def test_one_row_has_the_binomial_interval_by_bayes_too(times):
    data = pd.read_csv(FOLDER / "one_row_each.csv")
    data[["tested", "positive"]] *= times
    result = fit_survey(data, by=["district"], methods=BOTH)
    for quantity, group in (("risk", "district=North"), ("risk_ratio", "district=South")):
        by_likelihood, by_bayes = (one(result, quantity, method, group=group) for method in BOTH)
        assert width(by_bayes) == approx(width(by_likelihood), rel=0.1)


def test_a_prior_on_the_scatter_is_used_if_given_and_unlike_widths_are_named():
    two_rows = pd.DataFrame({"year": [2000, 2010], "age": "6-9", "tested": 9000})
    two_rows["positive"] = [900, 650]
    assert checks(fit_survey(two_rows, methods=BOTH), "methods_agree", "pass")
    (unlike,) = checks(fit_survey(two_rows, priors={"scatter": 0.25}), "methods_agree", "warn")
    assert "the interval of bayes is" in unlike.message


def test_with_eight_schools_bayes_is_near_the_likelihood():
    result = fit("eight_schools.csv", methods=BOTH, **SCHOOLS)
    by_likelihood, by_bayes = (one(result, "s", method) for method in BOTH)
    assert width(by_bayes) == approx(width(by_likelihood), rel=0.3)


def test_pooled_estimates_lead():
    result = fit("small_district.csv", by=["district"], pool=True)
    smallest = one(result, "pooled_risk", "bayes", group="district=E")
    assert f"pooled annual risk of infection runs from {smallest.estimate:.2%}" in lead(result)
    assert "groups" in result.figures()


def test_the_risk_by_cut_off_mirror_and_mixture(cross_reactions):
    mirror = one(cross_reactions, "infected_prevalence", "mirror")
    assert mirror.estimate == approx(0.05433, abs=1e-5)
    assert width(mirror) / 2 / stats.t.ppf(0.975, 59) == approx(0.0036, abs=1e-4)
    risk = one(cross_reactions, "induration_risk", "mirror")
    assert limits(risk) == approx((0.00695, 0.0060, 0.0079), abs=1e-4)
    assert covers(one(cross_reactions, "induration_risk", "mixture"), 0.0070)
    assert checks(cross_reactions, "mixture_fit", "pass")
    assert "1.44% by cut-off, 0.70% by mirror" in lead(cross_reactions)


@pytest.mark.parametrize("method", ["mirror", "mixture"])
def test_the_curves_can_use_the_mirror_or_the_mixture(cross_reactions, method):
    result = fit("cross_reactions.csv", mirror_at=17, infected_by=method, methods=BOTH, **SCHOOLS)
    beside = limits(one(cross_reactions, "induration_risk", method))
    for by in BOTH:
        assert limits(one(result, "average_risk", by)) == approx(beside, rel=0.05)
    assert f"by the {method} method" in lead(result)


def test_the_mirror_keeps_its_total_where_each_child_has_an_exact_age():
    people = pd.read_csv(FOLDER / "cross_reactions.csv").head(1500)
    people["age"] += np.random.default_rng(0).integers(1, 50, len(people)) / 50
    result = fit_survey(people, mirror_at=17, infected_by="mirror", by=["bcg_scar"], methods=[ML])
    for scar, alike in people.groupby("bcg_scar"):
        found = one(result, "observed_prevalence", group=f"bcg_scar={scar}", age=None)
        assert found.estimate == approx((1 + np.sign(alike.induration - 17)).mean(), rel=0.01)


def test_a_mixture_that_does_not_fit_says_so_and_clean_readings_agree():
    rng = np.random.default_rng(1)
    clean = [np.zeros(6000), rng.gamma(4, 1, 600), rng.normal(17, 3, 900)]

    def fitted(parts, **options):
        people = pd.DataFrame({"induration": np.concatenate(parts).round()})
        return fit_survey(people, year=2010, age="6-9", methods=[ML], **options)

    right = fitted(clean)
    assert checks(right, "mixture_fit", "pass") and checks(right, "readings_agree", "pass")
    three_humps = [*clean, rng.normal(28, 1.5, 500)]
    assert checks(fitted(three_humps), "mixture_fit", "warn")
    assert not fitted(three_humps, infected_by="mixture").ok


def test_the_risk_with_and_without_a_scar(cross_reactions):
    people = pd.read_csv(FOLDER / "cross_reactions.csv")
    coverage = one(cross_reactions, "bcg_coverage").estimate
    assert coverage == approx((people.bcg_scar == "yes").mean())
    alone = fit("cross_reactions.csv", where=["bcg_scar=no"], methods=[ML], **SCHOOLS)
    without = one(cross_reactions, "risk_by_scar", scar="no")
    assert limits(without) == approx(limits(one(alone, "average_risk")), rel=0.005)
    assert "includes the 70.0% with a BCG scar" in lead(cross_reactions)
    assert "without a BCG scar only" in lead(alone)


def test_a_column_of_scars_can_still_be_a_risk_factor_and_odd_codes_are_named():
    counts = pd.DataFrame({"year": 2010, "age": [6, 8, 6, 8], "tested": 900})
    counts["positive"] = [40, 55, 80, 105]
    result = fit_survey(counts.assign(bcg=[0, 0, 1, 1]), adjust=["bcg"], methods=[ML])
    assert one(result, "adjusted_risk_ratio", group="bcg=1").estimate == approx(2, rel=0.05)
    coded = counts.assign(bcg=[2, 2, 1, 1])
    assert "bcg:2=no" in checks(fit_survey(coded, methods=[ML]), "input", "warn")[0].message
    recoded = fit_survey(coded, reading={"recode": ["bcg:2=no"]}, methods=[ML])
    assert one(recoded, "bcg_coverage").estimate == 0.5


def test_one_round_of_adolescents_shows_no_trend():
    result = fit("adolescents.csv", country="India", methods=[ML], **SCHOOLS)
    assert kind(result) == "average" and "cannot show a trend in time" in lead(result)
    assert "falling" not in lead(result) and one(result, "annual_decline").lower > 0
    assert len(rows(result, "eradication_year")) and "stand further down" in lead(result)
    assert not any("radication" in figure["label"] for figure in result.to_dict()["key_figures"])


def test_one_surveys_trend_comes_with_its_other_readings(okinawa):
    assert "cannot tell a change over time from a change with age" in lead(okinawa)
    assert "coefficient of variation" in repr(fit_survey(OKINAWA, methods=[ML]))

    ages = np.arange(2, 60, 4.0)
    cumulative = 0.005 * np.expm1(0.05 * ages) / 0.05
    table = pd.DataFrame({"year": 2010, "age": ages, "tested": 10**6})
    table["positive"] = (10**6 * (1 - 1 / (1 + cumulative))).round()  # gamma hazards with a CV of 1
    result = fit_survey(table, exact_ages=True, methods=[ML])
    assert one(result, "decline_if_unequal", cv=1.0).estimate == approx(-np.expm1(-0.05), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("cell", tuberculin.CELLS[:-2], ids=lambda cell: cell.name)
def test_a_slice_of_the_calibration(cell):
    """With a true coverage of 95%, more than 4 misses in 20 has a chance of 0.3%."""
    records = pd.DataFrame(record for seed in range(20) for record in cell.run(seed))
    assert (records.groupby(["method", "quantity"]).covered.sum() >= 16).all()
