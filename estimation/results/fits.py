"""The fits that a record keeps, and how a user picks one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known
from estimation.inference.arrays import Values
from estimation.inference.labelled import LabelledModel
from estimation.inference.model import Posterior
from estimation.inference.process import borrowed_process

_MOST_GROUPS_LISTED = 8
_USUAL = ("maximum-likelihood", "least-squares", "log-linear")


@dataclass(frozen=True)
class StoredFit:
    model: LabelledModel
    posterior: Posterior  # as reported, with a value for each of the model's priors
    method: str = "bayes"
    curve: str | None = None
    part: str = ""  # what tells it from a group's own fit: shared, pooled, or an HIV series
    prefix: str = ""  # tells its variables in `posterior.nc` from those of the main fit
    forecasts: Mapping[str, np.ndarray] = field(default_factory=dict)  # of future observations
    group: str = ""
    leads: bool = False  # the report rests on it, though another fit has the plain names
    asked: bool = True  # False for a curve that the data chose, or that was only tried
    caution: str = ""  # how the report's numbers differ from those of this fit

    def to_pymc(self) -> Any:
        with borrowed_process():
            from estimation.inference.pymc_model import build

        caveat = self.model.caveat()
        if caveat:
            warnings.warn(caveat, stacklevel=3)
        return build(self.model, self.posterior.values)


@dataclass(frozen=True)
class Fitted:
    """What any method fitted, for use from Python.

    Attributes:
        source: The subject's own object, from which it predicts.
        draws: Those of a frequentist fit's parameters, where they stand for its covariance.
        covariance: That of a frequentist fit which has no such draws.
        statsmodels: The results object, where statsmodels did the fit.
    """

    method: str
    curve: str | None = None
    part: str = ""  # what tells it from its group's own fit, such as an age
    group: str = ""
    source: Any = None
    draws: Values | None = None
    covariance: pd.DataFrame | None = None
    statsmodels: Any = None

    def covariance_matrix(self) -> pd.DataFrame:
        if self.covariance is not None:
            return self.covariance.copy()
        if self.draws is None:
            assert self.statsmodels is not None
            names = self.statsmodels.model.exog_names
            return pd.DataFrame(np.asarray(self.statsmodels.cov_params()), names, names)
        columns = {}
        for name, values in self.draws.items():
            for number, column in enumerate(values.T):
                if np.ptp(column) > 0:
                    columns[name if values.shape[1] == 1 else f"{name}[{number}]"] = column
        return pd.DataFrame(columns).cov()

    @property
    def has_covariance(self) -> bool:
        return any(each is not None for each in (self.covariance, self.draws, self.statsmodels))


AnyFit = TypeVar("AnyFit", StoredFit, Fitted)


def not_stored(what: str) -> InputError:
    return InputError(
        f"A stored result holds draws, but not the {what}.",
        "Fit it again with run_analysis('analysis.toml'), from the same folder, and ask that "
        "result.",
    )


def choose_frequentist(
    fits: Sequence[Fitted], group: str | None, curve: str | None, method: str | None
) -> Fitted:
    """The default method is the usual one of its subject, or else the first that ran."""
    methods = list(dict.fromkeys(fit.method for fit in fits))
    if not method:
        method = next((name for name in _USUAL if name in methods), methods[0])
    require_known("method", method, methods)
    by_method = [fit for fit in fits if fit.method == method]
    return _of_curve(_of_group(by_method, group), curve)


def choose(
    fits: Sequence[StoredFit] | Mapping[str, Any],
    group: str | None,
    curve: str | None,
    method: str | None,
) -> StoredFit:
    """A method and a curve have defaults, as they lead the report. A group has none."""
    if isinstance(fits, Mapping) and fits:
        raise not_stored("model")
    if isinstance(fits, Mapping) or not fits:
        raise InputError(
            "No Bayesian method ran, so there is no model.", "Add bayes to the methods."
        )
    return _of_curve(_of_group(_of_method(fits, method), group), curve)


def _of_method(fits: Sequence[StoredFit], method: str | None) -> list[StoredFit]:
    methods = sorted({fit.method for fit in fits})
    if not method:
        method = methods[0]
    require_known("Bayesian method", method, methods)
    return [fit for fit in fits if fit.method == method]


def _of_group(fits: Sequence[AnyFit], group: str | None) -> list[AnyFit]:
    by_group: dict[str, list[AnyFit]] = {}
    for fit in fits:
        by_group.setdefault(fit.part or fit.group, []).append(fit)
    groups = list(by_group)
    if group is not None:
        require_known("group", group, groups)
        return by_group[group]
    if "" in groups and isinstance(fits[0], Fitted):
        return by_group[""]
    if len(groups) > 1:
        listed = ", ".join(map(repr, groups[:_MOST_GROUPS_LISTED]))
        if len(groups) > _MOST_GROUPS_LISTED:
            listed += ", ..."
        raise InputError(
            f"There are {len(groups)} fits.", f"Choose one with group=, from: {listed}."
        )
    return by_group[groups[0]]


def _of_curve(fits: Sequence[AnyFit], curve: str | None) -> AnyFit:
    by_curve = {fit.curve: fit for fit in fits}
    if curve is None:
        return next(iter(by_curve.values()))
    if None in by_curve:
        raise InputError("Only a survey has curves.", "Leave out curve.")
    require_known("curve", curve, map(str, by_curve))
    return by_curve[curve]
