"""The columns without a role by which published risks really differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimation.curves.base import risk_of
from estimation.inference.intervals import t_inflation
from estimation.results.mixed_rows import Mixture, really_differ
from estimation.risk.model import Points
from estimation.tables.cells import label
from estimation.tables.labels import About, about, holds_words, label_columns
from estimation.tables.table import Table

_FEWEST_SPARE = 3  # degrees of freedom, from which the risks show their own scatter
_LEAST_VARIANCE = 1e-4  # of a log risk, which is printed to two digits or so


def mixtures_of(table: Table, series: Mapping[str, Points]) -> list[Mixture]:
    """A column counts if it parts the risks of most series in which it varies."""
    mixtures = []
    for name in label_columns(table):
        if about(table, name) is About.UNKNOWN and not holds_words(table, name):
            continue
        value_of_row = dict(
            zip(table.row_numbers[table.cells.index], table.cells[name], strict=True)
        )
        tested = []
        for points in series.values():
            values = pd.Series([label(value_of_row.get(row, "")) for row in points.row])
            if 1 < values.nunique() < len(points) - _FEWEST_SPARE:
                tested.append(_risks_if_unlike(points, values))
        unlike = [risks for risks in tested if risks is not None]
        if 2 * len(unlike) > len(tested):
            mixtures.append(Mixture(name, unlike[0]))
    return mixtures


def _risks_if_unlike(points: Points, values: pd.Series) -> dict[str, float] | None:
    """Each value's risk in the middle year, from parallel lines, if they really differ."""
    levels = pd.get_dummies(values, dtype=float)
    design = np.column_stack([levels, points.year - points.year.mean()])
    inverse = np.linalg.pinv(design.T @ design)
    fitted = inverse @ design.T @ points.log_hazard
    spare = len(points) - design.shape[1]
    scatter = max(np.sum((points.log_hazard - design @ fitted) ** 2) / spare, _LEAST_VARIANCE)
    variances = scatter * t_inflation(0.999, spare) * np.diag(inverse)[:-1]
    if not really_differ(fitted[:-1], variances):
        return None
    return dict(zip(levels.columns, risk_of(fitted[:-1]), strict=True))
