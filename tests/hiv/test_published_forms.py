"""HIV counts in the forms that agencies publish. The cases are simulated.

In the first five files, the same 2,077 people are undiagnosed in 2019.
"""

import shlex
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks.calibration import hiv_forms
from benchmarks.calibration.hiv import staged_epidemic
from estimation import InputError, estimate_hiv, inspect_table
from estimation.errors import CAN_ASK
from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import BackCalculation, default_start, log_likelihood
from estimation.hiv.options import HivOptions
from estimation.hiv.reading import attempt_reports, read_groups
from estimation.inference.arrays import NUMPY
from estimation.inference.priors import from_scores
from estimation.results.findings import Findings
from tests.support import CASES, ML, checks, covers, first_sentence, one, rows, table, width

SERIES = CASES / "hiv_series"
FOUR = pd.read_csv(SERIES / "four_bands.csv")


def fit(data, **options):
    data = SERIES / data if isinstance(data, str) else data
    return estimate_hiv(data, methods=[ML], **options)


def read(data, **options):
    """Each group's reports, without a fit."""
    given = HivOptions(str(SERIES / data) if isinstance(data, str) else data, **options)
    groups = read_groups(attempt_reports(given).table, given, Findings(0.95))
    return {str(group): reports.fitted for group, reports in groups.items()}


@cache
def undiagnosed(name, role=None):
    return one(fit(name, columns={role: "cd4_4"} if role else None), "undiagnosed", year=2019)


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        ("three_bands.csv",),
        ("cd4_with_aids.csv", "cd4_4+concurrent"),
        ("late_350.csv",),
        ("no_cd4.csv",),
    ],
    ids=lambda form: form[0],
)
def test_the_same_people_get_the_same_answer(form):
    full = undiagnosed("four_bands.csv")
    assert covers(full, 2077) and covers(undiagnosed(*form), 2077)
    if form[0] in ("late_350.csv", "no_cd4.csv"):
        assert width(undiagnosed(*form)) > 2 * width(full)


def test_the_earlier_natural_history_is_an_option():
    result = fit("no_cd4.csv", natural_history="weibull")
    assert one(result, "undiagnosed", year=2019).estimate == approx(1660, abs=10)
    assert "withheld: the file has no deaths" in result.to_dict()["summary"][1]


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("CD4 200-499", "cd4_2+cd4_3"),
        ("CD4 count 200 to 499 cells", "cd4_2+cd4_3"),
        ("CD4 ≥350", "cd4_1+cd4_2"),
        ("CD4 <350", "cd4_3+cd4_4"),
        ("CD4 <200 or AIDS", "cd4_4+concurrent"),
        ("late_cd4_under_350", "late"),
        ("Late diagnoses", "late"),
        ("Late diagnoses (%)", None),
        ("Not late", None),
        ("CD4 100-199", None),
        ("Median CD4", None),
    ],
)
def test_a_header_proposes_its_cells(header, role):
    data = FOUR[["year", "hiv", "concurrent"]].assign(**{header: FOUR.cd4_4 + FOUR.concurrent})
    reading = attempt_reports(HivOptions(data)).state.reading
    assert (reading.column(header).role or None) == role


def test_bands_that_hold_others_are_parted_by_subtraction():
    late = FOUR.cd4_3 + FOUR.cd4_4 + FOUR.concurrent
    data = FOUR[["year", "hiv", "concurrent", "cd4_4"]].assign(late=late)
    reports = read(data)[""]
    assert reports.bands == ["cd4_1+cd4_2", "cd4_3", "cd4_4"]
    assert reports.cd4[:, -1].tolist() == [169 + 91, 126, 88]
    with pytest.raises(InputError, match="would be negative"):
        read(data.assign(late=FOUR.hiv + 1))


