"""The choices of a survey analysis, checked against each other and against the data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.errors import InputError, require_known
from estimation.infection.curves import CURVES
from estimation.infection.curves.age_term import AgeTerm
from estimation.infection.curves.exponential import Exponential
from estimation.infection.fitting.bayes import priors_of
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.model import LOG_RATIO, SPREAD, Fit, SurveyModel
from estimation.infection.observation import Observation
from estimation.infection.outcomes import DEFAULT_CUTOFF
from estimation.infection.survey import Survey
from estimation.inference.findings import Findings
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting, check_settings

METHODS = ("styblo", "least-squares", "maximum-likelihood", "bayes")


@dataclass(frozen=True)
class Plan:
    settings: Settings = field(default_factory=Settings)
    methods: Sequence[str] = METHODS
    curves: Sequence[str] = ("exponential",)
    breaks: tuple[float, ...] = ()
    fixed_s: float | None = None
    observation: Observation = field(default_factory=Observation)
    priors: Mapping[str, PriorSetting] = field(default_factory=dict)
    to: int | None = None
    pool: bool = False
    repeat_tests: bool = False
    cutoff: float = DEFAULT_CUTOFF
    mirror_at: float | None = None
    project: Callable[[Fit, Findings], None] | None = None  # carries a fit to eradication

    def model(self, survey: Survey, curve_name: str) -> SurveyModel:
        curve = CURVES[curve_name](survey.window, self.breaks)
        model = SurveyModel(survey, curve, self.observation)
        if isinstance(curve, Exponential) and self.fixed_s is not None:
            return replace(model, held={"s": self.fixed_s})
        if isinstance(curve, AgeTerm) and np.ptp(survey.year) < 1:  # age and time are confounded
            s = maximise(self.model(survey, Exponential.name)).point["s"].item()
            return replace(model, held={"s": s}, borrowed=1)
        return model

    def check(self, survey: Survey) -> None:
        """Refuse options that contradict each other or the data."""
        for method in self.methods:
            require_known("method", method, METHODS)
        for curve in self.curves:
            require_known("curve", curve, CURVES)
        if bool(self.breaks) != ("piecewise" in self.curves):
            raise InputError(
                "--curve piecewise and --break YEAR go together. Give both or neither."
            )
        window = survey.window
        for year in self.breaks:
            if not window.first < year < window.last:
                raise InputError(
                    f"--break {year:g} is outside the years that these cohorts lived through. "
                    f"Give a year between {window.first:g} and {window.last:g}."
                )
        if self.to is not None and self.to < int(window.last):
            raise InputError(f"--to {self.to} is before the survey. Give {window.last:g} or later.")
        models = [self.model(survey, curve) for curve in self.curves]
        if self.fixed_s is not None and not any(model.held for model in models):
            raise InputError("--fixed-s is for the exponential and age curves. Leave it out.")
        groups = len(set(survey.group))
        if self.pool and groups < 3:
            raise InputError("--pool needs three groups or more. Give them with --by COLUMN.")
        if self.priors and "bayes" not in self.methods:
            raise InputError("Only the bayes method has priors. Add it, or leave out --prior.")
        known = {name: p for model in models for name, p in priors_of(model, {}).items()}
        known |= {"spread": SPREAD} if self.pool else {}
        known |= {"log_ratio": LOG_RATIO} if groups > 1 else {}
        # The test's priors come from its own options, which the frequentist fits share.
        test = self.observation.priors()
        check_settings(self.priors, {name: p for name, p in known.items() if name not in test})
