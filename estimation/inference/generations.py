"""Everything that differs between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np


def _has_data_tree() -> bool:
    return not version("arviz").startswith("0.")


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back the libraries' notices. What matters to the user is reported as a check."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)


def sampler_options(show: Callable[[float], None]) -> dict[str, Any]:
    """Ask nutpie for a mass matrix that follows correlations, and for progress where it can."""
    import nutpie

    known = inspect.signature(nutpie.sample).parameters
    options: dict[str, Any] = {"mass_matrix_eigval_cutoff": 2.0}
    if "adaptation" in known:
        options["adaptation"] = "low_rank"
    else:
        options["low_rank_modified_mass_matrix"] = True
    if "progress_callback" in known:
        options["progress_callback"] = lambda chains: show(
            sum(chain.finished_draws / chain.total_draws for chain in chains) / len(chains)
        )
    return options


def container(groups: dict[str, Any]) -> Any:
    """ArviZ's own container for xarray datasets: `InferenceData` or `DataTree`."""
    if _has_data_tree():
        import xarray as xr

        return xr.DataTree.from_dict(groups)
    with quiet():
        import arviz as az

        return az.InferenceData(**groups)


def read_netcdf(path: Path) -> dict[str, Any]:
    import xarray as xr

    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}


def write_netcdf(groups: dict[str, Any], path: Path) -> None:
    import xarray as xr

    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def _dataset(name: str, draws: np.ndarray) -> Any:
    import xarray as xr

    dims = ("chain", "draw", "item")
    coords = dict(zip(dims, map(np.arange, draws.shape), strict=True))
    return xr.Dataset({name: (dims, draws)}, coords)


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """The worst R-hat and bulk ESS over draws of shape (chain, draw, parameter)."""
    with quiet():
        import arviz as az

        dataset = _dataset("x", draws)
        rhat, ess = az.rhat(dataset)["x"].to_numpy(), az.ess(dataset)["x"].to_numpy()
    return float(np.nan_to_num(rhat, nan=99).max()), float(np.nan_to_num(ess, nan=0).min())


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's PSIS-LOO log density and Pareto k, from (chain, draw, observation)."""
    with quiet():
        import arviz as az

        dataset = _dataset("y", log_likelihood)
        data = container({"posterior": dataset, "log_likelihood": dataset})
        loo = az.loo(data, pointwise=True, reff=1.0)
    pointwise = loo.elpd_i if _has_data_tree() else loo.loo_i
    return np.asarray(pointwise), np.asarray(loo.pareto_k)
