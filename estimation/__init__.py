"""Frequentist and Bayesian estimates for tuberculosis, mortality, HIV and rubella.

The names in `__all__` are the whole public interface; every module below is private.

>>> from estimation import fit_survey
>>> result = fit_survey("example:okinawa_1968", methods=["styblo"])
>>> result.estimates.query("quantity == 's'").estimate.round(4).item()
-0.1104
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimation.errors import InputError

if TYPE_CHECKING:
    from estimation.analyses.eradication import project_eradication
    from estimation.analyses.survey import fit_survey
    from estimation.inference.result import Result

# Loaded on first use, so that `estimate --help` need not import pandas.
_HOMES = {
    "Result": "inference.result",
    "fit_survey": "analyses.survey",
    "forecast_mortality": "analyses.mortality",
    "project_eradication": "analyses.eradication",
}
__all__ = ["InputError", "Result", "fit_survey", "project_eradication"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'estimation' has no attribute {name!r}")
    return getattr(import_module(f"estimation.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
