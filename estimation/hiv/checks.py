"""Whether the reports and the options suit each method."""

import warnings
from collections.abc import Sequence

import numpy as np

from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import NOISE_OF, BackCalculation
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import LAST_UNTREATED, Reports
from estimation.hiv.options import HivOptions
from estimation.hiv.study import BACK_METHODS, SUM_METHODS
from estimation.inference.intervals import critical_value
from estimation.inference.priors import from_scores
from estimation.messages import Message, flag, joined
from estimation.options.declaration import declarations
from estimation.results.checks import Check

_GROWTH_OPTION = {"hiv": "--hiv-growth", "aids": "--aids-growth"}
_OPTIONS_OF_METHODS = {
    ("tanaka",): ("hiv_growth", "aids_growth"),
    SUM_METHODS: ("window", "testing_weights"),
    BACK_METHODS: ("incubation_median", "incubation_shape", "epidemic_start", "stage_years"),
    ("bayes",): ("pace_sd",),
}

# All these limits are our judgement.
_TREND_YEARS = 6  # through which the recent growth is fitted
_FEWEST_NONZERO = 3  # of those years' counts
_NEGLIGIBLE_GROWTH = 0.02  # a year, as a difference between the recent and the assumed
_MOST_NOISE = 0.35  # the relative SD of reports about the back-calculation's curve
_MOST_FAILED_REFITS = 0.05  # as a share of the bootstrap's
_NEARBY_YEARS = 3  # the most that are looked at on one side of a year
_IMPOSSIBLE_ZERO = 20  # reports expected in a run of years that has none
_ALREADY_FALLING = 0.8  # a year's reports over those of the year before
_SUDDEN_FALL = 0.7  # the last year's reports over the lower of the two before
_POISSON_SDS = 4  # by which such a fall must also exceed chance


def of_reports(reports: Reports, shocks: Sequence[int]) -> list[Check]:
    """What is wrong with the counts themselves. A failure stops every method."""
    faults = [_false_zeros(reports, name) for name in ("hiv", "aids", "diagnoses")]
    faults.append(_unidentified(reports))
    faults.append(_sudden_fall(reports, shocks))
    return [check for check in faults if check is not None]


def _false_zeros(reports: Reports, name: str) -> Check | None:
    counts = reports.get(name)
    first_zeros = np.flatnonzero((counts[1:] == 0) & (counts[:-1] > 0)) + 1
    for start in first_zeros:
        usual = np.nanmean(counts[max(start - _NEARBY_YEARS, 0) : start])
        zeros_in_a_row = np.logical_and.accumulate(counts[start:] == 0).sum()
        if usual * min(zeros_in_a_row, _NEARBY_YEARS) > _IMPOSSIBLE_ZERO:
            message = Message(
                f"{name.upper()} reports drop from about {usual:,.0f} a year to 0 in "
                f"{reports.years[start]}, which chance cannot explain.",
                "If those counts are unknown, leave the cells empty.",
            )
            return Check("zeros", "fail", message)
    return None


def _unidentified(reports: Reports) -> Check | None:
    """Only AIDS at diagnosis, or the CD4 count, tells more testing from more infection."""
    informative = np.isfinite(reports.aids) | np.isfinite(reports.cd4[0])
    informative |= np.isfinite(reports.get("all_aids")) & (reports.years <= LAST_UNTREATED)
    if informative[-_NEARBY_YEARS:].any():
        return None
    when = "in any year"
    if informative.any():
        when = f"after {reports.years[informative][-1]}"
    finding = f"Nothing tells more testing from more infection {when}."
    if np.isfinite(reports.get("diagnoses")[-_NEARBY_YEARS:]).any():
        message = Message(
            f"{finding} Inclusive counts of AIDS cannot, since treatment prevents it.",
            "Add a column of concurrent diagnoses, or CD4 counts at diagnosis.",
        )
        return Check("identification", "fail", message)
    finding += " Later years rest on a smooth rate of testing."
    return Check("identification", "warn", finding)


