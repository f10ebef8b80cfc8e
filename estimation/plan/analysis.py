"""From the options of `plan` to the sizes needed, for the average risk and for a trend."""

import math
from dataclasses import replace

from scipy.optimize import brentq

from estimation.errors import InputError
from estimation.messages import Message, advise, aside, blank, flag
from estimation.plan import average, trend
from estimation.plan.average import Design
from estimation.plan.options import FEWEST_CLUSTERS, HIGHEST_CV, PlanOptions
from estimation.plan.precision import METHOD
from estimation.results.findings import Findings
from estimation.tables.typed import span

# All of these are our judgement.
_SIZES = (0.25, 0.5, 1, 2, 4)  # as multiples of the clusters planned
_OLDEST_TESTED = 100
_FEWEST_OF_A_RESULT = 10  # positives, and negatives, for a large-sample variance to hold
_LEAST_SHARE = 1e-9  # of positives or negatives, for a survey to say anything at all


def analyse(options: PlanOptions, findings: Findings) -> str:
    """Add the plan to `findings`, and name the curve whose size leads it."""
    hazard = -math.log1p(-options.risk)
    ages = _ages(options)
    design = Design(hazard, ages, options.cluster_size, options.cluster_cv, options.design_effect)
    plans_a_trend = _plans_a_trend(options, ages)
    sizes = sorted({max(round(options.clusters * times), FEWEST_CLUSTERS) for times in _SIZES})

    _require_both_results(design, "planned", flag("--risk") + " and " + flag("--ages"))
    _check_expected_results(findings, design, "planned", options.clusters)
    _add_design(findings, options, design)
    _add_average(findings, options, design, sizes, "average_risk")
    if options.repeat_after is not None:
        _add_second_survey(findings, options, design, options.repeat_after)
    if not plans_a_trend:
        _add_average(findings, options, design, sizes, "risk")  # a constant curve has no other
        return "constant"

    power = trend.add_simulations(findings, options, ages, sizes, _cluster_cv(design))
    if options.curve is None and power < options.power:
        return "constant"
    return "exponential"


def _ages(options: PlanOptions) -> tuple[int, int]:
    typed = str(options.ages)
    if typed.isdecimal():
        typed = f"{typed}:{typed}"
    youngest, oldest = span(typed, "--ages", "6:14")
    are_whole = youngest % 1 == 0 and oldest % 1 == 0
    if not (are_whole and youngest >= 0 and oldest <= _OLDEST_TESTED):
        finding = flag("--ages", options.ages) + f" is not whole ages from 0 to {_OLDEST_TESTED}."
        raise InputError(finding, "Give two, like 6:14, or one.")
    return int(youngest), int(oldest)


def _plans_a_trend(options: PlanOptions, ages: tuple[int, int]) -> bool:
    """Whether the survey is to be tried for a trend. What needs one is refused if it cannot be."""
    youngest, oldest = ages
    if options.curve == "constant":
        if options.decline_precision is not None:
            finding = "A constant curve has no decline for " + flag("--decline-precision") + "."
            raise InputError(finding, "Leave out one of the two.")
        return False
    needs_a_trend = options.curve == "exponential" or options.decline_precision is not None
    if needs_a_trend and youngest == oldest:
        finding = flag("--ages", options.ages) + " cannot show a trend."
        second_survey = blank("--repeat-after", "YEARS")
        remedy = "Give two ages, like 6:14, or plan a second survey with " + second_survey + "."
        raise InputError(finding, remedy)
    if needs_a_trend and options.decline is None:
        remedy = "Give the one that you expect, like " + flag("--decline", 0.05) + "."
        raise InputError("The plan for a trend needs a yearly decline.", remedy)
    return options.decline is not None and youngest < oldest


def _rarer_result(design: Design) -> tuple[str, float]:
    """Positives or negatives, whichever are fewer, and their share."""
    prevalence = float(design.prevalence.mean())
    if prevalence < 0.5:
        return "positives", prevalence
    return "negatives", 1 - prevalence


def _require_both_results(design: Design, survey: str, cause: str) -> None:
    result, share = _rarer_result(design)
    if share < _LEAST_SHARE:
        raise InputError(
            f"The {survey} survey would not find any {result}.", "Check " + cause + "."
        )


