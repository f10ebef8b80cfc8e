"""HIV from the tables that surveillance keeps: inclusive counts, gaps, CD4 stages and deaths.

The cases are made up, with 400 infections a year and 1,632 people undiagnosed in 2023.
"""

import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.calibration.hiv import staged_epidemic
from estimation import InputError, estimate_hiv, inspect_table, simulate_hiv
from estimation.hiv.model.stages import Stages, expected
from estimation.inference.arrays import NUMPY
from estimation.inference.intervals import quantiles
from tests.support import (
    CASES,
    ML,
    checks,
    covers,
    external,
    first_sentence,
    one,
    rows,
    troubles,
    width,
)

HIV = CASES / "hiv"
CONTROL = pd.read_csv(HIV / "control.csv")


def fit(data, method=ML, **options):
    return estimate_hiv(HIV / data if isinstance(data, str) else data, methods=[method], **options)


def read(data, **options):
    return fit(data, "tanaka", **options).tables["reports"][["year", "hiv", "aids"]]


def hidden(result, method=ML, year=2023, **keys):
    return one(result, "undiagnosed", method, year=year, **keys)


@pytest.fixture(scope="module")
def control():
    return fit("control.csv")


def test_the_control_is_right_and_states_how_its_counts_were_read(control):
    assert hidden(control).estimate == approx(1632, rel=0.06) and covers(hidden(control), 1632)
    assert troubles(control) == {"counts"} and "nobody in common" in first_sentence(control)
    assert not checks(fit("control.csv", "tanaka", counts="exclusive"), "counts")
    assert rows(control, "diagnosed_share").empty  # the file starts in mid-epidemic


@pytest.mark.parametrize("file", ["usual_columns.csv", "migrants.csv"])
def test_late_diagnoses_and_migrants_are_taken_out(file):
    assert read(file).to_numpy().tolist() == CONTROL.to_numpy().tolist()


def test_inclusive_counts_alone_fail_and_say_what_is_needed():
    data = pd.read_csv(HIV / "usual_columns.csv").drop(columns="Concurrent diagnoses")
    result = fit(data, counts="inclusive")
    assert "concurrent diagnoses, or CD4" in checks(result, "identification", "fail")[0].message
    assert result.estimates.empty and "No method" in repr(result)


def test_a_partial_year_is_scaled_if_the_user_says_by_how_much():
    last = read("half_year.csv", complete={2023: 0.5}).iloc[-1]
    assert last.year == 2023 and last.hiv == approx(CONTROL.hiv.iloc[-1], rel=0.1)
    unmarked = CONTROL.assign(hiv=CONTROL.hiv.mask(CONTROL.year == 2023, 160))
    assert checks(fit(unmarked, "tanaka"), "sudden_fall", "warn")
    with pytest.raises(InputError, match="not a year of the file"):
        read("control.csv", complete=["2030:0.5"])


def test_empty_years_are_missing_and_false_zeros_fail():
    data = pd.read_csv(HIV / "aids_stops.csv")
    result = fit(data)
    assert result.ok and covers(hidden(result), 1632)
    assert "not as zero" in checks(result, "input", "warn")[0].message
    assert checks(fit(data.fillna(0)), "zeros", "fail")


@pytest.mark.slow
def test_a_dip_in_testing_is_no_fall_in_infections():
    result = fit("testing_dip.csv")
    last = result.settings["through"]
    assert covers(hidden(result, year=last), 1854)
    assert covers(one(result, "new_infections", year=last), 400)
    assert not covers(hidden(fit("testing_dip.csv", no_shock=True), year=last), 1854)


@pytest.mark.slow
def test_the_share_ever_diagnosed_and_the_living_need_the_earlier_diagnoses_and_deaths():
    data = pd.read_csv(HIV / "short_file.csv").assign(deaths=100)
    earlier = 400 * 44 - 1632 - data[["hiv", "aids"]].sum(axis=None).sum()
    result = fit(data, earlier_diagnoses=earlier, deaths=1000)
    assert covers(one(result, "diagnosed_share", year=2023), 0.907)
    assert covers(one(result, "living", year=2023), 400 * 44 - 1000)
    negative = fit(data.assign(deaths=5000), earlier_diagnoses=0)
    assert "wider area" in checks(negative, "identification", "warn")[0].message
    assert negative.ok and rows(negative, "living").empty


@pytest.mark.slow
def test_groups_are_summed_draw_by_draw():
    result = fit("groups.csv", by=["route"])
    total, *parts = (hidden(result, group=g) for g in ("", "route=MSM", "route=heterosexual"))
    assert total.estimate == approx(sum(part.estimate for part in parts))
    assert width(total) == approx(np.hypot(*map(width, parts)), rel=0.15)
    assert "undiagnosed_1" in result.figures()


