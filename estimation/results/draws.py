"""The Bayesian fits that a record keeps, and how a user picks one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimation.errors import InputError, require_known
from estimation.inference.labelled import LabelledModel
from estimation.inference.model import Posterior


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

    def to_pymc(self) -> Any:
        from estimation.inference.pymc_model import build

        if caveat := self.model.caveat():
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
            "A stored result holds draws, but not the model. Fit it again with "
            "run_analysis('analysis.toml'), from the same folder, and ask that result."
        )
    if isinstance(fits, Mapping) or not fits:
        raise InputError("No Bayesian method ran, so there is no model. Add bayes to the methods.")
    methods = sorted({fit.method for fit in fits})
    require_known("Bayesian method", method := method or methods[0], methods)
    fits = [fit for fit in fits if fit.method == method]
    groups = list(dict.fromkeys(fit.part or fit.group for fit in fits))
    if group is None and len(groups) > 1:
        shown = ", ".join(map(repr, groups[:8])) + ", ..." * (len(groups) > 8)
        raise InputError(f"There are {len(groups)} fits. Choose one with group=, from: {shown}.")
    require_known("group", group := groups[0] if group is None else group, groups)
    by_curve = {fit.curve: fit for fit in fits if (fit.part or fit.group) == group}
    if curve is None:
        return next(iter(by_curve.values()))
    if None in by_curve:
        raise InputError("Only a survey has curves. Leave out curve.")
    require_known("curve", curve, map(str, by_curve))
    return by_curve[curve]
