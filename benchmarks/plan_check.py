"""Hold the plan's formulas against simulated surveys, which are fitted as real ones are.

python -m benchmarks.plan_check [RUNS]
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from estimation import simulate_survey
from estimation.curves.base import risk_of
from estimation.curves.constant import Constant
from estimation.inference.intervals import critical_value, quantiles
from estimation.plan import average
from estimation.plan.average import Design
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.reading.cells import survey_of_persons

LEVEL = 0.95
PRECISION = 0.25
POWER = 0.8
DESIGNS = [
    Design(0.01, (6, 6), 100, 0.0),
    Design(0.01, (6, 6), 100, 0.5),
    Design(0.017, (6, 9), 60, 0.5),
    Design(0.003, (6, 14), 150, 1.0),
    Design(0.1, (1, 30), 30, 0.5),
]


class Fitted(NamedTuple):
    """One value for each simulated survey."""

    log_hazard: np.ndarray
    standard_error: np.ndarray
    risk_error: np.ndarray


def fitted(design: Design, clusters: int, seeds: range) -> Fitted:
    rows = []
    for seed in seeds:
        people = simulate_survey(
            risk=-math.expm1(-design.hazard),
            ages=design.ages,
            people=clusters * design.cluster_size,
            clusters=clusters,
            cluster_cv=design.cluster_cv,
            seed=seed,
        )
        model = SurveyModel.of(survey_of_persons(people), Constant())
        draws = to_fit(maximise(model), "maximum-likelihood", LEVEL).parameters.spread["level"]
        lower, middle, upper = quantiles(draws[:, 0], LEVEL)
        standard_error = (upper - lower) / 2 / critical_value(LEVEL, clusters - 1)
        risk_error = (risk_of(upper) - risk_of(lower)) / 2 / risk_of(middle)
        rows.append((middle, standard_error, risk_error))
    return Fitted(*np.array(rows).T)


def share_detecting_a_fall(first: Fitted, second: Fitted, clusters: tuple[int, int]) -> float:
    """By SciPy's form of Welch's test."""
    from scipy.stats import ttest_ind_from_stats

    summaries = []
    for surveys, count in zip((first, second), clusters, strict=True):
        summaries += [surveys.log_hazard, surveys.standard_error * math.sqrt(count), count]
    test = ttest_ind_from_stats(*summaries, equal_var=False, alternative="greater")
    return float(np.mean(test.pvalue < (1 - LEVEL) / 2))


def compare(design: Design, runs: int) -> str:
    """At the size planned for the precision, and then for a fall of 7% a year over 8 years."""
    first_size = int(
        average.fewest_clusters(lambda size: average.risk_error(design, size, LEVEL) <= PRECISION)
    )
    later = design.later(0.07, 8)

    def power(size: int) -> float:
        return average.power_of_two(design, later, (first_size, size), LEVEL)

    second_size = int(average.fewest_clusters(lambda size: power(size) >= POWER))
    first = fitted(design, first_size, range(runs))
    second = fitted(later, second_size, range(runs, 2 * runs))
    detected = share_detecting_a_fall(first, second, (first_size, second_size))
    return (
        f"{design}: {first_size} and {second_size} clusters; "
        f"SD {math.sqrt(design.variance(first_size)):.3f}, found {first.log_hazard.std():.3f}; "
        f"half-width {average.risk_error(design, first_size, LEVEL):.3f}, "
        f"median {np.median(first.risk_error):.3f}; "
        f"power {power(second_size):.3f}, found {detected:.3f}"
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for planned in DESIGNS:
        print(compare(planned, count), flush=True)