def test_bands_with_a_gap_or_an_overlap_are_asked_about():
    with pytest.raises(InputError, match=r"cd4_2\+cd4_3"):
        read(FOUR.drop(columns=["cd4_2", "cd4_3"]))
    with pytest.raises(InputError, match="overlap"):
        read(FOUR[["year", "hiv"]].assign(late=1, **{"CD4 200-499": 1, "CD4 500+": 1}))
    with pytest.raises(InputError, match=r"cd4_4\+concurrent"):
        read("cd4_with_aids.csv")


BANDS = [
    (),
    ("cd4_1", "cd4_2", "cd4_3", "cd4_4"),
    ("cd4_1+cd4_2", "cd4_3+cd4_4"),
    ("cd4_1", "cd4_2+cd4_3", "cd4_4+concurrent"),
    ("cd4_3+cd4_4+concurrent",),
    ("cd4_4",),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bands", "others"),
    [
        (bands, others)
        for bands, others in product(
            BANDS, [(), ("aids",), ("concurrent",), ("aids", "concurrent")]
        )
        if bands or others
    ],
    ids="-".join,
)
def test_every_combination_of_series_is_fitted_and_reported(bands, others, monkeypatch):
    monkeypatch.setattr(penalised, "_STAGED_REFITS", 10)
    monkeypatch.setattr(penalised, "_MOST_SCALES_TRIED", 10)
    monkeypatch.setitem(penalised._SEARCH_WITH_EARLY_NOISE, "maxfev", 12)
    people = hiv_forms.early_epidemic(0)
    data = hiv_forms.as_published(*bands, *others)(people)
    result = fit(data, columns=hiv_forms.named(data), counts="inclusive")
    ratio = one(result, "undiagnosed", year=1995).estimate / people.true_undiagnosed.iloc[-1]
    assert 0.5 < ratio < 2 or checks(result, "identification", "warn")
    assert "1995" in first_sentence(result)


def test_inclusive_counts_up_to_1995():
    assert covers(
        one(fit("early_inclusive.csv", counts="inclusive"), "undiagnosed", year=1995), 3254
    )


def test_the_headline_starts_with_the_assumption_of_japans_counts():
    assert first_sentence(fit("early_inclusive.csv")).startswith("If the HIV and AIDS counts have")


def test_at_a_terminal_that_assumption_is_a_question(monkeypatch):
    monkeypatch.setattr(CAN_ASK, "is_set", lambda: True)
    with pytest.raises(InputError) as asked:
        fit("early_inclusive.csv")
    assert asked.value.message.advice == [["--counts", "inclusive"], ["--counts", "exclusive"]]


def test_aids_alone_gives_the_infected_and_not_the_undiagnosed(tmp_path):
    result = fit("aids_only.csv")
    whole = pd.read_csv(SERIES / "early_inclusive.csv")
    truth = 3254 + whole.hiv.sum() - whole.aids.sum()
    assert covers(one(result, "infected_without_aids", year=1995), truth)
    assert rows(result, "undiagnosed").empty and result.save(tmp_path).exists()
    with pytest.raises(InputError, match="through=1995"):
        fit(table(year=range(1985, 2000), aids=[5, 9, 7] * 5))


@pytest.mark.parametrize("typed", ["hiv_only.csv", "wide_hiv.csv --values hiv"])
def test_diagnoses_alone_are_refused_with_a_command_that_works(typed, estimate):
    name, *options = typed.split()
    with pytest.raises(InputError, match="from diagnoses alone") as refusal:
        fit(name, reading={"values": "hiv"} if options else None)
    command = refusal.value.message.partition("run: estimate ")[2]
    run = estimate(*shlex.split(command), "--method", "joinpoint")
    assert run.exit_code == 0 and "556" in run.stdout


def test_prevalence_alone_and_a_short_series_say_why():
    with pytest.raises(InputError, match="from prevalence alone"):
        fit(table(year=range(2000, 2010), living_with_hiv=range(100, 110)))
    with pytest.raises(InputError, match=r"People wait years.*estimate incidence"):
        fit(FOUR.tail(4))


