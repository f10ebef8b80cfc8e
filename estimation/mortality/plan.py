"""The choices of a forecast, checked against each other and against the data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.priors import check_settings
from estimation.mortality.fitting.cohort import Windows
from estimation.mortality.model.series import Series
from estimation.mortality.model.wandering import AGE_PRIORS, PRIORS
from estimation.options.mortality import METHODS, MortalityOptions
from estimation.tables.population import Population
from estimation.tables.typed import span


@dataclass(frozen=True)
class Plan:
    options: MortalityOptions
    settings: Settings
    years: tuple[float, float]  # the first and last to fit
    windows: Windows
    standard: Population | None

    @classmethod
    def of(cls, options: MortalityOptions, standard: Population | None) -> "Plan":
        fit = options.fit
        return cls(
            # The tables have been read, and need not travel to each worker.
            replace(options, data="", population=None, standard=None),
            Settings.of(options),
            (-np.inf, np.inf) if fit is None else span(fit, "--fit", "1953:1967"),
            Windows(
                _window(options.cohort_from, "--cohort-from"),
                _window(options.cohort_to, "--cohort-to"),
                options.cohort_start,
            ),
            standard,
        )

    @property
    def to(self) -> int:
        return self.options.to

    def wants(self, method: str) -> bool:
        return method in (self.options.methods or METHODS)

    def methods_for(self, series: Series) -> list[str]:
        allowed = METHODS if series.by_age else ("log-linear", "bayes")
        return [m for m in METHODS if m in (self.options.methods or allowed) and m != "regional"]

    def check(self, by_age: bool, totals: Mapping[str, list[str]]) -> None:
        options = self.options
        if "regional" in (options.methods or ()) and not totals:
            raise InputError(
                "The regional method needs regions. Name their column with --by COLUMN."
            )
        if options.priors and not self.wants("bayes"):
            raise InputError("Only the bayes method has priors. Add it, or leave out --prior.")
        if self.windows != Windows() and not (by_age and self.wants("cohort")):
            raise InputError(
                "--cohort-from, --cohort-to and --cohort-start are for the cohort method, with "
                "rates by age. Leave them out."
            )
        check_settings(options.priors or {}, PRIORS | (AGE_PRIORS if by_age else {}))


def _window(given: object, flag: str) -> tuple[float, float] | None:
    """A single year is a window too."""
    if given is None:
        return None
    return span(given if ":" in str(given) else f"{given}:{given}", flag, "1961:1963")
