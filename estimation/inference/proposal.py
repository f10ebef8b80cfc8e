"""A mixture of Student t distributions that adapts to weighted draws (Cappé et al. 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

_DF, FEW_DIMENSIONS = 5, 8
_EXTRA_SHARE = 0.1
_DEFENSIVE_SHARE, _DEFENSIVE_WIDTH = 0.2, 1.5


@dataclass(frozen=True)
class Mixture:
    """Shares (k), centres (k, d), and square roots of the scale matrices (k, d, d)."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    @classmethod
    def at(cls, peaks: Sequence[tuple[np.ndarray, np.ndarray]]) -> "Mixture":
        """An equal component for each centre and root."""
        centres, roots = zip(*peaks, strict=True)
        return cls(np.full(len(peaks), 1 / len(peaks)), np.array(centres), np.array(roots))

    @property
    def df(self) -> int:
        """In many dimensions, heavy tails would waste most draws at the wrong distance."""
        size = self.centres.shape[1]
        return _DF if size <= FEW_DIMENSIONS else size

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        which = rng.choice(len(self.shares), count, p=self.shares)
        normal = rng.standard_normal((count, self.centres.shape[1]))
        standard = normal * np.sqrt(self.df / rng.chisquare(self.df, (count, 1)))
        for part, root in enumerate(self.roots):
            standard[which == part] = standard[which == part] @ root.T
        return self.centres[which] + standard

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Each component's share of the density, (k, points), up to one constant."""
        standard = (points - self.centres[:, None]) @ np.linalg.inv(self.roots).mT
        tails = -(self.df + points.shape[1]) / 2 * np.log1p((standard**2).sum(axis=2) / self.df)
        return tails + (np.log(self.shares) - np.linalg.slogdet(self.roots)[1])[:, None]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return logsumexp(self.log_parts(points), axis=0)

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> "Mixture":
        """One step of EM. A component moves only as far as its draws' information allows."""
        members = softmax(self.log_parts(points), axis=0) * weights + 1e-300
        shares = members.sum(axis=1)
        members /= shares[:, None]
        trust = 1 / (1 + 2 * points.shape[1] * (members**2).sum(axis=1))[:, None]
        means = members @ points
        gaps = points - means[:, None]
        covariances = (gaps * members[:, :, None]).mT @ gaps
        old = self.roots @ self.roots.mT
        variances, axes = np.linalg.eigh(old + trust[:, :, None] * (covariances - old))
        roots = axes * np.sqrt(np.maximum(variances, 1e-24))[:, None, :]
        return Mixture(shares / shares.sum(), self.centres + trust * (means - self.centres), roots)

    def split(
        self, count: int, points: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> "Mixture":
        """Several components in place of these, which stay as a wide safety net."""
        starts = points[rng.choice(len(points), count, p=weights)]
        nearest = self.log_parts(starts).argmax(axis=0)
        parts = Mixture(np.full(count, 1 / count), starts, self.roots[nearest])
        for _ in range(12):
            parts = parts.refitted(points, weights)
        return Mixture(
            np.r_[
                np.full(len(self.shares), _DEFENSIVE_SHARE / len(self.shares)),
                (1 - _DEFENSIVE_SHARE) * parts.shares,
            ],
            np.vstack([self.centres, parts.centres]),
            np.vstack([_DEFENSIVE_WIDTH * self.roots, parts.roots]),
        )

    def reinforced(self, points: np.ndarray) -> "Mixture":
        """With a small extra component at each of `points`, shaped like the nearest present one."""
        nearest = self.log_parts(points).argmax(axis=0)
        return Mixture(
            np.r_[
                (1 - _EXTRA_SHARE) * self.shares, np.full(len(points), _EXTRA_SHARE / len(points))
            ],
            np.vstack([self.centres, points]),
            np.vstack([self.roots, 0.7 * self.roots[nearest]]),
        )
