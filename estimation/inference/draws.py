"""Posterior draws of all groups and models, laid out as the datasets of `posterior.nc`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.inference.model import CHAINS

POSTERIOR_FORMAT_VERSION = 1


@dataclass(frozen=True)
class StoredDraws:
    group: str
    prefix: str  # tells the variables of a second model from those of the main one
    values: Mapping[str, np.ndarray]
    sampler: str
    diverging: np.ndarray | None


def to_datasets(stored: Sequence[StoredDraws]) -> dict[str, Any]:
    """Variables have dimensions (chain, draw), then `group` if they were fitted by group."""
    samplers = ", ".join(sorted({fit.sampler for fit in stored}))
    attrs = {"format_version": POSTERIOR_FORMAT_VERSION, "sampler": samplers}
    groups = list(dict.fromkeys(fit.group for fit in stored if fit.group))
    parts: dict[str, dict[str, dict[str, np.ndarray]]] = {"posterior": {}, "sample_stats": {}}
    for fit in stored:
        for name, draws in fit.values.items():
            parts["posterior"].setdefault(fit.prefix + name, {})[fit.group] = draws
        if fit.diverging is not None:
            parts["sample_stats"].setdefault(f"{fit.prefix}diverging", {})[fit.group] = (
                fit.diverging
            )
    return {name: _dataset(part, groups, attrs) for name, part in parts.items() if part}


def _dataset(
    variables: dict[str, dict[str, np.ndarray]], groups: list[str], attrs: dict[str, Any]
) -> Any:
    import xarray as xr

    arrays = {}
    for name, by_group in variables.items():
        shaped = {g: d.reshape(CHAINS, len(d) // CHAINS, -1) for g, d in by_group.items()}
        first = next(iter(shaped.values()))
        size = max(draws.shape[2] for draws in shaped.values())
        labels = [""] if "" in shaped else groups
        gap = False if first.dtype == bool else np.nan
        full = np.full((*first.shape[:2], len(labels), size), gap)
        for group, draws in shaped.items():
            full[:, :, labels.index(group), : draws.shape[2]] = draws
        array = xr.DataArray(full, dims=("chain", "draw", "group", f"{name}_index"))
        array = array.squeeze("group") if "" in shaped else array.assign_coords(group=groups)
        arrays[name] = array.squeeze(f"{name}_index") if size == 1 else array
    dataset = xr.Dataset(arrays, attrs=attrs)
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in ("chain", "draw")})
