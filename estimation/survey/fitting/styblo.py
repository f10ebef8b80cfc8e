"""The three steps of Styblo's procedure, as Mori (Kekkaku 1971) applies them to one survey."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.curves.base import interval_hazards
from estimation.errors import NotApplicable
from estimation.inference.arrays import NUMPY
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws, standard_draws, widest
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

# Where each interval's hazard is placed, as a share of the interval from its middle, and whether
# the log of the risk is regressed in place of the log of the hazard.
VARIANTS = {
    "hazard at the middle of its interval": (0.0, False),
    "hazard at the later end, as in the paper": (0.5, False),
    "risk at the later end, as in the paper's text": (0.5, True),
}
_FEWEST_RISING = 100
_FLAT = 1e-6  # a fitted rise in prevalence that is as good as none


@dataclass(frozen=True)
class _Steps:
    """For each of several tables of prevalence. `levels` has one for each cohort."""

    hazard: np.ndarray
    placed_at: np.ndarray
    s: np.ndarray
    levels: np.ndarray

    @property
    def estimates(self) -> np.ndarray:
        return np.column_stack([self.s, self.levels.mean(axis=1)])


def _rise(cells: Survey, values: np.ndarray) -> np.ndarray:
    """From each age to the next within a survey year, and from 0 to the youngest."""
    return np.where(np.diff(cells.year, prepend=np.nan) == 0, np.diff(values, prepend=0), values)


def _rising(cells: Survey, prevalence: np.ndarray) -> np.ndarray:
    return (_rise(cells, prevalence) > 0) & (prevalence < 1) & (_rise(cells, cells.age) > 0)


def _require_rising(model: SurveyModel) -> None:
    cells = model.survey.summed
    if not model.curve._is_styblos or model.held:
        raise NotApplicable("its steps fit only the exponential curve, with s free")
    if not model.observation.is_perfect:
        raise NotApplicable("its steps assume a perfect test and no reversion")
    if not (rising := _rising(cells, cells.prevalence)).all():
        first = rising.argmin()
        raise NotApplicable(
            "it needs prevalence to rise from each age to the next and stay under 100%, "
            f"which fails at age {cells.band[first].label} in {cells.year[first]:g}"
        )


def _steps(
    model: SurveyModel, prevalence: np.ndarray, shift: float = 0.0, on_risk: bool = False
) -> _Steps:
    cells, prevalence = model.survey.summed, np.atleast_2d(prevalence)
    surveys = [cells.year == year for year in np.unique(cells.year)]
    hazard = np.hstack([interval_hazards(cells.age[r], prevalence[:, r]) for r in surveys])
    placed = cells.year - cells.age + (0.5 + shift) * _rise(cells, cells.age)
    if np.ptp(placed) == 0:
        raise NotApplicable("all its intervals fall in the same year")
    logs = np.log(-np.expm1(-hazard) if on_risk else hazard)
    s = np.polyfit(placed - placed.mean(), logs.T, 1)[0][:, None]
    unit = model.curve.cumulative({"s": s, "level": 0.0}, cells.year, cells.age, NUMPY)
    return _Steps(hazard, placed, s, np.log(-np.log1p(-prevalence) / unit))


def _covariance(likelihood: Solution, level: float) -> np.ndarray | None:
    """The rows' scatter, carried through all three steps: neighbouring hazards share a prevalence,
    so the regression's own error is not the estimate's."""
    model, survey = likelihood.model, likelihood.model.survey
    cells = survey.summed
    shares = np.zeros((len(cells), len(survey)))
    for cell, rows in enumerate(survey.cells):
        shares[cell, rows] = survey.size[rows] / survey.size[rows].sum()
    # About the fitted curve: at the observed table, one small rise would rule the result.
    centre = shares @ likelihood.fitted
    if not (_rising(cells, centre) & (_rise(cells, centre) > _FLAT)).all():
        centre = cells.prevalence
    nudges = np.minimum(1e-7 * centre * (1 - centre), _rise(cells, centre).min() / 10)
    moved = _steps(model, centre + np.diag(nudges)).estimates - _steps(model, centre).estimates
    linear = scatter.sampling_covariance(
        survey, likelihood.fitted, moved.T / nudges @ shares, likelihood.leverage, level
    )
    if linear is None:
        return None
    # The log of a small rise is far from linear, and midpoints are biased in wide bands. Tables
    # simulated from the curve show both. Only those that rise count, as only they get an estimate.
    ratio = scatter.dispersion(survey, likelihood.fitted, likelihood.df) / survey.design_effect
    variances = ratio * shares**2 @ scatter.binomial_variance(survey, likelihood.fitted)
    noise = standard_draws(len(cells)) * np.sqrt(variances)
    for shrink in 0.8 ** np.arange(100):  # where hardly any rise, less noise leaves the same ones
        tables = centre + shrink * noise
        tables = tables[_rising(cells, tables).all(axis=1)]
        if len(tables) >= _FEWEST_RISING:
            errors = _steps(model, tables).estimates - np.hstack([*likelihood.point.values()])
            return widest(linear, errors.T @ errors / len(errors))
    return linear


def fit(likelihood: Solution, level: float) -> tuple[Fit, pd.DataFrame, pd.DataFrame]:
    """The fit, its intermediate table, and s and c under each reading of the paper."""
    model, cells = likelihood.model, likelihood.model.survey.summed
    _require_rising(model)

    def c_of(steps: _Steps) -> np.ndarray:
        return model.curve.quantities({"s": steps.s, "level": steps.levels})["c"][0]

    found = _steps(model, cells.prevalence)
    covariance = _covariance(likelihood, level)
    draws = None if covariance is None else _values(normal_draws(found.estimates[0], covariance))
    table = pd.DataFrame(
        {
            "year": cells.year,
            "age": cells.age,
            "born": cells.year - cells.age,
            "prevalence": cells.prevalence,
            "cumulative_hazard": -np.log1p(-cells.prevalence),
            "hazard": found.hazard[0],
            "placed_at": found.placed_at,
            "c": c_of(found),
        }
    )
    readings = {name: _steps(model, cells.prevalence, *how) for name, how in VARIANTS.items()}
    variants = pd.DataFrame(
        [(name, other.s.item(), c_of(other).mean()) for name, other in readings.items()],
        columns=["variant", "s", "c"],
    )
    return Fit("styblo", model, Estimate(_values(found.estimates), draws)), table, variants


def _values(pairs: np.ndarray) -> dict[str, np.ndarray]:
    return {"s": pairs[:, :1], "level": pairs[:, 1:]}


def furthest_step(likelihood: Solution) -> tuple[int, float]:
    """The cell whose step pulls s furthest off, and its hazard over the fitted one."""
    model, cells = likelihood.model, likelihood.model.survey.summed
    found = _steps(model, cells.prevalence)
    fitted = _steps(model, model.on(cells).prevalence(likelihood.point))
    ratios = found.hazard[0] / fitted.hazard[0]
    pulls = np.log(ratios) * (found.placed_at - found.placed_at.mean())
    cell = int(np.nan_to_num(pulls * np.sign(np.nansum(pulls))).argmax())
    return cell, float(ratios[cell])
