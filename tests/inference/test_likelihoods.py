"""Every likelihood that we have, against SciPy's and against that of the PyMC model."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

import numpy as np
import pymc as pm
import pytest
from pytest import approx
from scipy import stats

from estimation.inference import pymc_model
from estimation.inference.arrays import NUMPY
from estimation.inference.distributions import (
    BetaBinomial,
    Binomial,
    CensoredCounts,
    Distribution,
    Gaussian,
    NegativeBinomial,
    noise_variance,
)
from estimation.inference.labelled import LabelledModel, Observed
from estimation.inference.priors import HalfNormal, Normal
from estimation.survey.model.titres import TwoNormals
from tests.support import ROOT

COUNTS = np.array([0.0, 9, 9, 14])
LEAST = np.array([0.0, 0, 1, 14])  # the two counts of 9 are suppressed
TESTED = np.array([20.0, 30, 30, 45])
OFFSET = np.array([-1.0, 0, 0.2, 0.5])


def gaussian(level, noise, ops):
    return Gaussian(level + OFFSET, noise**2)


def negative_binomial(level, noise, ops):
    return NegativeBinomial(level + OFFSET, noise)


def censored(level, noise, ops):
    return CensoredCounts(level + OFFSET, noise, LEAST, COUNTS)


def binomial(level, noise, ops):
    return Binomial(TESTED, ops.expit(OFFSET - level), design_effect=2.0)


def beta_binomial(level, noise, ops):
    return BetaBinomial(TESTED, ops.expit(OFFSET - level), 1 / noise**2)


def two_normals(level, noise, ops):
    share = ops.expit(OFFSET - level)
    return TwoNormals(share, level, 2 + noise, level + 8, 3 + noise, COUNTS - 1, COUNTS + 1, TESTED)


def _scipy_two_normals(ours):
    negative = stats.norm(ours.negative_mean, ours.negative_sd)
    positive = stats.norm(ours.positive_mean, ours.positive_sd)
    if_not, if_infected = (
        each.cdf(COUNTS + 1) - each.cdf(COUNTS - 1) for each in (negative, positive)
    )
    return TESTED * np.log((1 - ours.infected) * if_not + ours.infected * if_infected)


def _scipy_counts(ours):
    size = 1 / noise_variance(ours.noise)
    return stats.nbinom(size, size / (size + np.exp(ours.log_mean)))


# Each likelihood, and its log density of COUNTS by SciPy.
LIKELIHOODS = {
    gaussian: lambda ours: stats.norm(ours.mean, ours.variance**0.5).logpdf(COUNTS),
    negative_binomial: lambda ours: _scipy_counts(ours).logpmf(COUNTS),
    censored: lambda ours: np.log(
        _scipy_counts(ours).cdf(COUNTS) - _scipy_counts(ours).cdf(LEAST - 1)
    ),
    two_normals: _scipy_two_normals,
    binomial: lambda ours: stats.binom(TESTED, ours.chance).logpmf(COUNTS),
    beta_binomial: lambda ours: stats.betabinom(TESTED, *ours.shapes).logpmf(COUNTS),
}
VALUES = {"level": np.array([[1.5], [0.4], [2.5]]), "noise": np.array([[0.3], [0.9], [0.02]])}


@dataclass
class FourRows(LabelledModel):
    likelihood: Callable
    counts: np.ndarray
    priors: ClassVar = {"level": Normal(1, 1), "noise": HalfNormal(0.5)}

    @property
    def observed(self):
        return Observed("counts", self.counts, {"year": [2000, 2001, 2001, 2002]})

    def distribution(self, values, ops):
        return self.likelihood(values["level"], values["noise"], ops)

    def derived(self, values, ops):
        return {}

    def axes(self):
        return {}


def _descendants(parent):
    for child in parent.__subclasses__():
        yield child
        yield from _descendants(child)


def test_no_likelihood_is_left_out():
    for path in (ROOT / "estimation").rglob("*.py"):
        if re.search(r"inference.*distributions", path.read_text(encoding="utf-8")):
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    ours = {kind for kind in _descendants(Distribution) if kind.__module__.startswith("estimation")}
    covered = {type(FourRows(make, COUNTS).distribution(VALUES, NUMPY)) for make in LIKELIHOODS}
    assert covered == ours


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_our_log_density_is_scipys(likelihood):
    model = FourRows(likelihood, COUNTS)
    by_scipy = LIKELIHOODS[likelihood](model.distribution(VALUES, NUMPY))
    assert model.pointwise(VALUES) == approx(by_scipy, abs=1e-7)


@pytest.mark.parametrize("counts", [COUNTS, np.array([0.5, 9, 9, 14.25])], ids=["whole", "not"])
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_the_pymc_model_has_our_log_density_in_every_row(likelihood, counts):
    ours = FourRows(likelihood, counts)
    model = pymc_model.build(ours, VALUES)
    assert model.coords["row"] == ("2000", "2001", "2001 (2)", "2002")
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    by_row = plain.compile_fn(
        plain.logp(plain["counts"], sum=False)[0],
        inputs=plain.value_vars,
        on_unused_input="ignore",
        mode="FAST_COMPILE",  # which is plain Python
    )
    for draw, expected in enumerate(ours.pointwise(VALUES)):
        point = {name: values[draw, 0] for name, values in VALUES.items()}
        assert by_row(point) == approx(expected, abs=1e-6)
