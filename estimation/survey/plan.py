"""The choices of a survey analysis, checked against each other and against the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from estimation.curves.age_and_time import AgeAndTime
from estimation.curves.age_bands import AgeBands
from estimation.curves.age_term import AgeTerm
from estimation.curves.base import Curve, Window
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.curves.free_in_age import FreeInAge
from estimation.curves.outbreak import Outbreak
from estimation.curves.piecewise import Piecewise
from estimation.curves.random_walk import RandomWalk
from estimation.eradication.fitted import Projection
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import Prior, check_settings, scales_of
from estimation.messages import blank, flag
from estimation.survey.checks.own_curve import own_curve
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.bayesian import SCATTER, BayesianSurvey, priors_of
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import LOG_FACTOR, LOG_RATIO, SPREAD, SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.model.titres import priors_of_values
from estimation.survey.options import METHODS, SurveyOptions

CURVES: dict[str, Callable[[SurveyOptions], Curve]] = {
    "auto": lambda options: Exponential(),  # which is fitted whatever the data choose
    "exponential": lambda options: Exponential(),
    "constant": lambda options: Constant(),
    "piecewise": lambda options: Piecewise(tuple(sorted(set(options.breaks)))),
    "random-walk": lambda options: RandomWalk(),
    "age": lambda options: AgeTerm(),
    "age-bands": lambda options: AgeBands(tuple(sorted(set(options.age_breaks)))),
    "age-and-time": lambda options: AgeAndTime(),
    "outbreak": lambda options: Outbreak(),
}

_FEWEST_GROUPS_TO_POOL = 3  # two say next to nothing of the spread between groups

_LIKELIHOOD_METHODS = ("maximum-likelihood", "bayes")


@dataclass(frozen=True)
class Plan:
    options: SurveyOptions
    curves: Sequence[Curve]
    observation: Observation
    project: Projection | None = None
    mixes_risks: bool = False  # a column without a role parts rows of unlike risk
    is_quick: bool = False  # for a curve that nobody asked for, which must not wait for NUTS

    @classmethod
    def of(
        cls, options: SurveyOptions, survey: Survey, test: Observation, project: Projection | None
    ) -> "Plan":
        curves = []
        for given in options.curves or SurveyOptions.curves:
            if isinstance(given, str):
                curves.append(CURVES[given](options))
            else:
                curves.append(own_curve(given, survey))
        # The tables have been read, and need not travel to each worker.
        plan = cls(replace(options, data="", population=None), curves, test, project)
        plan._check(survey)
        return plan

    @property
    def settings(self) -> Settings:
        settings = Settings.of(self.options)
        if self.is_quick and settings.sampler == "auto":
            return replace(settings, sampler="importance")
        return settings

    @property
    def methods(self) -> list[str]:
        """Those to run, in the order of `METHODS` whatever the user's order."""
        chosen = self.options.methods or (_LIKELIHOOD_METHODS if self.options.mixture else METHODS)
        return [method for method in METHODS if method in chosen]

    @property
    def likelihood_methods(self) -> list[str]:
        return [method for method in self.methods if method in _LIKELIHOOD_METHODS]

    @property
    def names_curves(self) -> bool:
        return any(curve != "auto" for curve in self.options.curves)

    @property
    def data_choose(self) -> bool:
        """Whether the data choose what leads. Otherwise it is the first of the curves."""
        is_named = self.names_curves or self.options.fixed_s is not None
        return not is_named and bool(self.likelihood_methods)

    @property
    def curve_names(self) -> list[str]:
        return [curve.name for curve in self.curves]

    def model(self, survey: Survey, curve: Curve) -> SurveyModel:
        model = SurveyModel.of(survey, curve, observation=self.observation)
        if curve._kind.log_linear and self.options.fixed_s is not None:
            return replace(model, held={"s": self.options.fixed_s})
        if curve._kind.borrows_slope and survey.in_one_year:  # age and time are confounded
            without_age = maximise(self.model(survey, Exponential()))
            return replace(model, held={"s": without_age.point["s"].item()}, borrowed=1)
        return model

    def bayesian(self, model: SurveyModel) -> BayesianSurvey:
        return BayesianSurvey(model, priors_of(model, self.options.priors or {}), self.options.to)

    def _check(self, survey: Survey) -> None:
        """Refuse options that contradict each other or the data."""
        options = self.options
        self._check_curves(survey.window)
        self._check_ages_and_years(survey.window)
        models = [self.model(survey, curve) for curve in self.curves]
        if options.fixed_s is not None and not any(model.held for model in models):
            raise InputError(
                flag("--fixed-s") + " is for the curves that have an s.", "Leave it out."
            )
        if options.adjust and not self.likelihood_methods:
            raise InputError(
                flag("--adjust") + " is fitted by likelihood or by Bayes.",
                "Add " + flag("--method", "maximum-likelihood") + ".",
            )
        if options.mixture:
            self._check_mixture(models)
        groups = len(set(survey.group))
        if options.pool and groups < _FEWEST_GROUPS_TO_POOL:
            raise InputError(
                flag("--pool") + " needs three groups or more.",
                "Give them with " + blank("--by", "COLUMN") + ".",
            )
        changeable = self._changeable_priors(models, groups)
        check_settings(options.priors or {}, changeable, "bayes" in self.methods)

    def _check_mixture(self, models: Sequence[SurveyModel]) -> None:
        options = self.options
        others = [method for method in self.methods if method not in _LIKELIHOOD_METHODS]
        unusable = {
            flag("--method", others[0] if others else None): others,
            flag("--curve", RandomWalk.name): any(scales_of(model.priors) for model in models),
            flag("--sensitivity") + " or " + flag("--specificity"): self.observation.errs,
            "an uncertain " + flag("--reversion"): bool(self.observation.priors()),
            flag("--pool"): options.pool,
            flag("--repeat-tests"): options.repeat_tests,
        }
        for option in (option for option, is_given in unusable.items() if is_given):
            raise InputError(
                flag("--mixture") + " cannot be used with " + option + ".", "Leave out one of them."
            )

    def _check_curves(self, window: Window) -> None:
        names = self.curve_names
        if "auto" in self.options.curves and self.names_curves:
            raise InputError(
                flag("--curve", "auto") + " lets the data choose, so it takes no other curve.",
                "Name each curve to compare, such as " + flag("--curve", "exponential") + ".",
            )
        if len(set(names)) < len(names):
            raise InputError("Two curves have the same name.", "Give each its own.")
        pairs = [
            ("piecewise", self.options.breaks, blank("--break", "YEAR")),
            ("age-bands", self.options.age_breaks, blank("--age-break", "AGE")),
        ]
        for name, breaks, option in pairs:
            if bool(breaks) != (name in names):
                raise InputError(
                    flag("--curve", name) + " and " + option + " go together.",
                    "Give both or neither.",
                )
        for curve in self.curves:
            for name in self.observation.priors():
                if name in curve._for(window).priors():
                    raise InputError(
                        f"The {curve.name} curve's {name!r} means something else here.",
                        "Rename it.",
                    )

    def _check_ages_and_years(self, window: Window) -> None:
        options = self.options
        for age in options.age_breaks:
            if not 0 < age < window.oldest:
                raise InputError(
                    flag("--age-break", age) + " is outside the ages surveyed.",
                    f"Give an age between 0 and {window.oldest:g}.",
                )
        for year in options.breaks:
            if not window.first < year < window.last:
                raise InputError(
                    flag("--break", year)
                    + " is outside the years that these cohorts lived through.",
                    f"Give a year between {window.first:g} and {window.last:g}.",
                )
        if options.to is not None and options.to < int(window.last):
            raise InputError(
                flag("--to", options.to) + " is before the survey.",
                f"Give {window.last:g} or later.",
            )

    def _changeable_priors(self, models: Sequence[SurveyModel], groups: int) -> dict[str, Prior]:
        priors: dict[str, Prior] = {}
        for model in models:
            priors |= priors_of(model, {})
            if model.survey.tested is not None and model.survey.design is None:
                priors["scatter"] = SCATTER  # which a table without spare rows has only if asked
        if self.data_choose and not models[0].survey.in_one_year:
            priors["age_step"] = FreeInAge((1,)).priors()["age_step"]
        if self.data_choose:
            priors["roughness"] = RandomWalk().priors()["roughness"]
        if self.options.mixture:
            priors |= priors_of_values(centre=0.0, spread=1.0)
        if self.options.adjust:
            priors["log_factor"] = LOG_FACTOR
        if self.options.pool:
            priors["spread"] = SPREAD
        if groups > 1:
            priors["log_ratio"] = LOG_RATIO
        # The test's priors come from its own options, which the frequentist fits share.
        for name in self.observation.priors():
            del priors[name]
        return priors
