"""Whether the reports and the options suit each method."""

import warnings
from collections.abc import Sequence

import numpy as np

from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import NOISE_OF, BackCalculation
from estimation.hiv.model.early_years import RECENT_YEARS
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import LAST_UNTREATED, Reports
from estimation.hiv.options import HivOptions
from estimation.hiv.study import BACK_METHODS, SUM_METHODS
from estimation.inference.intervals import critical_value
from estimation.inference.priors import from_scores
from estimation.messages import Message, blank, flag, joined
from estimation.options.declaration import declarations
from estimation.results.checks import Check

_GROWTH_OPTION = {"hiv": "--hiv-growth", "aids": "--aids-growth"}
_OPTIONS_OF_METHODS = {
    ("tanaka",): ("hiv_growth", "aids_growth"),
    SUM_METHODS: ("window", "testing_weights"),
    BACK_METHODS: (
        "incubation_median",
        "incubation_shape",
        "epidemic_start",
        "stage_years",
        "entry_shares",
        "smooth_history",
        "natural_history",
        "living",
    ),
    ("bayes",): ("pace_sd", "entry_sd"),
}
_OPTIONS_OF_STAGES = ("stage_years", "entry_shares", "entry_sd")

# All these limits are our judgement.
_TREND_YEARS = 6  # through which the recent growth is fitted
_FEWEST_NONZERO = 3  # of those years' counts
_NEGLIGIBLE_GROWTH = 0.02  # a year, as a difference between the recent and the assumed
_MOST_NOISE = 0.35  # the relative SD of reports about the back-calculation's curve
_MOST_FAILED_REFITS = 0.05  # as a share of the bootstrap's
_NEARBY_YEARS = 3  # the most that are looked at on one side of a year
_IMPOSSIBLE_ZERO = 20  # reports expected in a run of years that has none
_ALREADY_FALLING = 0.8  # a year's reports over those of the year before
_SUDDEN_FALL = 0.7  # a year's reports over what the two before would suggest
_POISSON_SDS = 4  # by which such a fall must also exceed chance
_POISSON_SDS_OF_AIDS = 2  # the same for the fall in AIDS, in a shock year that is not the last


def of_reports(reports: Reports, shocks: Sequence[int]) -> list[Check]:
    """What is wrong with the counts themselves. A failure stops every method."""
    faults = [_false_zeros(reports, name) for name in ("hiv", "aids", "diagnoses")]
    faults.append(_unidentified(reports))
    faults.append(_without_late_diagnoses(reports))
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
            "Add a column of late or concurrent diagnoses, or CD4 counts at diagnosis.",
        )
        return Check("identification", "fail", message)
    finding += " Later years rest on a smooth rate of testing."
    return Check("identification", "warn", finding)


def _without_late_diagnoses(reports: Reports) -> Check | None:
    """Four stages' counts are one too few for four rates of testing and the rate of infection."""
    recent = slice(-RECENT_YEARS, None)
    has_aids = reports.bands_hold_aids or np.isfinite(reports.aids[recent]).any()
    if has_aids or not np.isfinite(reports.cd4[0, recent]).any():
        return None
    message = Message(
        "The file has CD4 counts, but no recent count of the people who had AIDS when diagnosed. "
        "Without it the undiagnosed are not identified: they rest on the prior that testing is "
        "alike in all stages, and can be far too high.",
        "Name a column of them with "
        + blank("--column", "concurrent=NAME")
        + ". If they are counted in the lowest band, give "
        + blank("--column", f"{reports.bands[-1]}+concurrent=NAME")
        + ".",
    )
    return Check("identification", "warn", message)


def _sudden_fall(reports: Reports, shocks: Sequence[int]) -> Check | None:
    """The last year may not be fully reported, and neither may a year that is taken as a shock."""
    counts = np.fmax(reports.hiv, reports.get("diagnoses"))
    last = len(counts) - 1
    for place in range(last, 1, -1):
        year = reports.years[place]
        is_shock = year in shocks
        if place < last and not is_shock:
            continue
        expected = _next_count(counts[place - 2], counts[place - 1])
        least = min(_SUDDEN_FALL * expected, expected - _POISSON_SDS * expected**0.5)
        if not counts[place] < least:
            continue
        if is_shock and not _aids_falls_too(reports, place, counts[place] / expected):
            continue
        return Check("sudden_fall", "warn", _fall_in_words(reports, counts, place, is_shock))
    return None


def _next_count(second_last: float, last: float) -> float:
    """The lower of the two, or a further fall at the same rate if they already fall fast."""
    if last < _ALREADY_FALLING * second_last:
        return last * last / second_last
    return float(np.minimum(second_last, last))


def _aids_falls_too(reports: Reports, place: int, share_left: float) -> bool:
    """Fewer tests leave the diagnoses at AIDS as they were, but missing reports do not.

    So AIDS must be nearer, as a ratio, to falling as HIV did than to holding steady. The last year
    is doubted if AIDS is unknown, and any other only if its fall is beyond chance.
    """
    is_last = place == len(reports.years) - 1
    aids = reports.aids[place]
    before = reports.aids[max(place - _NEARBY_YEARS, 0) : place]
    if np.isnan(aids) or not np.nansum(before):
        return is_last
    usual = np.nanmean(before)
    beyond_chance = aids < usual - _POISSON_SDS_OF_AIDS * usual**0.5
    return bool(aids <= usual * share_left**0.5 and (is_last or beyond_chance))


def _fall_in_words(reports: Reports, counts: np.ndarray, place: int, is_shock: bool) -> Message:
    year = reports.years[place]
    finding = (
        f"HIV reports fall suddenly in {year}, from {counts[place - 1]:,.0f} to "
        f"{counts[place]:,.0f}."
    )
    if is_shock and np.nansum(reports.aids[:place]) and np.isfinite(reports.aids[place]):
        finding += " Diagnoses at AIDS fall with them, which fewer tests would not explain."
    remedy = "If that year is not fully reported, give " + blank("--complete", f"{year}:SHARE")
    if year == reports.years[-1]:
        remedy += ", or leave it out with " + flag("--through", year - 1)
    return Message(finding, remedy + ".")


def unused_options(reports: Reports, options: HivOptions, methods: Sequence[str]) -> list[Check]:
    """A warning for each option that was given, and that these data or methods do not read."""
    sentences = []
    incubation = Incubation(options.incubation_median, options.incubation_shape)
    if reports.has_cd4 and options.natural_history == "weibull":
        sentences.append(flag("--natural-history") + " had no effect: CD4 counts need the stages.")
    if reports.staged and incubation != Incubation():
        sentences.append(
            "With CD4 counts, the time to AIDS is set by "
            + flag("--stage-years")
            + ", not the incubation."
        )
    declared = declarations(HivOptions)
    for name in _OPTIONS_OF_STAGES:
        if not reports.staged and vars(options)[name] != declared[name].default:
            sentences.append(flag(declared[name].flag) + " had no effect without CD4 counts.")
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
    assumption = f"{name.upper()} reports are assumed to change by {assumed:+z.0%} a year"
    if np.count_nonzero(counts) < _FEWEST_NONZERO or counts[-1] == 0:
        finding = f"{assumption}, from counts too small to carry that."
        return Check("growth", "warn", finding, "tanaka")
    slope, margin = _log_growth(counts)
    finding = (
        f"{assumption}; over the last {len(counts)} years they changed by {np.expm1(slope):+z.0%} "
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
