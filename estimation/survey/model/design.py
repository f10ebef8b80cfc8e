"""The sampling design: clusters, strata and weights, and variances by Taylor linearisation."""

from dataclasses import dataclass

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

    @property
    def df(self) -> int:
        lonely = (self.stratum_size[self.stratum] == 1).sum()
        df = round(self.copies.sum()) - len(np.unique(self.stratum))
        return int(df if df else max(lonely - 1, 0))

    def subset(self, cells: np.ndarray, scale: float) -> "Design":
        tested, positive = self.tested[:, cells] * scale, self.positive[:, cells] * scale
        used = np.flatnonzero(tested.sum(axis=1))
        rows = tested[used], positive[used], self.copies[used], self.stratum[used]
        return Design(*rows, self.stratum_size)

    def covariance(self, fitted: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The covariance of the sums, over people, of (result - fitted) times each direction."""
        totals = self.positive @ directions - self.tested @ (fitted[:, None] * directions)
        size = self.stratum_size[self.stratum]
        sums = np.zeros((len(self.stratum_size), totals.shape[1]))
        np.add.at(sums, self.stratum, totals)
        # A stratum with one cluster is centred on the whole sample's mean, which is zero.
        within = np.where(size > 1, size / np.maximum(size - 1, 1), 1.0) / self.copies
        between = np.where(self.stratum_size > 1, 1 / np.maximum(self.stratum_size - 1, 1), 0.0)
        return totals.T * within @ totals - sums.T * between @ sums

    def share(self, cells: np.ndarray) -> tuple[float, float]:
        """The weighted share positive among some cells, and its variance."""
        part = self.subset(cells, 1.0)
        total = part.tested.sum()
        share = part.positive.sum() / total
        ones = np.ones((part.tested.shape[1], 1))
        return float(share), float(part.covariance(share * ones[:, 0], ones / total)[0, 0])