def test_the_compartments_match_a_person_by_person_simulation():
    infections, testing = np.linspace(20_000, 90_000, 15), np.linspace(0.05, 0.4, 15)
    multiples = [1, 1.3, 0.8, 2.5]
    people = simulate_hiv(
        infections=infections, testing=testing, stage_testing=multiples, first_year=1984
    )
    rates = [np.repeat(testing * multiple, 2)[None] for multiple in multiples]
    kernels = Stages().kernels(15)
    found = expected(np.repeat(infections, 2)[None], rates, kernels, NUMPY)
    names = {
        "undiagnosed": "true_undiagnosed",
        "aids": "concurrent",
        "cd4_1": "cd4_1",
        "cd4_4": "cd4_4",
    }
    for name, column in names.items():
        assert found[name][0] == approx(people[column].to_numpy(), rel=0.03, abs=150)
    assert found["all_aids"][0, :12] == approx(people.aids[:12].to_numpy(), rel=0.03, abs=150)
    # In a steady state, the undiagnosed are the yearly infections times the mean wait.
    steady = [np.full((1, 160), 0.2 * multiple) for multiple in multiples]
    stock = expected(np.ones((1, 160)), steady, Stages().kernels(80), NUMPY)["undiagnosed"][0, -1]
    assert stock == approx(Stages().mean_time_to_diagnosis(*steady)[0, -1], rel=0.005)


@pytest.mark.external
@pytest.mark.parametrize("file, within", [("ecdc_test_2", 0.01), ("australia_hiv", 0.02)])
def test_the_compartments_give_the_ecdc_tools_undiagnosed_from_its_own_curves(file, within):
    stored = pd.read_csv(external(f"{file}_expected.csv"))
    steps = stored.year[0] + (np.arange(2 * len(stored)) + 0.5) / 2
    rates = [np.interp(steps, stored.year, stored[f"rate_{k}"])[None] for k in range(1, 5)]
    infections = np.repeat(stored.infections.to_numpy(), 2)[None]
    found = expected(infections, rates, Stages().kernels(len(stored)), NUMPY)["undiagnosed"][0]
    late = stored.year >= 1990
    assert found[late] == approx(stored.undiagnosed[late].to_numpy(), rel=within)


@pytest.mark.parametrize("packed", [True, False])
def test_the_ecdc_layout_is_read_with_its_populations_as_groups(tmp_path, packed):
    for name, counts in (("HIV", CONTROL.hiv + CONTROL.aids), ("HIVAIDS", CONTROL.aids)):
        wide = pd.DataFrame({"Year": CONTROL.year, "men": counts, "women": 2 * counts})
        wide.to_csv(tmp_path / f"{name}.csv", index=False)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("HIV.csv", "HIVAIDS.csv"):
            archive.write(tmp_path / name, f"data/{name}")
    source = tmp_path / "all.zip" if packed else tmp_path
    assert read(source).hiv.tolist() == [*CONTROL.hiv, *(2 * CONTROL.hiv)]
    assert "ECDC" in inspect_table(source).settings["input"]["layout"]


@pytest.mark.slow
def test_cd4_counts_do_without_any_aids_but_say_what_is_missing():
    data = staged_epidemic("half the counts missing", seed=1)
    result = fit(data.drop(columns=["aids", "concurrent"]), counts="inclusive", level=0.99)
    assert result.ok and covers(hidden(result), data.true_undiagnosed.iloc[-1])
    assert "not identified" in checks(result, "identification", "warn")[0].message
    assert "cannot confirm" in first_sentence(result)


@pytest.mark.slow
def test_a_staged_epidemic_is_recovered_by_bayes_whose_interval_carries_the_pace():
    data = staged_epidemic("a dip in testing", seed=1)
    result = fit(data, "bayes", draws=1000, level=0.99)
    assert result.ok and covers(hidden(result, "bayes"), data.true_undiagnosed.iloc[-1])
    assert covers(one(result, "living", year=2023), data.true_living.iloc[-1])
    stages = rows(result, "undiagnosed_by_stage", year=2023).estimate
    assert stages.sum() == approx(hidden(result, "bayes").estimate, rel=0.05)
    posterior = result.posterior["posterior"]
    stored = posterior["undiagnosed"].sel(year=2010).to_numpy().ravel()
    printed = hidden(result, "bayes", 2010)
    assert quantiles(stored, 0.99) == approx([printed.lower, printed.estimate, printed.upper])
    for assumption in ("pace", "entry_odds"):
        assert np.corrcoef(stored, posterior[assumption].to_numpy().ravel())[0, 1] > 0.1


@pytest.mark.external
@pytest.mark.slow
def test_the_netherlands_and_australia_agree_with_the_ecdc_tool():
    dutch = fit(external("ecdc_test_2.zip"))
    for year, stored in {2000: 5056, 2010: 4222, 2018: 1945}.items():
        assert hidden(dutch, year=year).estimate == approx(stored, rel=0.15)
    assert one(dutch, "living", year=2018).estimate == approx(25_554, rel=0.06)
    assert covers(hidden(fit(external("australia_hiv.csv")), year=2022), 2102)
