"""A mixture of Student t distributions that adapts to weighted draws (Cappé et al. 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from estimation.inference.mode import Peak

# All are our judgement.
FEW_DIMENSIONS = 8
_DF = 5  # in few dimensions
_EM_STEPS = 12
_DEFENSIVE_SHARE = 0.2  # of the components that stay as a safety net
_DEFENSIVE_WIDTH = 1.5
_EXTRA_SHARE = 0.1  # of the components that reinforce a thin place
_EXTRA_WIDTH = 0.7


@dataclass(frozen=True)
class Mixture:
    """Shares (k), centres (k, d), and square roots of the scale matrices (k, d, d)."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    @classmethod
    def at(cls, peaks: Sequence[Peak]) -> "Mixture":
        """An equal component at each peak."""
        centres, roots = zip(*peaks, strict=True)
        return cls(np.full(len(peaks), 1 / len(peaks)), np.array(centres), np.array(roots))

    @property
    def dimensions(self) -> int:
        return self.centres.shape[1]

    @property
    def df(self) -> int:
        """In many dimensions, heavy tails would waste most draws at the wrong distance."""
        return _DF if self.dimensions <= FEW_DIMENSIONS else self.dimensions

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        components = rng.choice(len(self.shares), count, p=self.shares)
        normal = rng.standard_normal((count, self.dimensions))
        deviations = normal * np.sqrt(self.df / rng.chisquare(self.df, (count, 1)))
        for component, root in enumerate(self.roots):
            members = components == component
            deviations[members] = deviations[members] @ root.T
        return self.centres[components] + deviations

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Each component's share of the density, (k, points), up to one constant."""
        standard = (points - self.centres[:, None]) @ np.linalg.inv(self.roots).mT
        tails = -(self.df + self.dimensions) / 2 * np.log1p((standard**2).sum(axis=2) / self.df)
        log_heights = np.log(self.shares) - np.linalg.slogdet(self.roots).logabsdet
        return tails + log_heights[:, None]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return logsumexp(self.log_parts(points), axis=0)

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> "Mixture":
        """One step of EM. A component moves only as far as its draws' information allows."""
        membership = softmax(self.log_parts(points), axis=0) * weights + 1e-300
        shares = membership.sum(axis=1)
        membership /= shares[:, None]
        means = membership @ points
        deviations = points - means[:, None]
        covariances = (deviations * membership[:, :, None]).mT @ deviations

        # It moves half way if its draws are worth two for each dimension.
        trust = 1 / (1 + 2 * self.dimensions * (membership**2).sum(axis=1))[:, None]
        centres = self.centres + trust * (means - self.centres)
        before = self.roots @ self.roots.mT
        variances, axes = np.linalg.eigh(before + trust[:, :, None] * (covariances - before))
        roots = axes * np.sqrt(np.maximum(variances, 1e-24))[:, None, :]
        return Mixture(shares / shares.sum(), centres, roots)

    def split(
        self, count: int, points: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> "Mixture":
        """Several components in place of these, which stay as a wide safety net."""
        starts = points[rng.choice(len(points), count, p=weights)]
        parts = Mixture(np.full(count, 1 / count), starts, self._nearest_roots(starts))
        for _ in range(_EM_STEPS):
            parts = parts.refitted(points, weights)
        defensive_shares = np.full(len(self.shares), _DEFENSIVE_SHARE / len(self.shares))
        return Mixture(
            np.r_[defensive_shares, (1 - _DEFENSIVE_SHARE) * parts.shares],
            np.vstack([self.centres, parts.centres]),
            np.vstack([_DEFENSIVE_WIDTH * self.roots, parts.roots]),
        )

    def reinforced(self, points: np.ndarray) -> "Mixture":
        """With a small extra component at each of `points`, shaped like the nearest present one."""
        extra_shares = np.full(len(points), _EXTRA_SHARE / len(points))
        return Mixture(
            np.r_[(1 - _EXTRA_SHARE) * self.shares, extra_shares],
            np.vstack([self.centres, points]),
            np.vstack([self.roots, _EXTRA_WIDTH * self._nearest_roots(points)]),
        )

    def _nearest_roots(self, points: np.ndarray) -> np.ndarray:
        return self.roots[self.log_parts(points).argmax(axis=0)]
