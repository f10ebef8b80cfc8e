"""Series with a history: a backlog, biased early CD4 counts, and testing that turns fast."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.calibration.hiv import historic_epidemic
from estimation import InputError, estimate_hiv, simulate_hiv
from estimation.hiv import checks as hiv_checks
from estimation.hiv.fitting.progression import Assumption, carry
from estimation.hiv.model.early_years import is_early
from estimation.hiv.model.reports import CD4, Reports
from estimation.hiv.model.stages import Stages, expected
from estimation.inference import progress
from estimation.inference.arrays import NUMPY
from estimation.inference.model import Settings
from tests.support import CASES, ML, checks, covers, external, first_sentence, one, troubles

HIV = CASES / "hiv"
PANDEMIC = (2020, 2021, 2022)


def fit(data, **options):
    return estimate_hiv(data, methods=[ML], **options)


def last_undiagnosed(result):
    return one(result, "undiagnosed", ML, year=result.settings["through"])


def reports_of(first_year, hiv, aids, **others):
    years = first_year + np.arange(len(hiv))
    others = {name: np.array(counts, float) for name, counts in others.items()}
    return Reports(years, np.array(hiv, float), np.array(aids, float), others)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["early_backlog.csv", "late_stage_testing.csv"])
def test_the_first_years_do_not_outvote_the_last(file):
    result = fit(HIV / file)
    assert not troubles(result)
    assert last_undiagnosed(result).estimate == approx(928, rel=0.15)
    assert covers(last_undiagnosed(result), 928)
    assert covers(one(result, "new_infections", year=2018), 400)
    drawn = {line.get_label(): line for line in result.figures()["undiagnosed"].axes[0].lines}
    reported = pd.read_csv(HIV / file).hiv.tolist()[-5:]
    assert drawn["New diagnoses, reported"].get_ydata()[-5:].tolist() == reported
    assert drawn["New diagnoses, fitted"].get_ydata()[-5:] == approx(reported, rel=0.1)


@pytest.mark.slow
def test_plausible_fails_where_one_noise_lets_the_fit_miss_the_last_years():
    result = fit(HIV / "early_backlog.csv", smooth_history=True)
    assert last_undiagnosed(result).estimate == approx(370, abs=1)  # as in 0.2.0
    assert checks(result, "plausible", "fail")


@pytest.mark.external
@pytest.mark.slow
def test_plausible_fails_on_the_earlier_answer_for_new_south_wales():
    result = fit(external("nsw_hiv.xlsx"), smooth_history=True)
    assert last_undiagnosed(result).estimate == approx(289, abs=1)  # as in 0.2.0
    (failure,) = checks(result, "plausible", "fail")
    assert "about 423 people a year" in failure.message and "expects 235" in failure.message


@pytest.mark.external
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "stored"), [("nsw_hiv.xlsx", 935), ("australia_2016_hiv.xlsx", 2757)]
)
def test_the_ecdc_tools_result_workbooks_give_its_undiagnosed(file, stored):
    result = fit(external(file))
    assert result.ok and last_undiagnosed(result).estimate == approx(stored, rel=0.2)


@pytest.mark.slow
def test_a_backlog_is_overcome_without_cd4_counts_too():
    table = historic_epidemic("a backlog", seed=1)
    result = fit(table, counts="exclusive", level=0.99)
    assert result.ok and covers(last_undiagnosed(result), table.true_undiagnosed.iloc[-1])
    assert "early_hiv_noise" in result.settings["priors"]


def test_which_years_are_early():
    def early_years(reports, series="hiv"):
        return reports.years[is_early(reports, series)].tolist()

    steady = [100] * 12
    assert early_years(reports_of(1993, steady, steady)) == [1993, 1994, 1995]
    assert early_years(reports_of(1986, steady, steady))[-1] == 1992  # never the last five
    assert early_years(reports_of(2005, steady, steady)) == []
    late_test = reports_of(2000, [np.nan, *steady[1:]], steady)
    assert early_years(late_test)[-1] == 2005
    sparse = reports_of(2005, steady, steady, **dict.fromkeys(CD4, [2, 2] + [20] * 10))
    assert early_years(sparse, "cd4") == [2005, 2006]


def test_few_first_diagnoses_start_an_epidemic_whenever_aids_was_first_counted():
    aids = [np.nan] * 3 + [30] * 3
    assert reports_of(1981, [3, 9, 12, 15, 12, 11], aids).from_the_start
    assert reports_of(1995, [3, 20, 90, 300, 320, 310], aids).from_the_start
    assert not reports_of(1995, [300] * 6, aids).from_the_start


@pytest.mark.parametrize(
    ("first_year", "hiv", "aids", "warns"),
    [
        (2018, [400, 400, 400, 400, 120], [40, 40, 40, 40, 12], True),  # a part year
        (2018, [400, 400, 400, 400, 200], [40, 40, 40, 40, 38], False),  # fewer tests
        (2017, [400, 400, 400, 300, 90], [40, 40, 40, 40, 12], True),  # a part year after a dip
        (2017, [400, 400, 400, 120, 400], [40, 40, 40, 12, 40], True),  # not the last year
        (2017, [400, 400, 400, 200, 400], [40, 40, 40, 38, 40], False),
        (2010, [1600, 1000, 640, 400, 260], [40, 40, 40, 40, 40], False),  # a steady, fast fall
    ],
)
def test_a_shock_hides_only_a_fall_that_spares_aids(first_year, hiv, aids, warns):
    found = hiv_checks.of_reports(reports_of(first_year, hiv, aids), PANDEMIC)
    assert [check.name for check in found] == (["sudden_fall"] if warns else [])


def test_a_part_year_in_the_pandemic_is_the_headlines_proviso():
    result = estimate_hiv(HIV / "part_year_2022.csv", methods=["tanaka"])
    assert "AIDS fall with them" in checks(result, "sudden_fall", "warn")[0].message
    assert "fully reported" in first_sentence(result)


def test_without_tests_the_wait_follows_from_the_entry_shares_in_closed_form():
    stages = Stages(years=(4, 3, 2, 1), entering=(0.1, 0.2, 0.3, 0.4))
    wait = 2.9 / 12 + 0.1 * 10 + 0.2 * 6 + 0.3 * 3 + 0.4 * 1 + 1 / 12.529101
    untested = [np.zeros((1, 160))] * 4
    assert stages.mean_time_to_diagnosis(*untested)[0, 0] == approx(wait)
    stock = expected(np.ones((1, 160)), untested, stages.kernels(80), NUMPY)["undiagnosed"]
    assert stock[0, -1] == approx(wait, rel=0.005)
    assert stages.tilted(9).entering == approx([0.5, 1 / 9, 1 / 6, 2 / 9])


@pytest.mark.slow
def test_the_entry_shares_move_the_answer_as_their_table_says_and_are_stated():
    table = historic_epidemic("a backlog and biased CD4 counts", seed=1).tail(12)
    usual = fit(table)
    assert any("58%, 23%, 16%, 3%" in sentence for sentence in usual.assumptions)
    assert any("exceed 4 a year" in sentence for sentence in usual.assumptions)
    _, middle, higher = usual.tables["entry_shares"].undiagnosed
    tilted = fit(table, entry_shares=Stages().tilted(1.25).entering)
    assert last_undiagnosed(tilted).estimate - middle == approx(higher - middle, rel=0.3)


def test_entry_shares_must_add_up_and_need_cd4_counts():
    with pytest.raises(InputError, match=r"add up to 1\.5"):
        fit(HIV / "late_start.csv", entry_shares=[0.5, 0.5, 0.25, 0.25])
    result = estimate_hiv("example:japan_hiv_aids", methods=["tanaka"], entry_shares=[0.25] * 4)
    assert "without CD4 counts" in checks(result, "applicability", "warn")[0].message


def test_the_two_doubts_add_in_quadrature():
    def power_law(power, log_sd):
        multiples = (0.8, 1.0, 1.25)
        fits = [{"undiagnosed": np.array([[multiple**power]])} for multiple in multiples]
        return Assumption(multiples, fits, log_sd)

    assumptions = {"pace": power_law(1, 0.3), "entry_odds": power_law(2, 0.2)}
    moved, _ = carry(assumptions, {"undiagnosed": np.ones((20_000, 1))}, Settings())
    assert np.log(moved["undiagnosed"]).std() == approx(0.5, rel=0.02)


def test_an_answer_so_far_heads_each_status():
    heard = []
    with progress.listening(lambda text, share: heard.append(text)):
        with progress.headed("900 undiagnosed"):
            progress.status("sampling")
        progress.status("writing")
    assert heard == ["900 undiagnosed; sampling", "writing"]


def test_the_simulator_has_a_backlog_and_biased_cd4_counts():
    infections = [40_000, 0, 0, 0]
    table = simulate_hiv(
        infections=infections, testing=[0, 0.1, 0.1, 0.1], backlog=0.4, incubation_median=100
    )
    rates = -np.diff(np.log(table.true_undiagnosed))
    assert rates == approx([0.5, 0.3, 0.2], rel=0.05)
    counted = [[0, 0, 0, 1]] * 2 + [[1, 1, 1, 1]] * 2
    table = simulate_hiv(infections=infections, stage_testing=[1] * 4, cd4_known=counted)
    assert not table.cd4_1[:2].any() and table.cd4_4.all()
    assert table[list(CD4)].sum(axis=1)[2:].equals((table.hiv - table.concurrent)[2:])


@pytest.mark.parametrize(("smooth_history", "first_year"), [(False, 1985), (True, 1982)])
def test_future_reports_are_not_forecast_from_before_the_test(smooth_history, first_year):
    table = pd.DataFrame({"year": range(1982, 2002), "hiv": [60, 80, 90] + [100] * 17, "aids": 50})
    result = estimate_hiv(
        table, methods=["tanaka-bayes"], counts="exclusive", smooth_history=smooth_history
    )
    fitted = result.posterior["observed_data"]["future_hiv_counts"]
    assert len(fitted) == 2002 - first_year
    assert any("after 1984" in sentence for sentence in result.assumptions) != smooth_history
