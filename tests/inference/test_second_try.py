"""When NUTS runs again, and whom its divergences concern."""

import numpy as np
import pytest

from estimation.inference import nuts
from estimation.inference.model import Model, Posterior
from estimation.results.checks import convergence


def run_with(divergences, ess=900):
    statistics = {"diverging": np.arange(4000) < divergences}
    return Posterior({"x": np.zeros((4000, 1))}, "nuts", 1.003, ess, statistics)


@pytest.mark.parametrize(
    ("mixes_slowly", "divergences", "again"),
    [(False, 0, False), (False, 1, True), (True, 1, False), (True, 80, True)],
)
def test_a_slow_model_is_run_again_only_if_it_failed(mixes_slowly, divergences, again):
    model = Model({}, None, mixes_slowly=mixes_slowly)
    assert nuts._worth_retrying(model, run_with(divergences), 4000) == again


@pytest.mark.parametrize(
    ("divergences", "ess", "concerns"),
    [(1, 900, "method"), (20, 900, "answer"), (1, 300, "answer")],
)
def test_only_a_stray_divergence_is_left_to_the_analyst(divergences, ess, concerns):
    check = convergence(run_with(divergences, ess), "bayes")
    assert (check.status, check.message.concerns) == ("warn", concerns)
