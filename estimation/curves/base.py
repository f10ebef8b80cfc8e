"""What a risk curve must provide."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from estimation.errors import NotIdentified
from estimation.inference.arrays import NUMPY, Array, Ops, Values, ops_for
from estimation.inference.labelled import Axis
from estimation.inference.priors import Normal, Prior, stated

ORIGIN = 1900  # Styblo's c is the log hazard in this year
LEVEL = Normal(-5, 3, "the log hazard in the middle of the years of exposure")
SLOPE = Normal(0, 0.15, "the yearly change in the log hazard")

# For a curve that gives only its cumulative hazard. These are our judgement.
_AGES_AVERAGED = 12  # Gauss-Legendre nodes between birth and the oldest age
_INSTANT = 1e-4  # of a year: the step over which the hazard is taken
_LEAST_HAZARD = 1e-10  # more than rounding leaves of a hazard of zero


def risk_of(log_hazard: Array, ops: Ops = NUMPY) -> Array:
    """The chance of infection within a year, 1 - exp(-hazard)."""
    return -ops.expm1(-ops.exp(log_hazard))


def interval_hazards(ages: np.ndarray, prevalence: np.ndarray) -> np.ndarray:
    """Styblo's first step: the rise in cumulative hazard from each age to the next, per year.

    Ages rise along the last axis, and the first interval starts at birth (Mori, Kekkaku 1971).
    """
    cumulative = -np.log1p(-prevalence)
    return np.diff(cumulative, prepend=0) / np.diff(ages, prepend=0)


@dataclass(frozen=True)
class Window:
    """The years to which a survey's cohorts were exposed."""

    first: float  # the birth of the oldest cohort
    centre: float  # curves are anchored here: at 1900, level and slope are nearly collinear
    last: float  # the latest survey
    oldest: float  # age, in years


@dataclass(frozen=True)
class Coverage:
    """Which ages and years a survey has, whatever it found there."""

    ages: np.ndarray  # exact ages within each row's band, of shape (rows, nodes)
    weights: np.ndarray  # that average over a band, of shape (nodes,)
    age_groups: int
    cells: int  # distinct pairs of a year and an age group
    in_one_year: bool


@dataclass(frozen=True)
class Kind:
    """What a built-in curve declares itself to be. A user's curve has these defaults.

    The fits and the checks ask this. They never go by a curve's class, or by the names of its
    parameters, which in a user's curve may mean anything.

    Attributes:
        hazard: How the methods section describes the curve, after "a hazard that".
        has_slope: Its `s` is the yearly change in the log hazard.
        log_linear: That slope is the same in all years, and can be held at a given value.
        wanders: That slope is a random walk, which ends at the last survey.
        has_age_term: It has an effect of age, which one survey confounds with the slope.
        borrows_slope: With only one survey, it takes its slope from Styblo's curve.
        is_outbreak: Its answer is an attack rate, and it has no trend.
        gives_overall_risk: It is also fitted to the rows of all groups together.
        uniform_priors: The parameters whose priors cannot be made vaguer.
        irregular: Its likelihood has edges, or several peaks.
        costly_to_project: Fewer of its draws are carried to eradication.
        by_lattice: Its frequentist draws come from a lattice, which spares importing Sobol's.
        finest: Where prevalence can jump with age, the step in years that resolves the jump.
    """

    hazard: str = ""
    has_slope: bool = False
    log_linear: bool = False
    wanders: bool = False
    has_age_term: bool = False
    borrows_slope: bool = False
    is_outbreak: bool = False
    gives_overall_risk: bool = False
    uniform_priors: tuple[str, ...] = ()
    irregular: bool = False
    costly_to_project: bool = False
    by_lattice: bool = False
    finest: float | None = None

    @property
    def built_in(self) -> bool:
        """Whether the curve's quantities have the meanings that the manual gives them."""
        return bool(self.hazard)


