"""From the cluster, stratum and weight columns to a `Design`."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.survey.model.design import Design
from estimation.tables import columns
from estimation.tables.table import Table


def read_sampling(table: Table) -> pd.DataFrame | None:
    """Each row's weight, and its stratum and cluster as numbers from 0."""
    used = [role for role in ("stratum", "cluster", "weight") if table.has(role)]
    if not used:
        return None
    # The clusters of people whom --where left out are still part of the design.
    whole = replace(table, cells=pd.concat([table.cells, table.set_aside]).sort_index())
    sampling = pd.DataFrame({"weight": 1.0, "stratum": 0}, whole.cells.index)
    sampling["cluster"] = np.arange(len(sampling))
    for role in used:
        if role == "weight":
            sampling[role] = columns.numbers(table, role).reindex(sampling.index, fill_value=1.0)
        else:
            missing = whole.parse(role, lambda cell: False, missing=True)
            sampling[role] = whole.names(table.roles[role]).mask(missing).factorize()[0]
        gap = sampling[role].isna() | (sampling[role] < 0)
        table.refuse(
            gap[table.cells.index], role, f"gives no {role}", "Fill it in, or remove the row."
        )
    sampling = sampling[(sampling.stratum >= 0) & (sampling.cluster >= 0)].copy()
    sampling["cluster"] = sampling.groupby(["stratum", "cluster"]).ngroup()
    table.leave_out(sampling.weight == 0, "weight of zero")
    named = ", ".join(f"{role} {table.roles[role]!r}" for role in used)
    units = "; with no cluster column, people are taken as sampled one by one"
    if table.has("cluster"):
        sizes = sampling.groupby("stratum").cluster.nunique()
        strata = f"{len(sizes):,} strata" if len(sizes) > 1 else "one stratum"
        units = f": {sizes.sum():,} clusters in {strata}, taken as drawn with replacement"
        if lonely := (sizes == 1).sum():
            table.doubts.append(
                f"Strata with a single cluster: {lonely}. Each is compared with the mean of the "
                "whole sample, which errs towards wider intervals."
            )
    table.notes.append(f"The sampling design is read from {named}{units}.")
    return sampling


def scaled_weights(table: Table, sampling: pd.DataFrame | None, rows: pd.DataFrame) -> pd.Series:
    """Weights that average 1 in each group and year: each is a sample of its own population."""
    if sampling is None:
        return pd.Series(1.0, rows.index)
    within = [rows.group, np.floor(rows.year)]
    weight = sampling.weight[rows.index]
    people, weighted = (
        x.groupby(within).transform("sum") for x in (rows.tested, weight * rows.tested)
    )
    if table.has("weight") and within[1].nunique() > 1:
        table.notes.append("Weights were scaled to the number tested in each calendar year.")
    return weight * people / weighted


def design_of(
    sampling: pd.DataFrame, rows: pd.DataFrame, cell: np.ndarray, clustered: bool
) -> Design:
    """`rows` are those kept, with tested, prevalence and weight; `sampling` has every row."""
    unit = sampling.cluster[rows.index].to_numpy()
    stratum = sampling.groupby("cluster").stratum.first().to_numpy()
    people, share, weight = (
        rows[name].to_numpy(float) for name in ("tested", "prevalence", "weight")
    )
    size, copies = np.bincount(stratum).astype(float), np.ones(len(stratum))
    if not clustered:  # split each row into its positive and its negative people
        size += np.bincount(stratum[unit], people - 1, len(size))
        copies = np.r_[people * share, people * (1 - share)]
        source = np.tile(np.arange(len(rows)), 2)[copies > 0]
        share, people = np.repeat([1.0, 0.0], len(rows))[copies > 0], copies[copies > 0]
        stratum, cell, weight = stratum[unit][source], cell[source], weight[source]
        unit, copies = np.arange(len(people)), people
    tested, positive = (
        sparse.csc_array((values, (unit, cell)), shape=(len(stratum), cell.max() + 1))
        for values in (weight * people, weight * people * share)
    )
    return Design(tested, positive, copies, stratum, size)
