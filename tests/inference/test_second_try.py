"""When NUTS runs again, and whom its divergences concern."""

import numpy as np
import pytest

from estimation.inference import nuts
from estimation.inference.model import Posterior
from estimation.results.checks import convergence


def run_with(divergences, ess=900):
    statistics = {"diverging": np.arange(4000) < divergences}
    return Posterior({"x": np.zeros((4000, 1))}, "nuts", 1.003, ess, statistics)


@pytest.mark.parametrize(
    ("divergences", "ess", "again"),
    [(0, 900, False), (1, 900, False), (1, 300, True), (20, 900, True), (0, 300, True)],
)
def test_any_fault_but_a_stray_divergence_is_run_again(divergences, ess, again):
    assert nuts._worth_retrying(run_with(divergences, ess), 4000) == again


@pytest.mark.parametrize(
    ("divergences", "ess", "smaller_steps", "thinning"),
    [(0, 390, False, 3), (0, 150, False, 6), (0, 0, False, 8), (20, 900, True, 2)],
)
def test_chains_that_were_merely_short_run_as_long_as_they_need(
    divergences, ess, smaller_steps, thinning
):
    second = nuts._second_try(run_with(divergences, ess), nuts._FIRST_TRY)
    assert second.thinning == thinning
    assert (second.target_accept > nuts._FIRST_TRY.target_accept) == smaller_steps


@pytest.mark.parametrize(
    ("divergences", "ess", "concerns"),
    [(1, 900, "method"), (20, 900, "answer"), (1, 300, "answer")],
)
def test_only_a_stray_divergence_is_left_to_the_analyst(divergences, ess, concerns):
    check = convergence(run_with(divergences, ess), "bayes")
    assert (check.status, check.message.concerns) == ("warn", concerns)
