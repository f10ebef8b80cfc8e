"""From the cluster, stratum and weight columns to a `Design`."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.survey.model.design import Design
from estimation.tables import columns
from estimation.tables.table import Table

_NOT_GIVEN = -1  # pandas's number for a missing category
_FEWEST_IN_A_ROUND = 5  # clusters; our judgement


def read_sampling(table: Table) -> pd.DataFrame | None:
    """Each row's weight, and its stratum and cluster as numbers from 0.

    Without a column of clusters, each row has a number of its own.
    """
    roles = [role for role in ("stratum", "cluster", "weight") if table.has(role)]
    if not roles:
        return None
    # The clusters of people whom --where left out are still part of the design.
    whole = replace(table, cells=pd.concat([table.cells, table.set_aside]).sort_index())
    sampling = one_by_one(whole.cells.index)
    for role in roles:
        if role == "weight":
            sampling[role] = columns.numbers(table, role).reindex(sampling.index, fill_value=1.0)
        else:
            sampling[role] = _numbered(whole, role)
        lacking = sampling[role].isna() | (sampling[role] < 0)
        table.refuse_cells(lacking[table.cells.index], role, f"gives no {role}")
    placed = (sampling.stratum != _NOT_GIVEN) & (sampling.cluster != _NOT_GIVEN)
    sampling = sampling[placed].copy()
    # Each stratum may number its clusters from 1 again.
    sampling["cluster"] = sampling.groupby(["stratum", "cluster"]).ngroup()
    _note_design(table, sampling, roles)
    return sampling


def one_by_one(index: pd.Index) -> pd.DataFrame:
    """The sampling of people who were drawn singly, with equal chances."""
    return pd.DataFrame({"weight": 1.0, "stratum": 0, "cluster": np.arange(len(index))}, index)


def with_rounds_as_strata(sampling: pd.DataFrame, rounds: pd.Series) -> pd.DataFrame:
    """Where each round drew clusters of its own, they are compared only with each other."""
    of_cluster = rounds.groupby(sampling.cluster[rounds.index]).agg(["first", "nunique"])
    strata = sampling.assign(round=sampling.cluster.map(of_cluster["first"]))
    clusters = strata.groupby(["stratum", "round"]).cluster.nunique()
    is_nested = (of_cluster["nunique"] == 1).all()
    if not is_nested or clusters.min() < _FEWEST_IN_A_ROUND:
        return sampling
    return sampling.assign(stratum=strata.groupby(["stratum", "round"], dropna=False).ngroup())


def _numbered(table: Table, role: str) -> np.ndarray:
    """The names in a column as numbers from 0."""
    missing = table.parse(role, lambda cell: False, missing=True)
    numbers, _ = table.names(table.roles[role]).mask(missing).factorize()
    return numbers


def _note_design(table: Table, sampling: pd.DataFrame, roles: list[str]) -> None:
    named = ", ".join(f"{role} {table.roles[role]!r}" for role in roles)
    opening = f"The sampling design is read from {named}"
    if not table.has("cluster"):
        table.note(f"{opening}; with no cluster column, people are taken as sampled one by one.")
        return
    clusters = sampling.groupby("stratum").cluster.nunique()
    strata = f"{len(clusters):,} strata" if len(clusters) > 1 else "one stratum"
    table.note(
        f"{opening}: {clusters.sum():,} clusters in {strata}, taken as drawn with replacement."
    )
    lonely_strata = (clusters == 1).sum()
    if lonely_strata:
        table.doubt(
            f"Strata with a single cluster: {lonely_strata}. Each is compared with the mean of "
            "the whole sample, which errs towards wider intervals."
        )


def scaled_weights(table: Table, sampling: pd.DataFrame | None, rows: pd.DataFrame) -> pd.Series:
    """Weights that average 1 in each group and round: each is a sample of its own population."""
    if sampling is None:
        return pd.Series(1.0, rows.index)
    calendar_year = rows.get("round", np.floor(rows.year))
    sample = [rows.group, calendar_year]
    weight = sampling.weight[rows.index]
    people = rows.tested.groupby(sample).transform("sum")
    weighted_people = (weight * rows.tested).groupby(sample).transform("sum")
    if table.has("weight") and calendar_year.nunique() > 1:
        table.note("Weights were scaled to the number tested in each round.")
    return weight * people / weighted_people


def design_of(
    sampling: pd.DataFrame, rows: pd.DataFrame, cell: np.ndarray, clustered: bool
) -> Design:
    """The weighted counts of each sampling unit in each cell of the survey.

    Args:
        sampling: As `read_sampling` gives it, with the rows that were left out too.
        rows: Those that are kept, with tested, prevalence and weight.
        cell: The cell that each of `rows` is added to.
        clustered: False if people were sampled one by one.
    """
    if not clustered:
        return _design_of_individuals(sampling, rows, cell)
    cluster = sampling.cluster[rows.index].to_numpy()
    stratum = sampling.groupby("cluster").stratum.first().to_numpy()
    tested = rows.weight.to_numpy(float) * rows.tested.to_numpy(float)
    positive = tested * rows.prevalence.to_numpy(float)
    shape = (len(stratum), cell.max() + 1)
    return Design(
        tested=sparse.csc_array((tested, (cluster, cell)), shape=shape),
        positive=sparse.csc_array((positive, (cluster, cell)), shape=shape),
        copies=np.ones(len(stratum)),
        stratum=stratum,
        stratum_size=np.bincount(stratum).astype(float),
    )


def _design_of_individuals(sampling: pd.DataFrame, rows: pd.DataFrame, cell: np.ndarray) -> Design:
    """Each person is a unit. A row's positives are alike and share a line, as do its negatives."""
    row_people = rows.tested.to_numpy(float)
    row_prevalence = rows.prevalence.to_numpy(float)
    row_stratum = sampling.stratum[rows.index].to_numpy()
    # Every row of the file counts as one person, and a row that is kept as all of its people.
    stratum_size = np.bincount(sampling.stratum).astype(float)
    stratum_size += np.bincount(row_stratum, row_people - 1, len(stratum_size))

    people = np.concatenate([row_people * row_prevalence, row_people * (1 - row_prevalence)])
    is_positive = np.repeat([1.0, 0.0], len(rows))
    row = np.tile(np.arange(len(rows)), 2)
    has_people = people > 0
    people = people[has_people]
    is_positive = is_positive[has_people]
    row = row[has_people]

    tested = rows.weight.to_numpy(float)[row] * people
    places = (np.arange(len(people)), cell[row])
    shape = (len(people), cell[row].max() + 1)
    return Design(
        tested=sparse.csc_array((tested, places), shape=shape),
        positive=sparse.csc_array((tested * is_positive, places), shape=shape),
        copies=people,
        stratum=row_stratum[row],
        stratum_size=stratum_size,
        clustered=False,
    )
