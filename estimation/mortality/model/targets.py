"""Targets: the user's own, and WHO's for tuberculosis."""

from dataclasses import dataclass

from estimation.errors import InputError
from estimation.messages import flag
from estimation.mortality.options import MortalityOptions
from estimation.tables.typed import year_and_share

# WHO's End TB Strategy (2014) counts the rate of cases, but the number of deaths.
_END_TB_BASELINE = 2015
_END_TB = {
    "cases": {2020: 0.2, 2025: 0.5, 2030: 0.8, 2035: 0.9},
    "deaths": {2020: 0.35, 2025: 0.75, 2030: 0.9, 2035: 0.95},
}
# The rates of cases per 100,000 under which WHO gives tuberculosis these names.
MILESTONES = {"low_incidence_year": 10.0, "pre_elimination_year": 1.0, "elimination_year": 0.1}


@dataclass(frozen=True)
class Target:
    year: int
    reduction: float  # as a share of the baseline's value
    baseline: int | None  # None is the last year fitted
    of_number: bool = False  # and not of the rate


def read_targets(options: MortalityOptions) -> list[Target]:
    """The user's targets and WHO's, in the order of their years."""
    targets = [_read_target(given, options.baseline) for given in options.targets]
    is_end_tb_baseline = options.end_tb and options.baseline == _END_TB_BASELINE
    if options.baseline is not None and not targets and not is_end_tb_baseline:
        raise InputError(
            flag("--baseline") + " is for your own " + flag("--target") + ".",
            "Add one, or leave it out.",
        )
    if options.end_tb:
        of_number = options.events == "deaths"
        for year, reduction in _END_TB[options.events].items():
            targets.append(Target(year, reduction, _END_TB_BASELINE, of_number))
    return sorted(targets, key=lambda target: target.year)


def _read_target(given: object, baseline: int | None) -> Target:
    text, year, reduction = year_and_share(given)  # type: ignore[arg-type]
    target = flag("--target", text)
    if not 0 <= reduction < 1:
        raise InputError(
            target + " is not YEAR:REDUCTION, with a reduction from 0 to under 1.",
            "For a fall of 80% by 2030, write 2030:0.8.",
        )
    if baseline is not None and year <= baseline:
        raise InputError(
            target + " is not after " + flag("--baseline", baseline) + ".", "Swap them."
        )
    return Target(int(year), reduction, baseline)
