"""The sampling design: clusters, strata and weights, and variances by Taylor linearisation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Design:
    """Weighted counts with a row for each cluster and a column for each cell of the survey.

    Without clusters each person is one, and people who are alike share a row.
    """

    tested: sparse.csc_array
    positive: sparse.csc_array
    copies: np.ndarray  # the clusters that each row sums
    stratum: np.ndarray  # of each row
    stratum_size: np.ndarray  # clusters in the whole sample, including those with nobody here
    clustered: bool = True
    inflation: np.ndarray | None = None  # each cell's design effect that the units do not show
    counted: bool = True  # False where the numbers tested are only those that limits imply

    @property
    def df(self) -> int:
        """Clusters less strata. If each stratum has one cluster, they count as one stratum."""
        df = round(self.copies.sum()) - len(np.unique(self.stratum))
        if df != 0:
            return int(df)
        lone_clusters = (self.stratum_size[self.stratum] == 1).sum()
        return int(max(lone_clusters - 1, 0))

    def subset(self, cells: np.ndarray, scale: float) -> "Design":
        """For some cells of the survey, with each weight multiplied by `scale`."""
        tested = self.tested[:, cells] * scale
        positive = self.positive[:, cells] * scale
        used = np.flatnonzero(tested.sum(axis=1))
        return replace(
            self,
            tested=tested[used],
            positive=positive[used],
            copies=self.copies[used],
            stratum=self.stratum[used],
            inflation=None if self.inflation is None else self.inflation[cells],
        )

    def covariance(self, fitted: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The covariance of the sums, over people, of (result - fitted) times each direction.

        Clusters are taken as drawn with replacement within strata. So a stratum of n clusters adds
        n / (n - 1) times the squares of their totals about its mean. A stratum with one cluster is
        centred on the whole sample's mean, which is zero.

        Args:
            fitted: Each cell's prevalence, of shape (cells,).
            directions: Of shape (cells, k), for a covariance of shape (k, k).
        """
        if self.inflation is not None:
            directions = directions * np.sqrt(self.inflation)[:, None]
        cluster_totals = self.positive @ directions - self.tested @ (fitted[:, None] * directions)
        stratum_totals = np.zeros((len(self.stratum_size), cluster_totals.shape[1]))
        np.add.at(stratum_totals, self.stratum, cluster_totals)

        n = self.stratum_size
        cluster_factors = np.where(n > 1, n / np.maximum(n - 1, 1), 1.0)[self.stratum] / self.copies
        stratum_factors = np.where(n > 1, 1 / np.maximum(n - 1, 1), 0.0)
        squares = cluster_totals.T * cluster_factors @ cluster_totals
        squares_of_means = stratum_totals.T * stratum_factors @ stratum_totals
        return squares - squares_of_means

    def share(self, cells: np.ndarray) -> tuple[float, float]:
        """The weighted share positive among some cells, and its variance."""
        part = self.subset(cells, 1.0)
        tested = part.tested.sum()
        share = part.positive.sum() / tested
        count = part.tested.shape[1]
        variance = part.covariance(np.full(count, share), np.full((count, 1), 1 / tested))
        return float(share), float(variance[0, 0])

    def intraclass_correlation(self) -> float | None:
        """By analysis of variance, without regard to strata. None if nothing shows it."""
        size = self.tested.sum(axis=1)
        shares = self.positive.sum(axis=1) / size
        clusters = len(size)
        people = size.sum()
        share = size @ shares / people
        if not (self.clustered and 1 < clusters < people - 1 and 0 < share < 1):
            return None
        between = size @ (shares - share) ** 2 / (clusters - 1)
        within = size @ (shares * (1 - shares)) / (people - clusters)
        typical_size = (people - size @ size / people) / (clusters - 1)
        return float((between - within) / (between + (typical_size - 1) * within))
