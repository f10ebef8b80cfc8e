"""The counts of a surveillance system's early years, which no smooth epidemic explains.

When the test arrived, a backlog came forward, and CD4 cells were counted mostly in the sick. Such
counts get a further noise of their own. With one noise for all years, their misfit would loosen
the hold of the latest diagnoses on the fit.
"""

import numpy as np

from estimation.hiv.model.reports import LAST_UNTREATED, Reports
from estimation.hiv.model.stages import FIRST_TEST

# All of these are our judgement.
RECENT_YEARS = 5  # the last ones, which are never early
_BACKLOG_YEARS = 5  # the first of HIV reports, where the file shows them beginning
_SPARSE_CD4 = 0.5  # the share of diagnoses with a CD4 count, over that share in the recent years


def is_early(reports: Reports, series: str) -> np.ndarray:
    """For each year of the reports, whether this series' count has the further noise."""
    early = reports.years <= _last_early_year(reports)
    if series == "cd4":
        early |= _has_sparse_cd4(reports)
    early[-RECENT_YEARS:] = False
    return early


def before_the_test(reports: Reports) -> np.ndarray:
    """The years before the test was in general use, where enough later ones can stand alone.

    The leap from them to the backlog says nothing of how reports will change in future.
    """
    before = reports.years <= FIRST_TEST
    if (~before).sum() < RECENT_YEARS:
        return np.zeros(len(reports.years), bool)
    return before


def _last_early_year(reports: Reports) -> int:
    """The last before treatment, or the end of the backlog where HIV reports began later."""
    has_tests = np.isfinite(reports.diagnoses)
    if not has_tests.any() or (has_tests[0] and not reports.from_the_start):
        return LAST_UNTREATED
    first_test = int(reports.years[has_tests][0])
    return max(LAST_UNTREATED, first_test + _BACKLOG_YEARS - 1)


def _has_sparse_cd4(reports: Reports) -> np.ndarray:
    share_counted = reports.cd4.sum(axis=0) / np.maximum(reports.diagnoses, 1)
    known = share_counted[np.isfinite(share_counted)]
    if not len(known):
        return np.zeros(len(reports.years), bool)
    return share_counted < _SPARSE_CD4 * np.median(known[-RECENT_YEARS:])
