"""The survey's Bayesian model: beta-binomial counts, angular errors, or a sampling design."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.distributions import BetaBinomial, Binomial, Distribution, Gaussian
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.priors import (
    HalfNormal,
    Normal,
    Prior,
    Priors,
    PriorSetting,
    Steps,
    customise,
    scales_of,
)
from estimation.survey.model.prevalence import SurveyModel

SCATTER = HalfNormal(0.25, "the relative SD of a row's hazard about the curve")
LOG_NOISE = Normal(-4.5, 2, "the log SD of the arcsine root of a prevalence without counts")
LEAST_NOISE = 1e-5  # a table typed from a formula would otherwise send the noise to zero
# The beta's variance is never under this share of the binomial's, since huge values of gammaln
# lose their digits.
_LEAST_OVERDISPERSION = 1e-4


def priors_of(model: SurveyModel, settings: Mapping[str, PriorSetting]) -> dict[str, Prior]:
    """Those of the model and of the rows' noise about it, as the user has changed them."""
    priors = dict(model.priors)
    if model.survey.design is None:  # a design gives the noise itself
        if model.survey.tested is None:
            priors["log_noise"] = LOG_NOISE
        elif "scatter" in settings or _has_spare_rows(model):
            priors["scatter"] = SCATTER
    return customise(priors, settings)


def _has_spare_rows(model: SurveyModel) -> bool:
    """Without any, the data say nothing of the scatter, and its prior would set the interval."""
    curve = model.curve.priors()
    free = [name for name in curve if name not in (*model.held, *scales_of(curve).values())]
    parameters = sum(curve[name].size for name in free if not isinstance(curve[name], Steps))
    if model.levels:
        parameters += len(model.groups.labels) - 1
    return len(model.survey) > parameters + len(model.terms)


@dataclass(frozen=True)
class BayesianSurvey(LabelledModel):
    model: SurveyModel
    priors: Priors
    to: int | None = None  # the last year for which a risk is derived

    @cached_property
    def observed(self) -> Observed:
        survey = self.model.survey
        keys = {"year": survey.year, "age": np.array(survey.age_keys)}
        if self.model.levels:
            keys = {"group": survey.group.astype(str), **keys}
        if survey.tested is None:
            return Observed("arcsine_prevalence", np.arcsin(survey.prevalence**0.5), keys)
        positive = (survey.tested * survey.prevalence).round(9)  # so that whole counts are whole
        return Observed("positive", positive, keys)

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        return self.about(self.model.prevalence(values, ops), values, ops)

    def about(self, fitted: Array, values: Values, ops: Ops) -> Distribution:
        """How the rows vary about a fitted prevalence."""
        survey = self.model.survey
        if survey.tested is None:
            variance = ops.exp(2 * values["log_noise"]) + LEAST_NOISE**2
            return Gaussian(ops.arcsin(fitted**0.5), variance)
        if "scatter" not in self.priors:
            return Binomial(survey.tested, fitted, survey.design_effect)
        # The beta's variance is that of a hazard multiplied by noise, here as a share of p (1 - p).
        relative = (values["scatter"] * ops.log1p(-fitted)) ** 2 * (1 - fitted) / fitted
        precision = 1 / (relative + _LEAST_OVERDISPERSION / survey.tested)
        return BetaBinomial(survey.tested, fitted, precision)

    def pointwise(self, values: Values) -> np.ndarray:
        return super().pointwise(values) / self.model.survey.design_effect

    def replicate(self, fitted: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        """The prevalences that the same survey might find again, for each draw."""
        drawn = self.about(fitted, values, NUMPY).draw(rng)
        tested = self.model.survey.tested
        if tested is None:
            return np.sin(drawn) ** 2
        return np.minimum(drawn / tested, 1)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        model = self.model
        if model.terms:
            return {"factor": ops.exp(values["log_factor"])}
        if model.levels:
            every_group = np.arange(len(model.groups.labels))
            return {"risk": model.group_risks(values, every_group, ops)}
        return model.quantities(values, ops) | {
            "risk": model.risk(values, np.array([model.curve.window.last]), ops),
            "risk_by_year": model.risk(values, model.years(self.to), ops),
        }

    def axes(self) -> dict[str, Axis]:
        model = self.model
        axes = model.curve._axes()
        if model.terms:
            by_term = Axis("term", model.terms)
            return axes | {"log_factor": by_term, "factor": by_term}
        if model.levels is None:
            return axes | {"risk_by_year": Axis("year", model.years(self.to))}
        labels = model.groups.labels.astype(str)
        by_group = Axis("group", labels)
        if model.levels == "pooled":
            return axes | {"risk": by_group, "group_steps": by_group}
        return axes | {"risk": by_group, "log_ratio": Axis("compared_group", labels[1:])}

    def caveat(self) -> str | None:
        if self.model.survey.design is None:
            return None
        return (
            "This is a weighted pseudo-likelihood. The model has the survey's weights, but leaves "
            "out its clusters and strata, so sampling it gives intervals that are too narrow. The "
            "result's own draws were widened to the design afterwards, and its log likelihood is "
            "divided by the design effect."
        )
