"""The Bayesian fits of all groups and models, laid out as ArviZ's groups of `posterior.nc`.

Parameters have the dimensions (chain, draw), then `group` if groups were fitted apart, then any
of their own. Observations run along `row`, group after group, and coordinates say what each is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.inference.arrays import NUMPY, Values, over_draws
from estimation.inference.labelled import Axis
from estimation.inference.model import CHAINS, Settings
from estimation.inference.priors import from_scores, size_of
from estimation.inference.process import borrowed_process
from estimation.results.draws import StoredFit

POSTERIOR_FORMAT_VERSION = 2
_PRIOR_DRAWS = 500
_BY_ROW = ("observed_data", "log_likelihood", "posterior_predictive")
_MOST_COLUMNS = 1250  # numbers in one draw; a file with more keeps fewer draws
_FEWEST_IN_A_CHAIN = 100
_BITS = 14  # kept of each bulky number in the file: over four significant digits


def to_datasets(fits: Sequence[StoredFit], seed: int) -> dict[str, Any]:
    by_model: dict[str, list[StoredFit]] = {}
    for fit in sorted(fits, key=lambda fit: bool(fit.prefix)):  # the main fit names things first
        by_model.setdefault(fit.prefix, []).append(fit)
    groups = list(dict.fromkeys(fit.group for fit in fits if fit.group))
    joined: dict[str, Any] = {}
    with borrowed_process(), np.errstate(all="ignore"):  # the priors reach absurd curves
        for prefix, own in by_model.items():
            parts = [
                _of_one(fit, Settings(seed=seed).rng("arviz", prefix, fit.group)) for fit in own
            ]
            for name in parts[0]:
                dataset = _over_groups(name, own, [part[name] for part in parts], groups)
                joined[name] = _beside(joined.get(name), dataset, prefix)
    attrs = {
        "format_version": POSTERIOR_FORMAT_VERSION,
        "sampler": ", ".join(sorted({fit.posterior.sampler for fit in fits})),
    }
    if caveats := sorted({caveat for fit in fits if (caveat := fit.model.caveat())}):
        attrs["caveat"] = " ".join(caveats)
    return {name: dataset.assign_attrs(attrs) for name, dataset in joined.items()}


def _of_one(fit: StoredFit, rng: np.random.Generator) -> dict[str, Any]:
    import xarray as xr

    model, values, observed = fit.model, fit.posterior.values, fit.model.observed
    axes, cost = model.all_axes(), 20 * len(observed.values)
    prior = from_scores(model.priors, rng.standard_normal((_PRIOR_DRAWS, size_of(model.priors))))
    keys = {name: ("row", np.asarray(labels)) for name, labels in observed.keys.items()}

    def by_row(draws: np.ndarray) -> Any:
        shaped = draws.reshape(CHAINS, -1, len(observed.values)).astype(np.float32)
        return _numbered(xr.Dataset({observed.name: (("chain", "draw", "row"), shaped)}, keys))

    replicated = over_draws(lambda part: model.distribution(part, NUMPY).draw(rng), values, cost)
    return {
        "posterior": _dataset({**values, **model.derived(values, NUMPY), **fit.forecasts}, axes),
        "observed_data": xr.Dataset({observed.name: ("row", observed.values)}, keys),
        "log_likelihood": by_row(over_draws(model.pointwise, values, cost)),
        "posterior_predictive": by_row(replicated),
        "prior": _dataset(prior | model.derived(prior, NUMPY), axes, chains=1),
        "sample_stats": _dataset(fit.posterior.statistics, {}),
    }


def _dataset(variables: Values, axes: Mapping[str, Axis], chains: int = CHAINS) -> Any:
    import xarray as xr

    arrays = {}
    for name, draws in variables.items():
        own = {axes[name].name: np.asarray(axes[name].labels)} if name in axes else {}
        shaped = draws.reshape(chains, len(draws) // chains, *map(len, own.values()))
        arrays[name] = xr.DataArray(shaped, own, ("chain", "draw", *own))
    return _numbered(xr.Dataset(arrays))


def _numbered(dataset: Any) -> Any:
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in ("chain", "draw")})


def _over_groups(name: str, fits: list[StoredFit], parts: list[Any], groups: list[str]) -> Any:
    import xarray as xr

    if name in _BY_ROW:
        if fits[0].group:
            parts = [
                part.assign_coords(group=("row", [fit.group] * part.sizes["row"]))
                for fit, part in zip(fits, parts, strict=True)
            ]
        # Groups may differ in what they observe, such as deaths in one and rates in another.
        whole = xr.concat([_alike(part, parts) for part in parts], "row", join="exact")
        return whole.assign_coords(row=np.arange(whole.sizes["row"]))
    if not fits[0].group:
        return parts[0]
    labelled = [p.expand_dims(group=[f.group], axis=2) for f, p in zip(fits, parts, strict=True)]
    gaps = {"diverging": False}  # a group without a variable, a year or a fit has NaN for the rest
    whole = xr.concat(labelled, "group", join="outer", fill_value=gaps)
    return whole.reindex(group=groups, fill_value=gaps)


def _alike(part: Any, parts: list[Any]) -> Any:
    """With ages as text, if any group has bands."""
    if "age" in part.coords and any(other["age"].dtype.kind == "U" for other in parts):
        ages = [age if isinstance(age, str) else f"{age:g}" for age in part["age"].values.tolist()]
        return part.assign_coords(age=("row", ages))
    return part


def _beside(first: Any, other: Any, prefix: str) -> Any:
    """A second model's variables take its prefix, as do its coordinates where they differ."""
    other = other.rename({name: prefix + name for name in other.data_vars})
    if first is None:
        return other
    shared = [name for name in other.coords if name in first.coords]
    differ = [name for name in shared if not other[name].variable.equals(first[name].variable)]
    if "row" in differ:
        differ = [name for name in other.coords if "row" in other[name].dims]
    return first.merge(other.rename({n: prefix + n for n in differ}), join="exact", compat="equals")