def _check_expected_results(
    findings: Findings, design: Design, survey: str, clusters: float
) -> None:
    result, share = _rarer_result(design)
    expected = share * clusters * design.cluster_size
    finding = f"The {survey} survey would find about {expected:,.0f} {result}."
    if expected >= _FEWEST_OF_A_RESULT:
        findings.check("expected_results", "pass", finding)
        return
    message = Message(
        f"{finding} With fewer than {_FEWEST_OF_A_RESULT}, its precision is only a rough guide.",
        "Plan for more people, or for other ages.",
    )
    findings.check("expected_results", "warn", message)


def _add_design(findings: Findings, options: PlanOptions, design: Design) -> None:
    findings.add("expected_design_effect", METHOD, design.effect)
    findings.add("expected_prevalence", METHOD, design.prevalence.mean())
    lower, upper = average.risk_limits(design, options.clusters, options.level)
    findings.add("expected_risk", METHOD, options.risk, lower, upper)

    if options.design_effect is None:
        clustering = (
            f"Hazards differ between clusters with a relative SD of {options.cluster_cv:g}"
            + aside("--cluster-cv")
            + f", which makes a design effect of {design.effect:.2f}."
        )
    else:
        clustering = f"The design effect is {design.effect:g}" + aside("--design-effect") + "."
        if options.cluster_cv != PlanOptions.cluster_cv:
            finding = "The design effect takes the place of " + flag("--cluster-cv") + "."
            findings.check("input", "warn", Message(finding, "Give only one of the two."))
    findings.assume(
        clustering,
        "The clusters are equal in size, and each has all the ages, evenly spread. A size needed "
        "keeps the cluster size.",
        "The test is perfect, and everyone is read. Add to the sizes for those who will not be.",
        f"The average risk over these people's lives is {100 * options.risk:g}% a year. Its "
        "precision is that of a constant hazard in large samples, with Student's t for the number "
        "of clusters. About half of all such surveys reach it.",
    )


def _add_average(
    findings: Findings, options: PlanOptions, design: Design, sizes: list[int], name: str
) -> None:
    def error(clusters: int) -> float:
        return average.risk_error(design, clusters, options.level)

    for clusters in sizes:
        people = clusters * options.cluster_size
        findings.add(f"{name}_error", METHOD, error(clusters), clusters=clusters, people=people)
    needed = average.fewest_clusters(lambda clusters: error(clusters) <= options.precision)
    trend.add_size_needed(findings, options, name, needed)


def _add_second_survey(
    findings: Findings, options: PlanOptions, first: Design, years: float
) -> None:
    if not options.decline:
        raise InputError(
            flag("--repeat-after") + " needs a decline to detect.",
            "Give the yearly one, like " + flag("--decline", 0.05) + ".",
        )
    second = first.later(options.decline, years)
    _require_both_results(second, "second", flag("--decline") + " and " + flag("--repeat-after"))

    def power(first_clusters: int, second_clusters: int) -> float:
        return average.power_of_two(first, second, (first_clusters, second_clusters), options.level)

    planned = options.clusters
    findings.add("power_of_two_surveys", METHOD, power(planned, planned))
    for_second = average.fewest_clusters(lambda size: power(planned, size) >= options.power)
    trend.add_size_needed(findings, options, "second_survey", for_second)
    for_each = average.fewest_clusters(lambda size: power(size, size) >= options.power)
    trend.add_size_needed(findings, options, "each_survey", for_each)
    leading_size = for_each if math.isnan(for_second) else for_second
    if not math.isnan(leading_size):
        _check_expected_results(findings, second, "second", leading_size)
    findings.assume(
        "The second survey tests the same ages in newly drawn clusters, which have a design effect "
        f"of {second.effect:.2f}. Its average hazard is {second.hazard / first.hazard:.2f} times "
        "the first's, as it is if the yearly change has held since the first survey's people were "
        "born. A change that starts later is harder to detect."
    )


def _cluster_cv(design: Design) -> float:
    """For the simulations: the spread between clusters that has the design's effect."""
    if design.given_effect is None:
        return design.cluster_cv

    def excess(cv: float) -> float:
        return replace(design, cluster_cv=cv, given_effect=None).effect - design.effect

    if excess(HIGHEST_CV) < 0:
        raise InputError(
            f"No likely spread between clusters of {design.cluster_size:,} gives a design effect "
            f"of {design.effect:g} at this risk, so the trend cannot be simulated.",
            "Plan for the average risk alone, with " + advise("--curve", "constant") + ".",
        )
    return float(brentq(excess, 0, HIGHEST_CV))
