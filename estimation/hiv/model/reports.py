"""One group's yearly counts, as the methods see them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

CD4 = ("cd4_1", "cd4_2", "cd4_3", "cd4_4")
HIDDEN = "most in "  # starts the name of the tops of a series' suppressed counts
LAST_UNTREATED = 1995  # after it, treatment stops people who are diagnosed from reaching AIDS
_TEST_LICENSED = 1985  # no file that starts by this year can lack many diagnoses
_EARLY_SHARE = 0.15  # the most that an epidemic's first reports are of its peak; our judgement


@dataclass(frozen=True)
class Reports:
    """Consecutive years, with NaN where a count is not known.

    `hiv` is diagnosed before AIDS, and `aids` first diagnosed at AIDS. `others` may have
    `diagnoses` (both, where they are not known apart), `all_aids`, the CD4 bands, `deaths`,
    `migrants`, and `complete`: the share reported, by which the counts have been scaled up.
    `living` has, by year, the people known to be diagnosed and alive at its end.

    A band is named by its cells, such as "cd4_2+cd4_3" or "cd4_4+aids". No two bands share a cell,
    and together they hold all four stages.
    """

    years: np.ndarray
    hiv: np.ndarray
    aids: np.ndarray
    others: Mapping[str, np.ndarray] = field(default_factory=dict)
    living: Mapping[int, float] = field(default_factory=dict)
    by_stage: bool = False  # whether the CD4 stages are assumed, even without CD4 counts

    def through(self, year: int) -> "Reports":
        kept = self.years <= year
        others = {name: counts[kept] for name, counts in self.others.items()}
        return Reports(self.years[kept], self.hiv[kept], self.aids[kept], others)

    def get(self, name: str) -> np.ndarray:
        """Any kind of count, which is all NaN if the file lacks it."""
        return {**self.series, **self.others}.get(name, np.full(len(self.years), np.nan))

    @property
    def from_the_start(self) -> bool:
        """Whether the first reports are few, as they are early in an epidemic."""
        if self.years[0] <= _TEST_LICENSED:
            return True
        first_diagnoses = self.diagnoses[:2]
        if first_diagnoses.min() > 0 and first_diagnoses.mean() <= _EARLY_SHARE * self.total.max():
            return True
        for name in ("all_aids", "aids", "diagnoses", "hiv"):
            counts = self.get(name)
            known = counts[np.isfinite(counts)]
            if known.any():
                return bool(known[:2].mean() <= _EARLY_SHARE * known.max())
        return False

    @property
    def series(self) -> dict[str, np.ndarray]:
        return {"hiv": self.hiv, "aids": self.aids}

    @property
    def bands(self) -> list[str]:
        """The names of the CD4 bands, from the highest counts down, if they hold every stage."""
        names = sorted(name for name in self.others if name.startswith("cd4"))
        return names if set(CD4) <= set("+".join(names).split("+")) else []

    @property
    def cd4(self) -> np.ndarray:
        """Of shape (bands, years), and all NaN in a year with no counts or a band missing."""
        if not self.bands:
            return np.full((1, len(self.years)), np.nan)
        counts = np.array([self.get(name) for name in self.bands])
        return np.where(counts.sum(axis=0) > 0, counts, np.nan)

    @property
    def has_cd4(self) -> bool:
        return bool(np.isfinite(self.cd4).any())

    @property
    def staged(self) -> bool:
        return self.by_stage or self.has_cd4

    @property
    def bands_hold_aids(self) -> bool:
        return any(name.endswith("aids") for name in self.bands)

    @property
    def of_aids_alone(self) -> bool:
        """Whether the only counts are those of all AIDS cases, which say nothing of testing."""
        return "all_aids" in self.others and bool(np.isnan(self.diagnoses).all())

    @property
    def diagnoses(self) -> np.ndarray:
        """Of both kinds, or those before AIDS where a year has only them. Otherwise NaN."""
        both_kinds = self.get("diagnoses")
        return np.where(np.isfinite(both_kinds), both_kinds, self.hiv + np.nan_to_num(self.aids))

    @property
    def counts_late_diagnoses(self) -> np.ndarray:
        """For each year, whether `diagnoses` includes those first diagnosed at AIDS."""
        return np.isfinite(self.aids) | np.isfinite(self.get("diagnoses"))

    @property
    def total(self) -> np.ndarray:
        """Everyone newly diagnosed, as far as is known."""
        return np.nansum([self.hiv, self.aids, self.get("diagnoses")], axis=0)