def for_file(fits: Sequence[StoredFit], seed: int) -> dict[str, Any]:
    """Where most draws would be dropped anyway, that is done before anything is computed."""
    length = len(fits[0].posterior) // CHAINS
    every = max(length // _FEWEST_IN_A_CHAIN, 1)
    if 2 * sum(len(fit.model.observed.values) for fit in fits) < every * _MOST_COLUMNS / 2:
        return compact(to_datasets(fits, seed))
    kept = np.arange(CHAINS * length).reshape(CHAINS, -1)[:, ::every].ravel()

    def thinned(fit: StoredFit) -> StoredFit:
        values, statistics, forecasts = (
            {name: draws[kept] for name, draws in own.items()}
            for own in (fit.posterior.values, fit.posterior.statistics, fit.forecasts)
        )
        return replace(
            fit,
            posterior=replace(fit.posterior, values=values, statistics=statistics),
            forecasts=forecasts,
        )

    small = compact(to_datasets(list(map(thinned, fits)), seed))
    return {name: data.assign_attrs(every_nth_draw=every) for name, data in small.items()}


def compact(datasets: Mapping[str, Any]) -> dict[str, Any]:
    """For the file. A fit's single numbers stay exact; curves, steps and rows are rounded."""
    drawn = [data for data in datasets.values() if data.sizes.get("chain") == CHAINS]
    length = datasets["posterior"].sizes["draw"]
    columns = sum(array.size for data in drawn for array in data.values()) / (CHAINS * length)
    every = max(1, min(int(np.ceil(columns / _MOST_COLUMNS)), length // _FEWEST_IN_A_CHAIN))
    attrs = datasets["posterior"].attrs
    if attrs["format_version"] < POSTERIOR_FORMAT_VERSION or "every_nth_draw" in attrs:
        return dict(datasets)  # read from a file, and written back as it was
    small = {}
    for name, data in datasets.items():
        data = data.isel(draw=slice(None, None, every), missing_dims="ignore")
        bulky = {
            key: array.copy(data=_rounded(array.to_numpy()))
            for key, array in data.items()
            if "draw" in array.dims and array.dtype.kind == "f"
            if name != "posterior" or set(array.dims) - {"chain", "draw", "group"}
        }
        small[name] = data.assign(bulky).assign_attrs(every_nth_draw=every)
    return small


def _rounded(values: np.ndarray) -> np.ndarray:
    """The bits that are dropped become zeros, which compress. Whole counts stay as they are."""
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(fraction * 2**_BITS), exponent - _BITS)
    largest = np.finfo(np.float32).max
    kept = np.where(values == np.round(values), values, rounded)
    return kept.clip(-largest, largest).astype(np.float32)
