"""Everything that differs between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

import inspect
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from estimation.inference.process import borrowed_process

_EIGENVALUE_CUTOFF = 2.0  # the mass matrix follows directions that are out by more than this factor
_SMALLEST_CHUNK = 2000  # draws; with fewer, the many chunks would cost more than they save
_SMALLEST_PACKED = 1000  # a smaller array is not worth compressing


def _has_data_tree() -> bool:
    return not version("arviz").startswith("0.")


def sampler_options(show: Callable[[float], None]) -> dict[str, Any]:
    """Ask nutpie for a mass matrix that follows correlations, and for progress where it can."""
    import nutpie

    def show_chains(chains: list[Any]) -> None:
        show(sum(chain.finished_draws / chain.total_draws for chain in chains) / len(chains))

    known = inspect.signature(nutpie.sample).parameters
    options: dict[str, Any] = {"mass_matrix_eigval_cutoff": _EIGENVALUE_CUTOFF}
    if "adaptation" in known:
        options["adaptation"] = "low_rank"
    else:
        options["low_rank_modified_mass_matrix"] = True
    if "progress_callback" in known:
        options["progress_callback"] = show_chains
    return options


def container(groups: dict[str, Any]) -> Any:
    """ArviZ's own container for xarray datasets: `InferenceData` or `DataTree`."""
    if _has_data_tree():
        import xarray as xr

        return xr.DataTree.from_dict(groups)
    with borrowed_process():
        import arviz as az

        return az.InferenceData(**groups)


def read_netcdf(path: Path) -> dict[str, Any]:
    import xarray as xr

    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}


def write_netcdf(groups: dict[str, Any], path: Path) -> None:
    import xarray as xr

    encoding = {}
    for name, group in groups.items():
        large = [key for key, array in group.data_vars.items() if array.size > _SMALLEST_PACKED]
        encoding[f"/{name}"] = {key: _packing(group[key]) for key in large}
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _packing(array: Any) -> dict[str, Any]:
    """The draws of one number are alike, so many of them pack best in a chunk of their own."""
    packing: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}
    chunk = [size if dim in ("chain", "draw") else 1 for dim, size in array.sizes.items()]
    if np.prod(chunk) >= _SMALLEST_CHUNK:
        packing["chunksizes"] = tuple(chunk)
    return packing


def _dataset(name: str, draws: np.ndarray) -> Any:
    import xarray as xr

    dims = ("chain", "draw", "item")
    coords = dict(zip(dims, map(np.arange, draws.shape), strict=True))
    return xr.Dataset({name: (dims, draws)}, coords)


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's PSIS-LOO log density and Pareto k, from (chain, draw, observation)."""
    with borrowed_process():
        import arviz as az

        dataset = _dataset("y", log_likelihood)
        data = container({"posterior": dataset, "log_likelihood": dataset})
        loo = az.loo(data, pointwise=True, reff=1.0)
    pointwise = loo.elpd_i if _has_data_tree() else loo.loo_i
    return np.asarray(pointwise), np.asarray(loo.pareto_k)
