"""What a mixture of titres shows without a curve: the share infected, and the two distributions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.inference.intervals import wilson
from estimation.messages import Message, flag
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import ALARM, p_text
from estimation.survey.choice.kinds import AGE_GROUPS, ALL
from estimation.survey.fitting.titres import FreeFit
from estimation.survey.model.age_groups import AgeGroups
from estimation.survey.model.observation import Observation
from estimation.survey.model.survey import Survey
from estimation.survey.model.titres import Titres
from estimation.survey.model.two_groups import p_of_counts
from estimation.survey.outputs.observed import ShareTable
from estimation.survey.outputs.rows import ObservedShare
from estimation.survey.outputs.standardised import add_standard, age_strata, note_no_standard
from estimation.tables.population import Population

_BARS = 36
_QUANTILES_SHOWN = (0.002, 0.998)
_LARGE_MISFIT = 0.03  # between the observed and fitted shares under some value; our judgement
_MANY_HIDDEN = 0.1  # of the infected; our judgement
_PARAMETERS = 5


def strata_of(cells: Survey, ages: AgeGroups) -> np.ndarray:
    """Number each cell by its age group and round."""
    keys = np.zeros((len(cells), 2))
    for place, parts in enumerate([cells.rounds.values(), ages.rows(cells).values()]):
        for number, rows in enumerate(parts):
            keys[rows, place] = number
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class Infected:
    """The share infected in any set of `cells`. `free` has one share for each `stratum` of them."""

    free: FreeFit
    cells: Survey
    stratum: np.ndarray

    @cached_property
    def _smoothed(self) -> FreeFit:
        return self.free.off_the_edge()

    def among(self, people: np.ndarray, level: float) -> ObservedShare:
        """`people` weights each cell. The interval is Wilson's, for a sample that is as precise."""
        weights = np.bincount(self.stratum, people) / people.sum()
        shares = slice(len(self.free.priors), None)
        variance = weights @ self._smoothed.peak.covariance(level)[shares, shares] @ weights
        smoothed = weights @ self._smoothed.shares
        share = float(weights @ self.free.shares)
        return ObservedShare(share, *wilson(share, smoothed * (1 - smoothed) / variance, level))

    def of_rows(self, rows: np.ndarray, level: float) -> ObservedShare:
        return self.among(self.cells.size * np.isin(np.arange(len(self.cells)), rows), level)


def add_infected(
    findings: Findings, infected: Infected, ages: AgeGroups, population: Population | None
) -> None:
    """Add the share infected in all, in each round and age group, and standardised by age."""
    cells = infected.cells
    table = ShareTable(findings, Observation(), "mixture")

    def add(by: str, level: str, year: float | None, rows: np.ndarray) -> None:
        share = infected.of_rows(rows, findings.level)
        table.add(by, level, year, share, cells, rows)
        findings.add("infected_prevalence", "mixture", *share[:3], year=year, age=level or None)

    if len(cells.rounds) > 1:
        add(ALL, "", None, np.arange(len(cells)))
    for year, of_round in cells.rounds.items():
        add(ALL, "", year, of_round)
        people = cells.subset(of_round)
        for band, rows in ages.rows(people).items():
            add(AGE_GROUPS, band.label, year, of_round[rows])
        if population is None:
            continue
        strata = age_strata(people, ages, population, year)
        if strata is None:
            note_no_standard(findings)
            continue
        weights = np.zeros(len(cells))
        for rows, in_standard in strata:
            weights[of_round[rows]] = in_standard / len(rows)
        add_standard(table, infected.among(weights, findings.level), "age", year, population)


def add_histogram(findings: Findings, free: FreeFit, has_groups: bool) -> None:
    """Add the histogram. If the values show two groups, add those too, and test their fit."""
    titres = free.peak.titres
    people = titres.counts.sum(axis=0)
    edges = titres.limits[1:-1]
    low, high = np.quantile(titres.middles, _QUANTILES_SHOWN, weights=people, method="inverted_cdf")
    wanted = np.linspace(low, high, _BARS + 1)
    kept = np.unique(np.abs(edges - wanted[:, None]).argmin(axis=1))
    bar = np.searchsorted(kept, np.arange(len(people)))
    width = np.median(np.diff(edges[kept])) if len(kept) > 1 else high - low
    ends = np.r_[edges[kept[0]] - width, edges[kept], edges[kept[-1]] + width]
    if titres.in_logs:
        ends = np.exp(ends)
    observed = np.bincount(bar, people) / people.sum()
    columns = {
        "lower": ends[:-1],
        "upper": ends[1:],
        "share": observed,
        "log_scale": titres.in_logs,
    }
    if has_groups:
        share = np.average(free.shares, weights=titres.counts.sum(axis=1))
        if_not, if_infected = titres.of_each_group(free.values)
        columns["uninfected"] = (1 - share) * np.bincount(bar, if_not[0])
        columns["infected"] = share * np.bincount(bar, if_infected[0])
        effective_people = people.sum() / free.off_the_edge().peak.design_effect
        _check_fit(
            findings, observed, columns["uninfected"] + columns["infected"], effective_people
        )
        _check_hidden(findings, titres, if_infected[0, 0])
    findings.table("titres", columns)


def _check_fit(findings: Findings, observed: np.ndarray, fitted: np.ndarray, people: float) -> None:
    p = p_of_counts(people * observed, people * fitted, _PARAMETERS)
    gap = np.abs(np.cumsum(observed - fitted)).max()
    if p >= ALARM or gap <= _LARGE_MISFIT:
        finding = f"The mixture is within {100 * gap:.1f} points of the histogram ({p_text(p)})."
        findings.check("mixture_fit", "pass", finding)
        return
    finding = (
        f"Two normal distributions do not fit the values ({p_text(p)}), so the share infected may "
        "be far off."
    )
    findings.check("mixture_fit", "warn", Message(finding, "Look at the figure of the values."))


def _check_hidden(findings: Findings, titres: Titres, share_in_lowest: float) -> None:
    """Infected people under the assay's limit are never seen, and are only inferred."""
    if share_in_lowest > _MANY_HIDDEN:
        finding = (
            f"The mixture puts {share_in_lowest:.0%} of the infected under {titres.edges[0]:g}, "
            "where the assay does not tell values apart. That rests on its normal shape alone."
        )
        remedy = "Compare the answer with that of a " + flag("--cutoff") + "."
        findings.check("mixture_fit", "warn", Message(finding, remedy))
