"""A survey's measurements, for the questions that depend on the cut-off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from estimation.survey.model.survey import Survey


@dataclass(frozen=True)
class Readings:
    """`values` has the weighted count at each group and value; `results`, the people with each."""

    unit: str
    cutoff: float
    zone: tuple[float, float] | None
    values: pd.DataFrame
    results: pd.DataFrame
    at_cutoff: Mapping[float, Survey]  # as it would be with no equivocal zone

    def like(self, survey: Survey) -> "Readings":
        """Those of one group's survey, which may have lost its infants."""
        group, youngest = survey.group[0], survey.lower.min()
        rows = {
            cutoff: ((other.group == group) & (other.lower >= youngest)).nonzero()[0]
            for cutoff, other in self.at_cutoff.items()
        }
        return replace(
            self,
            values=self.values[self.values.group == group],
            results=self.results[self.results.group == group],
            at_cutoff={c: self.at_cutoff[c].subset(own) for c, own in rows.items() if len(own)},
        )
