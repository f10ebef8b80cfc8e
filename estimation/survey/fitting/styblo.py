"""The three steps of Styblo's procedure, as Mori (Kekkaku 1971) applies them to one survey.

1. Find the hazard in each interval between the midpoints of neighbouring bands of age.
2. Regress the logs of those hazards on calendar time, for s.
3. Given s, find the level of the curve from each cohort's prevalence, and average.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.curves.base import interval_hazards
from estimation.errors import NotApplicable
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws, standard_draws, widest
from estimation.survey.fitting import noise, scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey


class Variant(NamedTuple):
    """One reading of the paper's second step."""

    placed: float  # where an interval's hazard is dated, from its earlier end (0) to its later (1)
    on_risk: bool  # the log of the risk is regressed, in place of the log of the hazard


_AT_THE_MIDDLE = Variant(placed=0.5, on_risk=False)
VARIANTS = {
    "hazard at the middle of its interval": _AT_THE_MIDDLE,
    "hazard at the later end, as in the paper": Variant(placed=1.0, on_risk=False),
    "risk at the later end, as in the paper's text": Variant(placed=1.0, on_risk=True),
}

# For the interval. All of these are our judgement.
_FLAT = 1e-6  # a fitted rise in prevalence that is as good as none
_NUDGE = 1e-7  # of p (1 - p): the step of a finite difference
_FEWEST_RISING = 100  # simulated tables that a covariance needs
_NOISE_FACTORS = 0.8 ** np.arange(100)  # tried in turn, until that many rise


@dataclass(frozen=True)
class _Steps:
    """The result of each step, for each of several tables of prevalence."""

    hazard: np.ndarray  # of shape (tables, cells)
    placed_at: np.ndarray  # the year of each hazard, of shape (cells,)
    s: np.ndarray  # of shape (tables, 1)
    levels: np.ndarray  # by each cohort, of shape (tables, cells)

    @property
    def estimates(self) -> np.ndarray:
        """s and the level, of shape (tables, 2)."""
        return np.column_stack([self.s, self.levels.mean(axis=1)])


def fit(likelihood: Solution, level: float) -> tuple[Fit, pd.DataFrame, pd.DataFrame]:
    """The fit, its intermediate table, and s and c under each reading of the paper."""
    model = likelihood.model
    _require_applicable(model)
    steps = _steps(model, model.survey.summed.prevalence)
    covariance = _covariance(likelihood, level)
    draws = None if covariance is None else normal_draws(steps.estimates[0], covariance)
    parameters = Estimate(steps.estimates, draws).map(_by_name)
    return Fit("styblo", model, parameters), _table_of(model, steps), _table_of_variants(model)


def furthest_step(likelihood: Solution) -> tuple[int, float]:
    """The cell whose step pulls s furthest off, and its hazard over the fitted one."""
    model = likelihood.model
    cells = model.survey.summed
    observed = _steps(model, cells.prevalence)
    fitted = _steps(model, model.on(cells).prevalence(likelihood.point))
    ratios = observed.hazard[0] / fitted.hazard[0]
    pulls = np.log(ratios) * (observed.placed_at - observed.placed_at.mean())
    direction = np.sign(np.nansum(pulls))
    cell = int(np.nan_to_num(pulls * direction).argmax())
    return cell, float(ratios[cell])


def _require_applicable(model: SurveyModel) -> None:
    if not model.curve._is_styblos or model.held:
        raise NotApplicable("its steps fit only the exponential curve, with s free")
    if not model.observation.is_perfect:
        raise NotApplicable("its steps assume a perfect test and no reversion")
    cells = model.survey.summed
    rising = _rising(cells, cells.prevalence)
    if not rising.all():
        first = rising.argmin()
        raise NotApplicable(
            "it needs prevalence to rise from each age to the next and stay under 100%, "
            f"which fails at age {cells.band[first].label} in {cells.year[first]:g}"
        )


def _rise(cells: Survey, values: np.ndarray) -> np.ndarray:
    """From each age to the next within a survey year, and from 0 to the youngest."""
    same_year = np.diff(cells.year, prepend=np.nan) == 0
    return np.where(same_year, np.diff(values, prepend=0), values)


def _rising(cells: Survey, prevalence: np.ndarray) -> np.ndarray:
    """Whether the interval up to each cell has a hazard whose log is finite."""
    return (_rise(cells, prevalence) > 0) & (prevalence < 1) & (_rise(cells, cells.age) > 0)


