"""The functions as a Python user meets them: arguments, errors, threads and Ctrl-C."""

import inspect
import logging
import re
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import estimation
from estimation import (
    InputError,
    assess_vaccination,
    fit_survey,
    forecast_mortality,
    plan_survey,
    simulate_survey,
)
from estimation.results.findings import Findings
from estimation.results.quantities import QUANTITIES, Quantity
from estimation.survey.options import CURVE_NAMES
from estimation.survey.plan import CURVES
from tests.support import ML, OKINAWA, counted

PEOPLE = simulate_survey(risk=0.02, ages=(0, 19), people=2000).assign(bcg=["no", "yes"] * 1000)
SURVEY = {"data": PEOPLE, "methods": [ML]}
DEATHS = {"data": "example:japan_tb_mortality_by_age", "by": "sex", "country": "JP", "to": 1980}
DEATHS |= {"methods": ["cohort"], "backtest": False}
PLAN = {"risk": 0.01, "decline": 0.05, "clusters": 4, "cluster_size": 100, "runs": 20}
CODED = SURVEY | {"data": PEOPLE.assign(positive=2 - PEOPLE.positive)}


@pytest.mark.parametrize(
    ("function", "others", "name", "typed", "natural"),
    [
        (fit_survey, SURVEY, "age_range", "0:9", (0, 9)),
        (fit_survey, SURVEY, "age_range", "5:", (5, None)),
        (fit_survey, SURVEY, "age_range", "0:9", range(10)),
        (fit_survey, SURVEY, "sensitivity", "90/100", (90, 100)),
        (fit_survey, SURVEY, "reversion", "0.01:0.005", np.array([0.01, 0.005])),
        (fit_survey, SURVEY, "where", "bcg=no", {"bcg": "no"}),
        (fit_survey, SURVEY, "where", ["age=5,6,9"], {"age": [5, 6, 9]}),
        (fit_survey, CODED, "codes", "1:2", (1, 2)),
        (fit_survey, SURVEY | {"data": PEOPLE.drop(columns="age")}, "age", "6-8", (6, 8)),
        (forecast_mortality, DEATHS, "fit", "1955:1965", [1955, 1965]),
        (forecast_mortality, DEATHS | {"fit": "1955:1965"}, "cohort_from", "1960", 1960),
        (assess_vaccination, {"r0": 7, "life_expectancy": 80}, "childbearing", "20:39", (20, 39)),
        (plan_survey, PLAN, "ages", "6:14", (6, 14)),
    ],
)
def test_a_natural_value_equals_the_typed_one(function, others, name, typed, natural):
    first, second = (function(**others, **{name: value}).to_dict() for value in (typed, natural))
    assert first == second


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level=95 cannot be used"),
        ({"age_range": (9, 0)}, 'age_range="9:0" is not FIRST:LAST'),
        ({"sensitivity": (101, 100)}, 'sensitivity="101/100" is not a proportion'),
        ({"curves": ["piecewise"]}, 'curves=["piecewise"] and breaks=[YEAR] go together'),
        ({"pool": True}, "pool needs three groups or more. Give them with by=[COLUMN]."),
        ({"wander": 0.0}, "wander needs a population. Add country or population."),
        ({"reading": {"sheet": "a"}}, 'Leave out reading["sheet"].'),
        ({"columns": {"age": ""}}, 'columns={"age": "age"}'),
    ],
)
def test_an_error_names_the_argument(options, message):
    with pytest.raises(InputError) as raised:
        fit_survey(OKINAWA, **options)
    assert message in str(raised.value) and "--" not in str(raised.value)


def test_every_public_function_documents_each_parameter_and_has_an_example():
    methods = [estimation.Result.to_pymc]
    for function in [getattr(estimation, name) for name in estimation.__all__] + methods:
        if function not in (InputError, estimation.Result):
            assert ">>>" in function.__doc__, function
            for name in inspect.signature(function).parameters.keys() - {"self"}:
                assert re.search(rf"(?m)^\s*{name}: ", function.__doc__), (function, name)


def test_a_misspelt_argument_is_a_type_error_and_the_signature_shows_defaults():
    with pytest.raises(TypeError, match=r"fit_survey\(\).*'age_rnage'"):
        fit_survey(OKINAWA, age_rnage=(0, 9))
    assert inspect.signature(fit_survey).parameters["draws"].default == 4000


def test_the_version_is_the_installed_one():
    assert estimation.__version__ == version("epi-estimation")


def test_the_curves_offered_are_those_that_exist():
    assert tuple(CURVES) == CURVE_NAMES


def test_a_quantity_must_be_declared_and_is_then_reported(monkeypatch, tmp_path):
    with pytest.raises(LookupError, match="not declared"):
        Findings(0.95).add("halving_time", ML, 6.25)
    monkeypatch.setitem(QUANTITIES, "halving_time", Quantity("Years to halve", "years"))
    result = fit_survey(OKINAWA, methods=[ML])
    result.estimates.loc[len(result.estimates)] = pd.Series(
        {"quantity": "halving_time", "method": ML, "group": "", "estimate": 6.25}
    )
    assert "| Years to halve | 6.25 |" in result.save(tmp_path).with_suffix(".md").read_text()


def test_fits_in_threads_leave_the_process_as_they_found_it():
    def settings():
        threads = [pool["num_threads"] for pool in threadpool_info()]
        return list(warnings.filters), logging.root.manager.disable, threads

    def fit(seed):
        return fit_survey(OKINAWA, curves=["exponential", "constant"], seed=seed % 2).estimates

    alone = [fit(0), fit(1)]
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = settings()
        together = list(pool.map(fit, range(8)))
        assert settings() == before
    assert all(frame.equals(alone[seed % 2]) for seed, frame in enumerate(together))


@pytest.mark.slow
def test_workers_limit_the_processes_and_change_no_number(monkeypatch):
    districts = pd.concat(counted(PEOPLE).assign(district=number) for number in range(12))
    asked, real = [], joblib.Parallel

    def parallel(n_jobs, **others):
        asked.append(n_jobs)
        return real(n_jobs, **others)

    monkeypatch.setattr(joblib, "Parallel", parallel)
    one, two = (fit_survey(districts, by="district", draws=400, workers=n) for n in (1, 2))
    assert asked == [2] and one.to_dict() == two.to_dict()
    assert two.posterior["posterior"]["s"].sizes["group"] == 12


INTERRUPTED = """
import sys
from estimation.cli import main
from estimation.inference import nuts

wait = nuts._wait
nuts._wait = lambda sampler: print("sampling", file=sys.stderr, flush=True) or wait(sampler)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_during_nuts_stops_cleanly_and_writes_nothing(tmp_path):
    words = f"survey {OKINAWA} --method bayes --sampler nuts --draws 200000 --out out".split()
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED, *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline() == "sampling\n"
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate()
    assert (process.returncode, printed, errors.replace("sampling", "").strip()) == (130, "", "")
    assert list(tmp_path.iterdir()) == []
