"""The choices of a survey analysis, checked against each other and against the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from estimation.curves.age_and_time import AgeAndTime
from estimation.curves.age_bands import AgeBands
from estimation.curves.age_term import AgeTerm
from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.curves.fitted import FittedCurve
from estimation.curves.outbreak import Outbreak
from estimation.curves.piecewise import Piecewise
from estimation.curves.random_walk import RandomWalk
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import check_settings
from estimation.results.findings import Findings
from estimation.survey.checks.own_curve import own_curve
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.bayesian import BayesianSurvey, priors_of
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import LOG_RATIO, SPREAD, SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.options import METHODS, SurveyOptions

CURVES: dict[str, Callable[[SurveyOptions], Curve]] = {
    "exponential": lambda options: Exponential(),
    "constant": lambda options: Constant(),
    "piecewise": lambda options: Piecewise(tuple(sorted(set(options.breaks)))),
    "random-walk": lambda options: RandomWalk(),
    "age": lambda options: AgeTerm(),
    "age-bands": lambda options: AgeBands(tuple(sorted(set(options.age_breaks)))),
    "age-and-time": lambda options: AgeAndTime(),
    "outbreak": lambda options: Outbreak(),
}

# Carries a fit to eradication, knowing whether it is the one that leads the report.
Project = Callable[[FittedCurve, bool, Findings], None]


@dataclass(frozen=True)
class Plan:
    options: SurveyOptions
    curves: Sequence[Curve]
    observation: Observation
    project: Project | None = None

    @classmethod
    def of(
        cls, options: SurveyOptions, survey: Survey, test: Observation, project: Project | None
    ) -> "Plan":
        curves = [
            CURVES[given](options) if isinstance(given, str) else own_curve(given, survey)
            for given in options.curves or SurveyOptions.curves
        ]
        # The tables have been read, and need not travel to each worker.
        plan = cls(replace(options, data="", population=None), curves, test, project)
        plan._check(survey)
        return plan

    @property
    def settings(self) -> Settings:
        return Settings.of(self.options)

    @property
    def methods(self) -> list[str]:
        return [method for method in METHODS if method in (self.options.methods or METHODS)]

    @property
    def curve_names(self) -> list[str]:
        return [curve.name for curve in self.curves]

    def model(self, survey: Survey, curve: Curve) -> SurveyModel:
        model = SurveyModel.of(survey, curve, observation=self.observation)
        if curve._log_linear and self.options.fixed_s is not None:
            return replace(model, held={"s": self.options.fixed_s})
        if curve._borrows_slope and survey.in_one_year:  # age and time are confounded
            s = maximise(self.model(survey, Exponential())).point["s"].item()
            return replace(model, held={"s": s}, borrowed=1)
        return model

    def bayesian(self, model: SurveyModel) -> BayesianSurvey:
        return BayesianSurvey(model, priors_of(model, self.options.priors or {}), self.options.to)

    def _check(self, survey: Survey) -> None:
        """Refuse options that contradict each other or the data."""
        options, window = self.options, survey.window
        if len(set(self.curve_names)) < len(self.curves):
            raise InputError("Two curves have the same name. Give each its own.")
        if bool(options.breaks) != ("piecewise" in self.curve_names):
            raise InputError(
                "--curve piecewise and --break YEAR go together. Give both or neither."
            )
        if bool(options.age_breaks) != ("age-bands" in self.curve_names):
            raise InputError(
                "--curve age-bands and --age-break AGE go together. Give both or neither."
            )
        for age in options.age_breaks:
            if not 0 < age < window.oldest:
                raise InputError(
                    f"--age-break {age:g} is outside the ages surveyed. Give an age between 0 and "
                    f"{window.oldest:g}."
                )
        for year in options.breaks:
            if not window.first < year < window.last:
                raise InputError(
                    f"--break {year:g} is outside the years that these cohorts lived through. "
                    f"Give a year between {window.first:g} and {window.last:g}."
                )
        if options.to is not None and options.to < int(window.last):
            raise InputError(
                f"--to {options.to} is before the survey. Give {window.last:g} or later."
            )
        models = [self.model(survey, curve) for curve in self.curves]
        if options.fixed_s is not None and not any(model.held for model in models):
            raise InputError("--fixed-s is for the curves that have an s. Leave it out.")
        groups = len(set(survey.group))
        if options.pool and groups < 3:
            raise InputError("--pool needs three groups or more. Give them with --by COLUMN.")
        known = {name: p for model in models for name, p in priors_of(model, {}).items()}
        known |= {"spread": SPREAD} if options.pool else {}
        known |= {"log_ratio": LOG_RATIO} if groups > 1 else {}
        # The test's priors come from its own options, which the frequentist fits share.
        test = self.observation.priors()
        known = {name: prior for name, prior in known.items() if name not in test}
        check_settings(options.priors or {}, known, "bayes" in self.methods)
