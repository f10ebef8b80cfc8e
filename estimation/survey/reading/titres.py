"""Count each group's measured values in classes, for a mixture. `rows.py` describes the rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import flag
from estimation.survey.model.titres import Titres
from estimation.survey.options import SurveyRows
from estimation.survey.reading.assays import FEWEST_CONTINUOUS_VALUES, Measured
from estimation.survey.reading.cells import survey_of_rows
from estimation.survey.reading.factors import known_values, read_factor
from estimation.tables.table import Table

# These are our judgement.
_CLASSES = 60  # of equally many people; as many again are of equal width in logs
_FEWEST_CLASSES = 6  # two normals and a share have five parameters


def read_titres(
    table: Table,
    rows: pd.DataFrame,
    assay: Measured,
    factor_headers: Sequence[str],
    sampling: pd.DataFrame | None,
    options: SurveyRows,
) -> dict[str, Titres]:
    """Each group has classes of its own, since different assays have different scales."""
    rows = rows.assign(prevalence=0.0, least=assay.least, most=assay.most)
    factors = known_values(table, factor_headers, rows) if factor_headers else None
    titres = {}
    for label, of_group in rows.groupby("group", sort=False):
        edges = _edges(of_group.least.to_numpy(), of_group.most.to_numpy())
        if len(edges) + 1 < _FEWEST_CLASSES:
            raise InputError(
                f"{label or 'the table'} has too few different values over 0 for a mixture, which "
                f"needs {_FEWEST_CLASSES}.",
                "Give a " + flag("--cutoff") + ", and leave out " + flag("--mixture") + ".",
                file=table.name,
            )
        of_group = of_group.assign(rank=np.searchsorted(edges, of_group.least, side="right"))
        found = _counted(table, of_group, edges, None, sampling, options)
        if factors is not None and of_group.index.isin(factors.index).any():
            known = of_group[of_group.index.isin(factors.index)]
            by_factors = _counted(table, known, edges, factors.loc[known.index], sampling, options)
            found = replace(found, with_factors=by_factors)
        titres[str(label)] = found
    return titres


def _edges(least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The values between the classes.

    A dilution stands for all values up to the next one. Values of 0 or less, and all that lie
    under a limit such as <8, are in the lowest class. Likewise the highest holds any over a limit.
    """
    floor = most[np.isinf(least)].max(initial=0.0)
    ceiling = least[np.isinf(most)].min(initial=np.inf)
    values = least[(least > floor) & (least <= ceiling)]
    distinct = np.unique(values)
    has_lower = (least <= floor).any()
    if len(distinct) < FEWEST_CONTINUOUS_VALUES:
        return distinct if has_lower else distinct[1:]
    between = (distinct[1:] + distinct[:-1]) / 2
    by_people = np.quantile(values, np.linspace(0, 1, _CLASSES))
    by_width = np.geomspace(distinct[0], distinct[-1], _CLASSES)
    nearest = np.searchsorted(between, np.r_[by_people, by_width]).clip(max=len(between) - 1)
    return np.unique(np.r_[distinct[:1] if has_lower else [], between[nearest]])


def _counted(
    table: Table,
    rows: pd.DataFrame,
    edges: np.ndarray,
    factors: pd.DataFrame | None,
    sampling: pd.DataFrame | None,
    options: SurveyRows,
) -> Titres:
    columns = [] if factors is None else [factors[name] for name in factors]
    cell = rows.groupby([rows.cell, *columns], sort=False).ngroup()
    part = rows.groupby([cell, rows["rank"]], sort=False).ngroup()
    is_first = ~part.duplicated()
    quiet = table.quietly()
    parts = survey_of_rows(quiet, rows.assign(cell=part), sampling, options, with_design=True)
    of_parts = [read_factor(table, column[is_first]) for column in columns]
    return Titres(
        parts, cell[is_first].to_numpy(), rows["rank"][is_first].to_numpy(), edges, of_parts
    )
