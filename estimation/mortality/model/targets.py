"""Targets: the user's own, and WHO's for tuberculosis."""

from dataclasses import dataclass

from estimation.errors import InputError
from estimation.mortality.options import MortalityOptions
from estimation.tables.typed import year_and_share

# WHO's End TB Strategy (2014) counts the rate of cases, but the number of deaths.
_END_TB_BASELINE = 2015
_END_TB = {
    "cases": {2020: 0.2, 2025: 0.5, 2030: 0.8, 2035: 0.9},
    "deaths": {2020: 0.35, 2025: 0.75, 2030: 0.9, 2035: 0.95},
}
MILESTONES = {"low_incidence_year": 10.0, "pre_elimination_year": 1.0, "elimination_year": 0.1}


@dataclass(frozen=True)
class Target:
    year: int
    reduction: float
    baseline: int | None  # None is the last year fitted
    of_number: bool = False  # and not of the rate


def read_targets(options: MortalityOptions) -> list[Target]:
    targets = []
    for given in options.targets:
        text, year, reduction = year_and_share(given)  # type: ignore[arg-type]
        if not 0 <= reduction < 1:
            raise InputError(
                f"--target {text} is not YEAR:REDUCTION, with a reduction from 0 to under 1. For a "
                "fall of 80% by 2030, write 2030:0.8."
            )
        if options.baseline is not None and year <= options.baseline:
            raise InputError(
                f"--target {text} is not after --baseline {options.baseline}. Swap them."
            )
        targets.append(Target(int(year), reduction, options.baseline))
    if options.baseline not in (None, _END_TB_BASELINE if options.end_tb else None) and not targets:
        raise InputError("--baseline is for your own --target. Add one, or leave it out.")
    for year, reduction in _END_TB[options.events].items() if options.end_tb else ():
        targets.append(Target(year, reduction, _END_TB_BASELINE, options.events == "deaths"))
    return sorted(targets, key=lambda target: target.year)
