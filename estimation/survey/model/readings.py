"""A survey's measurements, for the questions that depend on the cut-off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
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
        group = survey.group[0]
        youngest = survey.lower.min()
        at_cutoff = {}
        for cutoff, all_groups in self.at_cutoff.items():
            in_group = (all_groups.group == group) & (all_groups.lower >= youngest)
            if in_group.any():
                at_cutoff[cutoff] = all_groups.subset(np.flatnonzero(in_group))
        return replace(
            self,
            values=self.values[self.values.group == group],
            results=self.results[self.results.group == group],
            at_cutoff=at_cutoff,
        )