def _steps(model: SurveyModel, prevalence: np.ndarray, variant: Variant = _AT_THE_MIDDLE) -> _Steps:
    """All three steps, on prevalence of shape (cells,) or (tables, cells)."""
    cells = model.survey.summed
    prevalence = np.atleast_2d(prevalence)

    surveys = [cells.year == year for year in np.unique(cells.year)]
    hazard = np.hstack([interval_hazards(cells.age[rows], prevalence[:, rows]) for rows in surveys])

    # An interval's hazard is that of the years between the two cohorts' births.
    placed_at = cells.year - cells.age + variant.placed * _rise(cells, cells.age)
    if np.ptp(placed_at) == 0:
        raise NotApplicable("all its intervals fall in the same year")
    regressed = -np.expm1(-hazard) if variant.on_risk else hazard
    slopes, _ = np.polyfit(placed_at - placed_at.mean(), np.log(regressed).T, 1)
    s = slopes[:, None]

    at_level_zero = model.curve.cumulative({"s": s, "level": 0.0}, cells.year, cells.age, NUMPY)
    levels = np.log(-np.log1p(-prevalence) / at_level_zero)
    return _Steps(hazard, placed_at, s, levels)


def _covariance(likelihood: Solution, level: float) -> np.ndarray | None:
    """Of s and the level: the rows' scatter, carried through all three steps.

    Neighbouring hazards share a prevalence, so the regression's own error is not the estimate's.
    """
    survey = likelihood.model.survey
    cells = survey.summed
    row_shares = np.zeros((len(cells), len(survey)))  # of each row in each cell
    for cell, rows in enumerate(survey.cells):
        row_shares[cell, rows] = survey.size[rows] / survey.size[rows].sum()

    # About the fitted curve: at the observed table, one small rise would rule the result.
    centre = row_shares @ likelihood.fitted
    if not (_rising(cells, centre) & (_rise(cells, centre) > _FLAT)).all():
        centre = cells.prevalence

    influence = _influence(likelihood.model, centre) @ row_shares
    linear = noise.covariance(likelihood, influence, level)
    if linear is None:
        return None
    simulated = _simulated_covariance(likelihood, centre, row_shares)
    if simulated is None:
        return linear
    return widest(linear, simulated)


def _influence(model: SurveyModel, prevalence: np.ndarray) -> np.ndarray:
    """The derivatives of s and the level by each cell's prevalence, of shape (2, cells)."""
    least_rise = _rise(model.survey.summed, prevalence).min()
    nudges = np.minimum(_NUDGE * prevalence * (1 - prevalence), least_rise / 10)
    nudged = _steps(model, prevalence + np.diag(nudges))
    return (nudged.estimates - _steps(model, prevalence).estimates).T / nudges


def _simulated_covariance(
    likelihood: Solution, centre: np.ndarray, row_shares: np.ndarray
) -> np.ndarray | None:
    """The mean squared error of s and the level, in tables simulated about `centre`.

    The log of a small rise is far from linear, and midpoints are biased in wide bands. These tables
    show both. Only those that rise count, as only they get an estimate. Where hardly any do, less
    noise leaves the same ones.
    """
    model = likelihood.model
    survey = model.survey
    cells = survey.summed
    dispersion = scatter.dispersion(survey, likelihood.fitted, likelihood.df) / survey.design_effect
    variances = dispersion * row_shares**2 @ scatter.binomial_variance(survey, likelihood.fitted)
    noise = standard_draws(len(cells)) * np.sqrt(variances)
    truth = np.hstack([likelihood.point["s"], likelihood.point["level"]])
    for factor in _NOISE_FACTORS:
        tables = centre + factor * noise
        rising_tables = tables[_rising(cells, tables).all(axis=1)]
        if len(rising_tables) >= _FEWEST_RISING:
            errors = _steps(model, rising_tables).estimates - truth
            return errors.T @ errors / len(errors)
    return None


def _by_name(estimates: np.ndarray) -> Values:
    return {"s": estimates[:, :1], "level": estimates[:, 1:]}


def _c_by_cohort(model: SurveyModel, steps: _Steps) -> np.ndarray:
    return model.curve.quantities({"s": steps.s, "level": steps.levels})["c"][0]


def _table_of(model: SurveyModel, steps: _Steps) -> pd.DataFrame:
    cells = model.survey.summed
    return pd.DataFrame(
        {
            "year": cells.year,
            "age": cells.age,
            "born": cells.year - cells.age,
            "prevalence": cells.prevalence,
            "cumulative_hazard": -np.log1p(-cells.prevalence),
            "hazard": steps.hazard[0],
            "placed_at": steps.placed_at,
            "c": _c_by_cohort(model, steps),
        }
    )


def _table_of_variants(model: SurveyModel) -> pd.DataFrame:
    rows = []
    for name, variant in VARIANTS.items():
        steps = _steps(model, model.survey.summed.prevalence, variant)
        rows.append((name, steps.s.item(), _c_by_cohort(model, steps).mean()))
    return pd.DataFrame(rows, columns=["variant", "s", "c"])
