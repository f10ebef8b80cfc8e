"""Titres without a cut-off: each is drawn from the uninfected's distribution or the infected's.

A person whose chance of infection is P has the density (1 - P) N(m0, s0) + P N(m1, s1), with m1
over m0. The values are counted in narrow classes. The lowest and the highest class have no end,
so a value at either limit of the assay is censored.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from estimation.inference.arrays import NUMPY, Array, Ops, Values, ops_for
from estimation.inference.distributions import Distribution
from estimation.inference.labelled import Observed
from estimation.inference.priors import Normal, Prior
from estimation.survey.model.bayesian import BayesianSurvey
from estimation.survey.model.factors import Factor
from estimation.survey.model.survey import Survey
from estimation.survey.model.two_groups import TINY, normal_chance

_FAR = 100  # SDs of all values: this stands for an infinite limit, which has no gradient


def priors_of_values(centre: float, spread: float) -> dict[str, Prior]:
    """The priors of the two distributions, scaled to the mean and the SD of all values."""
    return {
        "negative_mean": Normal(centre - spread, 2 * spread, "the mean of the uninfected"),
        "positive_mean": Normal(centre + spread, 2 * spread, "the mean of the infected"),
        "log_negative_sd": Normal(np.log(spread / 2), 1, "the log SD of the uninfected"),
        "log_positive_sd": Normal(np.log(spread / 2), 1, "the log SD of the infected"),
    }


def distributions(values: Values) -> dict[str, Array]:
    """The mean and the SD of each group, each of shape (draws, 1)."""
    exp = ops_for(values).exp
    return {
        "negative_mean": values["negative_mean"],
        "negative_sd": exp(values["log_negative_sd"]),
        "positive_mean": values["positive_mean"],
        "positive_sd": exp(values["log_positive_sd"]),
    }


def _mixed(infected: Array, if_not: Array, if_infected: Array) -> Array:
    return if_not + infected * (if_infected - if_not) + TINY


@dataclass(frozen=True)
class Titres:
    """One group's measured values.

    Attributes:
        parts: A survey with one row for each cell and class. Its prevalence is not used.
        cell: The cell of each part, numbered from 0. A cell's people have one chance of infection.
        rank: The class of each part, numbered from the lowest values.
        edges: The values between the classes, all over 0.
        factors: The value of each risk factor in each part.
        in_logs: Whether it is the logs of the values that are normal.
        with_factors: The same people by their risk factors, without those who lack any.
    """

    parts: Survey
    cell: np.ndarray
    rank: np.ndarray
    edges: np.ndarray
    factors: Sequence[Factor] = ()
    in_logs: bool = True
    with_factors: "Titres | None" = None

    def in_cells(self, cell: np.ndarray) -> "Titres":
        """Return the same people in other cells. `cell` gives the new one of each present cell."""
        return replace(self, cell=cell[self.cell])

    @cached_property
    def first_parts(self) -> np.ndarray:
        return np.unique(self.cell, return_index=True)[1]

    @cached_property
    def cells(self) -> Survey:
        assert self.parts.people is not None
        return replace(
            self.parts.subset(self.first_parts),
            tested=np.bincount(self.cell, self.parts.size),
            people=np.bincount(self.cell, self.parts.people),
            design=None,
            positives=None,
        )

    @cached_property
    def counts(self) -> np.ndarray:
        """The weighted numbers of people, of shape (cells, classes)."""
        shape = (self.cell.max() + 1, len(self.edges) + 1)
        return sparse.coo_array((self.parts.size, (self.cell, self.rank)), shape).toarray()

    @cached_property
    def middles(self) -> np.ndarray:
        """A typical value of each class, on the scale of the fit."""
        edges = np.log(self.edges) if self.in_logs else self.edges
        step = np.median(np.diff(edges))
        return np.r_[edges[0] - step / 2, (edges[1:] + edges[:-1]) / 2, edges[-1] + step / 2]

    @cached_property
    def centre_and_spread(self) -> tuple[float, float]:
        people = self.counts.sum(axis=0)
        centre = np.average(self.middles, weights=people)
        return centre, np.average((self.middles - centre) ** 2, weights=people) ** 0.5

    @cached_property
    def limits(self) -> np.ndarray:
        """The ends of all classes on the scale of the fit, of shape (classes + 1,)."""
        edges = np.log(self.edges) if self.in_logs else self.edges
        far = _FAR * self.centre_and_spread[1]
        return np.r_[edges[0] - far, edges, edges[-1] + far]

    def of_each_group(self, values: Values, ops: Ops = NUMPY) -> tuple[Array, Array]:
        """The chance of each class if uninfected, and if infected, of shape (draws, classes)."""
        groups = distributions(values)
        lower = self.limits[:-1]
        upper = self.limits[1:]
        return (
            normal_chance(lower, upper, groups["negative_mean"], groups["negative_sd"], ops),
            normal_chance(lower, upper, groups["positive_mean"], groups["positive_sd"], ops),
        )

    def chances(self, infected: np.ndarray, values: Values) -> np.ndarray:
        """The chance of each class in each cell, of shape (draws, cells, classes).

        `infected` is each cell's share infected, of shape (draws, cells).
        """
        if_not, if_infected = self.of_each_group(values)
        return _mixed(infected[:, :, None], if_not[:, None], if_infected[:, None])


@dataclass(frozen=True)
class TwoNormals(Distribution):
    """Each observation stands for some `people`, whose values lie from `lower` to `upper`."""

    infected: Array
    negative_mean: Array
    negative_sd: Array
    positive_mean: Array
    positive_sd: Array
    lower: Array
    upper: Array
    people: Array

    def kernel(self, observed: Array, ops: Ops) -> Array:
        limits = (self.lower, self.upper)
        if_not = normal_chance(*limits, self.negative_mean, self.negative_sd, ops)
        if_infected = normal_chance(*limits, self.positive_mean, self.positive_sd, ops)
        return self.people * ops.log(_mixed(self.infected, if_not, if_infected))

    def constant(self, observed: Array, ops: Ops) -> Array:
        return 0 * observed

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One person's value, without the assay's limits."""
        is_infected = rng.random(self.infected.shape) < self.infected
        mean = np.where(is_infected, self.positive_mean, self.negative_mean)
        return rng.normal(mean, np.where(is_infected, self.positive_sd, self.negative_sd))


@dataclass(frozen=True, kw_only=True)
class BayesianTitres(BayesianSurvey):
    """The curve and the two distributions together. `model` is of the titres' cells."""

    titres: Titres

    @cached_property
    def observed(self) -> Observed:
        titres = self.titres
        keys = {"year": titres.parts.year, "age": np.array(titres.parts.age_keys)}
        return Observed("value", titres.middles[titres.rank], keys)

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        titres = self.titres
        return TwoNormals(
            infected=self.model.prevalence(values, ops)[:, titres.cell],
            **distributions(values),
            lower=titres.limits[titres.rank],
            upper=titres.limits[titres.rank + 1],
            people=titres.parts.size,
        )

    def log_likelihood(self, values: Values, ops: Ops) -> Array:
        """As the distribution gives it, but each class's chances are worked out only once."""
        titres = self.titres
        if_not, if_infected = titres.of_each_group(values, ops)
        infected = self.model.prevalence(values, ops)[:, titres.cell]
        chances = _mixed(infected, if_not[:, titres.rank], if_infected[:, titres.rank])
        return titres.parts.size * ops.log(chances)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        return super().derived(values, ops) | distributions(values)

    def caveat(self) -> str | None:
        return BayesianSurvey(self.model.on(self.titres.parts), self.priors).caveat()
