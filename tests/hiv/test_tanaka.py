import numpy as np
import pytest
from pytest import approx

from estimation import InputError, estimate_hiv
from tests.support import checks, covers, one, rows, table

JAPAN = "example:japan_hiv_aids"
# Tanaka 2009, Table 1 from 1994, and its addendum.
TABLE = {
    "undetected": [2875, 3073, 3245, 3413, 3625, 3794, 3963, 4158, 4410, 4667, 4910, 5209, 5510, 5840],
    "detected": [1441, 1718, 2094, 2436, 2835, 3285, 3681, 4102, 4274, 4637, 5119, 5674, 6250, 6935],
    "future_detected": [1904, 2139, 2330, 2558, 2830, 3070, 3456, 3782, 4210, 4725, 5228, 5812, 6424, 7067],
    "infected": [6220, 6930, 7669, 8407, 9290, 10149, 11100, 12042, 12894, 14029, 15257, 16695, 18184, 19842],
    "new_infections": [710, 739, 738, 883, 859, 951, 942, 852, 1135, 1228, 1438, 1489, 1658],
}  # fmt: skip
ADDENDUM = {
    "undetected": [2875, 3073, 3245, 3413, 3613, 3769, 3924, 4105, 4342, 4582, 4809, 5090, 5371, 5681, 6022],
    "detected": [*TABLE["detected"], 7639],
    "future_detected": [1904, 2139, 2330, 2558, 2830, 3064, 3436, 3740, 4138, 4613, 5066, 5591, 6130, 6686, 7354],
    "infected": [6220, 6930, 7669, 8407, 9278, 10118, 11041, 11947, 12753, 13833, 14994, 16355, 17751, 19301, 21015],
    "new_infections": [710, 739, 738, 871, 840, 924, 906, 806, 1079, 1161, 1359, 1396, 1550, 1713],
}  # fmt: skip


def tanaka(data=JAPAN, **options):
    return estimate_hiv(data, methods=["tanaka"], **options)


@pytest.mark.parametrize(("through", "printed", "within"), [(2007, TABLE, 1), (2008, ADDENDUM, 3)])
def test_every_cell_of_the_paper(through, printed, within):
    result = tanaka(through=through)
    for quantity, values in printed.items():
        assert rows(result, quantity).estimate.tolist()[-len(values) :] == approx(
            values, abs=within
        )


def test_the_papers_ratios_and_what_really_followed():
    result = tanaka(through=2007, deaths=838)
    expected = {
        "detected_share": 0.35,
        "aids_share": 418 / 738,
        "living": 25_963,
        "infected_in_hindsight": 16_192,
    }
    for quantity, value in expected.items():
        assert one(result, quantity, year=2007).estimate == approx(value, rel=2e-3)
    early = tanaka(through=2007, testing_weights=[0.8, 0.6, 0.4, 0.3, 0.2, 0.1])
    assert one(early, "future_detected", year=2007).estimate == approx(3329, abs=1)


def test_steady_reports_have_a_closed_form_for_any_window():
    steady = table(year=range(2000, 2010), hiv=100, aids=20)
    result = tanaka(steady, window=4, hiv_growth=0, aids_growth=0)
    assert one(result, "infected", year=2009).estimate == approx(4 * 20 + 4 * 100 + 1.5 * 100)


def test_growth_that_recent_reports_contradict_is_flagged():
    assert not checks(tanaka(through=2007), "growth", "warn")
    assert len(checks(tanaka(), "growth", "warn")) == 2


def test_only_years_that_need_future_reports_are_marked_and_uncertain():
    result = estimate_hiv(JAPAN, through=2007, methods=["tanaka-bayes"])
    total = rows(result, "infected").set_index("year")
    assert total.projected.eq(total.index > 1997).all()
    assert (total.upper > total.lower).eq(total.projected).all()
    assert total.estimate[1994] == approx(6220, abs=1) and covers(total.loc[2007], 16_192)


def test_cumulative_counts_get_a_warning():
    counts = np.cumsum([5, 9, 7, 12, 10, 8, 9])
    result = tanaka(table(year=range(2000, 2007), hiv=3 * counts, aids=counts))
    assert "cumulative" in checks(result, "input", "warn")[0].message


@pytest.mark.parametrize(
    ("years", "hiv", "cause"),
    [
        ([2000, 2001, 2001, 2002, 2003], [5, 4, 6, 5, 7], "row 3.*duplicate"),
        ([2000, 2001, 2002, 2003, 2004], [5, -4, 6, 5, 7], "row 2.*negative"),
        ([2000, 2001, 2002], [5, 4, 6], "too short"),
    ],
)
def test_bad_input_names_its_cause(years, hiv, cause):
    with pytest.raises(InputError, match=cause):
        tanaka(table(year=years, hiv=hiv, aids=3))


def test_reports_that_begin_in_mid_epidemic_give_no_false_rise():
    steady = table(year=range(2000, 2015), hiv=100, aids=20)
    new = rows(tanaka(steady, hiv_growth=0, aids_growth=0), "new_infections")
    assert new.year.min() == 2010 and new.estimate.tolist() == approx([0] * 5, abs=1e-9)


def test_an_option_for_a_method_that_is_not_run_is_flagged():
    assert "--incubation-median" in checks(tanaka(incubation_median=8), "applicability")[0].message


def test_published_figures_are_shown_only_beside_the_same_assumptions():
    labels = tanaka(through=2007).tables["published"].label
    assert "C, 2007" in set(labels) and not labels.str.contains("early testing|Addendum").any()


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_reports_that_change_very_quickly_are_followed(factor):
    counts = 1000 * factor ** np.arange(-5, 6)
    reports = table(year=range(2000, 2010), hiv=counts[:10].round(), aids=40)
    result = estimate_hiv(reports, methods=["tanaka-bayes"], draws=1000)
    assert covers(one(result, "hiv_reports", year=2010), counts[10])
