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
    from estimation._signatures import (
        assess_vaccination,
        estimate_hiv,
        fit_risks,
        fit_survey,
        forecast_incidence,
        forecast_mortality,
        inspect_table,
        plan_survey,
        project_eradication,
    )
    from estimation.analyses.result import Result
    from estimation.curves.base import Curve
    from estimation.inference.priors import HalfNormal, Normal
    from estimation.simulation.hiv import simulate_hiv
    from estimation.simulation.mortality import simulate_mortality
    from estimation.simulation.survey import simulate_survey
    from estimation.stored.report import load_result
    from estimation.stored.run import run_analysis
    from estimation.studies.command import reproduce

__version__ = "0.3.0"

# Loaded on first use, so that `estimate --help` need not import pandas.
_HOMES = {
    "Curve": "curves.base",
    "HalfNormal": "inference.priors",
    "Normal": "inference.priors",
    "Result": "analyses.result",
    "assess_vaccination": "vaccination.command",
    "estimate_hiv": "hiv.command",
    "fit_risks": "risk.command",
    "fit_survey": "survey.command",
    "forecast_incidence": "mortality.command",
    "forecast_mortality": "mortality.command",
    "inspect_table": "inspect.command",
    "load_result": "stored.report",
    "plan_survey": "plan.command",
    "project_eradication": "eradication.command",
    "reproduce": "studies.command",
    "run_analysis": "stored.run",
    "simulate_hiv": "simulation.hiv",
    "simulate_mortality": "simulation.mortality",
    "simulate_survey": "simulation.survey",
}
__all__ = [
    "Curve",
    "HalfNormal",
    "InputError",
    "Normal",
    "Result",
    "assess_vaccination",
    "estimate_hiv",
    "fit_risks",
    "fit_survey",
    "forecast_incidence",
    "forecast_mortality",
    "inspect_table",
    "load_result",
    "plan_survey",
    "project_eradication",
    "reproduce",
    "run_analysis",
    "simulate_hiv",
    "simulate_mortality",
    "simulate_survey",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'estimation' has no attribute {name!r}")
    return getattr(import_module(f"estimation.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
