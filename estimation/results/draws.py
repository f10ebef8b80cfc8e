"""The Bayesian fits that a record keeps, and how a user picks one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimation.errors import InputError, require_known
from estimation.inference.labelled import LabelledModel
from estimation.inference.model import Posterior
from estimation.inference.process import borrowed_process

_MOST_GROUPS_LISTED = 8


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

    def to_pymc(self) -> Any:
        with borrowed_process():
            from estimation.inference.pymc_model import build

        caveat = self.model.caveat()
        if caveat:
            warnings.warn(caveat, stacklevel=3)
        return build(self.model, self.posterior.values)


def choose(
    fits: Sequence[StoredFit] | Mapping[str, Any],
    group: str | None,
    curve: str | None,
    method: str | None,
) -> StoredFit:
    """A method and a curve have defaults, as they lead the report. A group has none."""
    if isinstance(fits, Mapping) and fits:
        raise InputError(
            "A stored result holds draws, but not the model.",
            "Fit it again with run_analysis('analysis.toml'), from the same folder, and ask that "
            "result.",
        )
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


def _of_group(fits: Sequence[StoredFit], group: str | None) -> list[StoredFit]:
    by_group: dict[str, list[StoredFit]] = {}
    for fit in fits:
        by_group.setdefault(fit.part or fit.group, []).append(fit)
    groups = list(by_group)
    if group is not None:
        require_known("group", group, groups)
        return by_group[group]
    if len(groups) > 1:
        listed = ", ".join(map(repr, groups[:_MOST_GROUPS_LISTED]))
        if len(groups) > _MOST_GROUPS_LISTED:
            listed += ", ..."
        raise InputError(
            f"There are {len(groups)} fits.", f"Choose one with group=, from: {listed}."
        )
    return by_group[groups[0]]


def _of_curve(fits: Sequence[StoredFit], curve: str | None) -> StoredFit:
    by_curve = {fit.curve: fit for fit in fits}
    if curve is None:
        return next(iter(by_curve.values()))
    if None in by_curve:
        raise InputError("Only a survey has curves.", "Leave out curve.")
    require_known("curve", curve, map(str, by_curve))
    return by_curve[curve]