class Curve(ABC):
    """A hazard of infection by age and calendar time. Subclass it to fit a shape of your own.

    Give `priors` and `cumulative`, and pass the class, or an instance, among the `curves` of
    `fit_survey`. The chance of having been infected is then 1 - exp(-cumulative). Least squares,
    maximum likelihood and Bayes all fit it. The first two use the priors only as units, and search
    within ten SDs of them.

    Attributes:
        name: What results call it. The default is the class's name in lower case.
        window: The survey's `first`, `centre` and `last` years of exposure, and its `oldest` age.

    Examples:
        >>> from estimation import Curve, HalfNormal, fit_survey
        >>> class Steady(Curve):
        ...     def priors(self):
        ...         return {"force": HalfNormal(0.1, "the hazard at all ages")}
        ...     def cumulative(self, values, years, ages, ops):
        ...         return values["force"] * ages
        >>> result = fit_survey("example:okinawa_1968", curves=[Steady], methods=["least-squares"])
        >>> result.estimates.query("quantity == 'force'").estimate.round(3).item()
        0.019
    """

    name: ClassVar[str]
    same_at_all_ages: ClassVar[bool] = False  # where true, eradication needs no age weights
    window: Window

    _kind: ClassVar[Kind] = Kind()

    def __init_subclass__(cls) -> None:
        cls.name = cls.__dict__.get("name", cls.__name__.lower())

    @abstractmethod
    def priors(self) -> Mapping[str, Prior]:
        """A `Normal` or `HalfNormal` for each parameter, by name."""

    @abstractmethod
    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        """The hazard summed over the life of someone of exact age `ages` at time `years`.

        Args:
            values: Each parameter, as an array of shape (draws, size).
            years: Points in time, of shape (rows,).
            ages: Exact ages, of shape (rows,).
            ops: `exp`, `expm1`, `log`, `log1p`, `expit`, `where`, and `exprel`, which is
                (exp(x) - 1) / x. Use them on `values`, which may be NumPy's arrays or PyMC's.

        Returns:
            An array of shape (draws, rows).
        """

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        """The log of the hazard in each year, averaged over the ages surveyed."""
        nodes, weights = np.polynomial.legendre.leggauss(_AGES_AVERAGED)
        ages = self.window.oldest * (nodes + 1) / 2
        ops = ops_for(values)
        mean_hazard = 0
        for age, weight in zip(ages, weights, strict=True):
            hazard = self._hazard(values, years, np.full(len(years), age), ops)
            mean_hazard = mean_hazard + weight / 2 * hazard
        return ops.log(mean_hazard)

    def describe(self) -> str:
        """The curve as an assumption, in a sentence."""
        return (
            f"The {self.name} curve is the user's own. Its risk is the average over ages 0 to "
            f"{self.window.oldest:g}; past the survey, the pattern by age stays as it then was."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        """Numbers to report besides the risk, each of shape (draws, 1). Here, the parameters."""
        priors = stated(self.priors())
        return {name: values[name] for name, prior in priors.items() if prior.size == 1}

    def age_weights(self, values: Values, ages: np.ndarray) -> np.ndarray | None:
        """The hazard at each age over `log_hazard`'s; None where all ages are alike."""
        if self.same_at_all_ages:
            return None
        now = np.full(len(ages), self.window.last)
        hazard = self._hazard(values, now, np.minimum(ages, self.window.oldest), NUMPY)
        return np.maximum(hazard, 0) / np.exp(self.log_hazard(values, now[:1]))

    def _hazard(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        """How fast the cumulative hazard rises as a person and the calendar move on together."""
        earlier = self.cumulative(values, years - _INSTANT, ages - _INSTANT, ops)
        return (self.cumulative(values, years, ages, ops) - earlier) / _INSTANT + _LEAST_HAZARD

    @property
    def _is_styblos(self) -> bool:
        """Whether it is the plain exponential curve."""
        return self._kind.built_in and self._kind.log_linear and not self._kind.has_age_term

    @property
    def _age_bands(self) -> list[str]:
        """The labels of the bands, if the curve has a `hazard_by_age` for each."""
        return []

    def _why_unidentifiable(self, coverage: Coverage, slope_is_held: bool) -> NotIdentified | None:
        """Why no survey of these ages and years could identify the curve, if none could."""
        return None

    def _axes(self) -> dict[str, Axis]:
        """What the elements of a parameter stand for, where it has several."""
        return {}

    def _other_starts(self, peak: Values) -> list[Values]:
        """Where else the likelihood may have a peak, given one."""
        return []

    def _for(self, window: Window) -> Self:
        """This curve, for a survey."""
        placed = copy.copy(self)
        vars(placed)["window"] = window
        return placed