def _sudden_fall(reports: Reports, shocks: Sequence[int]) -> Check | None:
    """The last year may not be fully reported."""
    third_last, second_last, last = np.fmax(reports.hiv, reports.get("diagnoses"))[-3:]
    if reports.years[-1] in shocks or second_last < _ALREADY_FALLING * third_last:
        return None
    before = np.minimum(third_last, second_last)
    is_sudden = last < _SUDDEN_FALL * before and last < before - _POISSON_SDS * before**0.5
    if not is_sudden:
        return None
    leave_out = "leave it out with " + flag("--through")
    message = Message(
        f"HIV reports fall suddenly in {reports.years[-1]}, from {second_last:,.0f} to "
        f"{last:,.0f}.",
        "If that year is not fully reported, "
        + leave_out
        + ", or give "
        + flag("--complete")
        + ".",
    )
    return Check("sudden_fall", "warn", message)


def unused_options(reports: Reports, options: HivOptions, methods: Sequence[str]) -> list[Check]:
    """A warning for each option that was given, and that these data or methods do not read."""
    sentences = []
    incubation = Incubation(options.incubation_median, options.incubation_shape)
    if reports.staged and incubation != Incubation():
        sentences.append(
            "With CD4 counts, the time to AIDS is set by "
            + flag("--stage-years")
            + ", not the incubation."
        )
    if options.stage_years and not reports.staged:
        sentences.append(flag("--stage-years") + " had no effect without CD4 counts.")
    declared = declarations(HivOptions)
    for readers, names in _OPTIONS_OF_METHODS.items():
        if any(method in methods for method in readers):
            continue
        changed = [name for name in names if vars(options)[name] != declared[name].default]
        if changed:
            flags = joined(" and ", [flag(declared[name].flag) for name in changed])
            sentences.append(flags + f" had no effect without {' or '.join(readers)}.")
    return [Check("applicability", "warn", Message(text, concerns="method")) for text in sentences]


def growth(reports: Reports, name: str, assumed: float) -> Check:
    """Set the yearly growth that `tanaka` assumes for a series against that of its latest years."""
    counts = reports.series[name]
    counts = counts[np.isfinite(counts)][-_TREND_YEARS:]
    assumption = f"{name.upper()} reports are assumed to change by {assumed:+.0%} a year"
    if np.count_nonzero(counts) < _FEWEST_NONZERO or counts[-1] == 0:
        finding = f"{assumption}, from counts too small to carry that."
        return Check("growth", "warn", finding, "tanaka")
    slope, margin = _log_growth(counts)
    finding = (
        f"{assumption}; over the last {len(counts)} years they changed by {np.expm1(slope):+.0%} "
        "a year."
    )
    if abs(slope - np.log1p(assumed)) > max(margin, _NEGLIGIBLE_GROWTH):
        remedy = "Set " + flag(_GROWTH_OPTION[name]) + ", or use tanaka-bayes."
        return Check("growth", "warn", Message(finding, remedy), "tanaka")
    return Check("growth", "pass", finding, "tanaka")


def _log_growth(counts: np.ndarray) -> tuple[float, float]:
    """The yearly slope of a quasi-Poisson trend, and the half-width of its 95% interval."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    regressors = np.column_stack([np.ones(len(counts)), np.arange(len(counts))])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels objects to counts that lie on the curve
        fit = GLM(counts, regressors, Poisson()).fit()
    dispersion = max(fit.pearson_chi2 / fit.df_resid, 1)
    error = fit.bse[1] * dispersion**0.5
    return fit.params[1], critical_value(0.95, fit.df_resid) * error


def noise(model: BackCalculation, best: penalised.Optimum) -> list[Check]:
    """A warning for each kind of report that the back-calculation's curve does not follow."""
    values = from_scores(model.priors, best.scores)
    remedy = "Look for a change in reporting, or set " + flag("--epidemic-start") + "."
    misfits = []
    for name in dict.fromkeys(NOISE_OF[series] for series in model.fitted):
        sd = values[f"{name}_noise"].item()
        if sd > _MOST_NOISE:
            finding = f"{name.upper()} reports stray {sd:.0%} from the back-calculation's curve."
            misfits.append(Check("fit", "warn", Message(finding, remedy)))
    return misfits


def search(best: penalised.Optimum, failed: int, refits: int) -> Check:
    """Whether the penalised fit converged, and enough of the bootstrap's refits."""
    method = "maximum-likelihood"
    if not best.converged:
        return Check("convergence", "fail", "The search for the best fit did not converge.", method)
    message = f"The search converged, as did {refits - failed} of {refits} bootstrap refits."
    if failed > _MOST_FAILED_REFITS * refits:
        return Check("convergence", "warn", message, method)
    return Check("convergence", "pass", message, method)