def test_a_suppressed_count_has_the_chance_of_its_range():
    reports, in_words = (
        read(name, counts="exclusive")[""] for name in ("suppressed.csv", "suppressed_words.csv")
    )
    model = BackCalculation(reports, default_start(reports))
    assert (
        BackCalculation(in_words, model.start).ranges().most.tolist()
        == model.ranges().most.tolist()
    )
    best = penalised.fit(model)
    values = from_scores(model.priors, best.scores)
    counts = model.distribution(values, NUMPY)
    size = counts.noise[0] ** -2
    law = stats.nbinom(size, size / (size + np.exp(counts.log_mean[0])))
    least, most = model.ranges()
    assert model.pointwise(values)[0] == approx(
        np.log(law.cdf(most) - law.cdf(least - 1)), abs=0.01
    )

    def objective(scores):
        total = log_likelihood(
            model.data | from_scores(model.priors, scores), NUMPY, model.ranges()
        )
        return total[:, 0] - (scores**2).sum(axis=1) / 2

    nearby = best.scores + 0.05 * np.eye(len(best.scores))[model.scale_count :]
    assert (objective(nearby) < objective(best.scores[None]) + 1e-3).all()


@pytest.mark.parametrize("method", [ML, pytest.param("bayes", marks=pytest.mark.slow)])
def test_suppressed_counts_give_nearly_what_the_full_ones_do(method):
    result = estimate_hiv(
        SERIES / "suppressed.csv", counts="exclusive", methods=[method], draws=1200
    )
    assert one(result, "undiagnosed", year=2019).estimate == approx(83, rel=0.15) and result.ok


def test_an_unknown_route_is_shared_out_within_each_year():
    data = pd.read_csv(SERIES / "unknown_route.csv")
    groups = read("unknown_route.csv", counts="exclusive", by=["route"])
    assert set(groups) == {"route=MSM", "route=Heterosexual"}
    assert sum(each.total for each in groups.values()) == approx(
        data.groupby("year")[["hiv", "aids"]].sum().sum(axis=1).to_numpy()
    )
    last = data[data.year == 2019].set_index("route").hiv
    assert groups["route=MSM"].hiv[-1] == approx(
        last.MSM * last.sum() / (last.MSM + last.Heterosexual)
    )
    apart = {"columns": {"route": {"recode": {"Unknown": "Unclassified"}}}}
    assert len(read("unknown_route.csv", counts="exclusive", by=["route"], reading=apart)) == 3


def test_running_totals_are_asked_about_and_then_differenced():
    with pytest.raises(InputError, match="counts-are cumulative"):
        read("cumulative.csv")
    ours = read("cumulative.csv", counts_are="cumulative")[""]
    yearly = read("no_cd4.csv")[""]
    np.testing.assert_array_equal([ours.hiv, ours.aids], [yearly.hiv, yearly.aids])
    late_start = read(pd.read_csv(SERIES / "cumulative.csv").tail(10), counts_are="cumulative")[""]
    assert late_start.hiv.tolist() == yearly.hiv[-9:].tolist()
    with pytest.raises(InputError, match="no running total"):
        read("no_cd4.csv", counts_are="cumulative")


def test_rates_become_counts_by_each_years_population():
    people = np.linspace(1e6, 2e6, 20)
    counts = staged_epidemic("every CD4 count", 0)
    rates = {
        "HIV per 100,000": 1e5 * counts.hiv / people,
        "AIDS per 100,000": 1e5 * counts.concurrent / people,
    }
    data = pd.DataFrame({"year": counts.year, **rates, "population": people})
    columns = {"hiv": "HIV per 100,000", "concurrent": "AIDS per 100,000"}
    assert read(data, columns=columns)[""].total == approx(counts.hiv.to_numpy())
    assert inspect_table(SERIES / "three_bands.csv").ok
