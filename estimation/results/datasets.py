"""The Bayesian fits of all groups and models, laid out as ArviZ's groups of `posterior.nc`.

Parameters have the dimensions (chain, draw), then `group` if groups were fitted apart, then any
of their own. Observations run along `row`, group after group, and coordinates say what each is.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.inference.arrays import NUMPY, Values, over_draws
from estimation.inference.labelled import Axis
from estimation.inference.model import CHAINS, Settings
from estimation.inference.priors import from_scores, size_of
from estimation.inference.process import borrowed_process
from estimation.results.fits import StoredFit

POSTERIOR_FORMAT_VERSION = 3  # which adds the draws of the estimates
_FIRST_COMPACT_VERSION = 2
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
    datasets: dict[str, Any] = {}
    with borrowed_process(), np.errstate(all="ignore"):  # the priors reach absurd curves
        for prefix, model_fits in by_model.items():
            by_fit = [_of_one(fit, seed) for fit in model_fits]
            for name in by_fit[0]:
                parts = [of_fit[name] for of_fit in by_fit]
                if name in _BY_ROW:
                    dataset = _row_after_row(model_fits, parts)
                else:
                    dataset = _along_groups(model_fits, parts, groups)
                for variable in dataset.data_vars.values():
                    variable.attrs["fit"] = _which_fit(model_fits, fits)
                datasets[name] = _beside(datasets.get(name), dataset, prefix)
    # ArviZ refuses to choose among several log likelihoods, but finds a coordinate by its name.
    unasked = {fit.prefix + fit.model.observed.name for fit in fits if fit.prefix and not fit.asked}
    if unasked < set(datasets["log_likelihood"].data_vars):
        datasets["log_likelihood"] = datasets["log_likelihood"].set_coords(sorted(unasked))
    attributes = _attributes(fits)
    return {name: dataset.assign_attrs(attributes) for name, dataset in datasets.items()}


def _which_fit(own: Sequence[StoredFit], every: Sequence[StoredFit]) -> str:
    """Say which fit a variable belongs to, and whether the report's numbers are another's."""
    first = own[0]
    names = [first.method, first.curve and f"the {first.curve} curve", first.part]
    sentences = [f"From {', '.join(filter(None, names))}."]
    led_by_another = {fit.group for fit in every if fit.leads and fit.prefix != first.prefix}
    if any(fit.group in led_by_another for fit in own):
        where = " in some groups" if first.group else ""
        sentences.append(f"The report's answer rests on another curve{where}.")
    sentences += dict.fromkeys(fit.caution for fit in own if fit.caution)
    return " ".join([*sentences, "Result.draws gives the draws of the report's numbers."])


def of_one_fit(fit: StoredFit, seed: int) -> dict[str, Any]:
    """One fit's groups under their plain names, with data as its priors would predict them."""
    import xarray as xr

    model = fit.model
    rng = Settings(seed=seed).rng("arviz", fit.prefix, fit.group)
    with borrowed_process(), np.errstate(all="ignore"):
        datasets = _of_one(fit, seed)
        replicates = model.replicates(_from_prior(fit, rng), rng)
    predicted = {model.observed.name: (("chain", "draw", "row"), replicates[None])}
    datasets["prior_predictive"] = _numbered(
        xr.Dataset(predicted, datasets["observed_data"].coords)
    )
    attributes = _attributes([fit]) | {"fit": _which_fit([fit], [fit])}
    for name in (*_BY_ROW, "prior_predictive"):
        datasets[name] = datasets[name].assign_coords(row=np.arange(len(model.observed.values)))
    return {name: dataset.assign_attrs(attributes) for name, dataset in datasets.items()}


def _from_prior(fit: StoredFit, rng: np.random.Generator) -> dict[str, np.ndarray]:
    priors = fit.model.priors
    return from_scores(priors, rng.standard_normal((_PRIOR_DRAWS, size_of(priors))))


def _attributes(fits: Sequence[StoredFit]) -> dict[str, Any]:
    samplers = sorted({fit.posterior.sampler for fit in fits})
    attributes = {"format_version": POSTERIOR_FORMAT_VERSION, "sampler": ", ".join(samplers)}
    caveats = {fit.model.caveat() for fit in fits}
    if any(caveats):
        attributes["caveat"] = " ".join(sorted(filter(None, caveats)))
    return attributes


def _of_one(fit: StoredFit, seed: int) -> dict[str, Any]:
    """One fit's dataset for each of ArviZ's groups."""
    import xarray as xr

    model = fit.model
    values = fit.posterior.values
    observed = model.observed
    axes = model.all_axes()
    keys = {name: ("row", np.asarray(labels)) for name, labels in observed.keys.items()}

    def by_row(draws: np.ndarray) -> Any:
        shaped = draws.reshape(CHAINS, -1, len(observed.values)).astype(np.float32)
        return _numbered(xr.Dataset({observed.name: (("chain", "draw", "row"), shaped)}, keys))

    rng = Settings(seed=seed).rng("arviz", fit.prefix, fit.group)
    prior = _from_prior(fit, rng)
    return {
        "posterior": _dataset({**values, **model.derived(values, NUMPY), **fit.forecasts}, axes),
        "observed_data": xr.Dataset({observed.name: ("row", observed.values)}, keys),
        "log_likelihood": by_row(over_draws(model.pointwise, values, model.cost_of_a_draw)),
        "posterior_predictive": by_row(model.replicates(values, rng)),
        "prior": _dataset(prior | model.derived(prior, NUMPY), axes, chains=1),
        "sample_stats": _dataset(fit.posterior.statistics, {}),
    }


def _dataset(variables: Values, axes: Mapping[str, Axis], chains: int = CHAINS) -> Any:
    import xarray as xr

    arrays = {}
    for name, draws in variables.items():
        coords = {}
        if name in axes:
            coords[axes[name].name] = np.asarray(axes[name].labels)
        shaped = draws.reshape(chains, len(draws) // chains, *map(len, coords.values()))
        arrays[name] = xr.DataArray(shaped, coords, ("chain", "draw", *coords))
    return _numbered(xr.Dataset(arrays))


def _numbered(dataset: Any) -> Any:
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in ("chain", "draw")})


def _row_after_row(fits: list[StoredFit], parts: list[Any]) -> Any:
    import xarray as xr

    if fits[0].group:
        parts = [
            part.assign_coords(group=("row", [fit.group] * part.sizes["row"]))
            for fit, part in zip(fits, parts, strict=True)
        ]
    # Groups may differ in what they observe, such as deaths in one and rates in another.
    whole = xr.concat([_alike(part, parts) for part in parts], "row", join="exact")
    return whole.assign_coords(row=np.arange(whole.sizes["row"]))


def _along_groups(fits: list[StoredFit], parts: list[Any], groups: list[str]) -> Any:
    import xarray as xr

    if not fits[0].group:
        return parts[0]
    labelled = [
        part.expand_dims(group=[fit.group], axis=2) for fit, part in zip(fits, parts, strict=True)
    ]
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
    other = other.rename({name: prefix + name for name in differ})
    return first.merge(other, join="exact", compat="equals")


def for_file(fits: Sequence[StoredFit], seed: int) -> dict[str, Any]:
    """Where most draws would be dropped anyway, that is done before anything is computed."""
    length = len(fits[0].posterior) // CHAINS
    every = max(length // _FEWEST_IN_A_CHAIN, 1)
    # Each observation has a log likelihood and a replicate.
    columns = 2 * sum(len(fit.model.observed.values) for fit in fits)
    if columns < every * _MOST_COLUMNS / 2:
        return compact(to_datasets(fits, seed))
    kept = np.arange(CHAINS * length).reshape(CHAINS, -1)[:, ::every].ravel()
    datasets = compact(to_datasets([_thinned(fit, kept) for fit in fits], seed))
    return {name: data.assign_attrs(every_nth_draw=every) for name, data in datasets.items()}


def _thinned(fit: StoredFit, kept: np.ndarray) -> StoredFit:
    def thin(variables: Values) -> dict[str, np.ndarray]:
        return {name: draws[kept] for name, draws in variables.items()}

    posterior = replace(
        fit.posterior, values=thin(fit.posterior.values), statistics=thin(fit.posterior.statistics)
    )
    return replace(fit, posterior=posterior, forecasts=thin(fit.forecasts))


def compact(datasets: Mapping[str, Any]) -> dict[str, Any]:
    """For the file. A fit's single numbers stay exact; curves, steps and rows are rounded."""
    attributes = datasets["posterior"].attrs
    if attributes["format_version"] < _FIRST_COMPACT_VERSION or "every_nth_draw" in attributes:
        return dict(datasets)  # read from a file, and written back as it was
    every = _thinning(datasets)
    compacted = {}
    for name, data in datasets.items():
        data = data.isel(draw=slice(None, None, every), missing_dims="ignore")
        rounded = {}
        for variable, array in data.variables.items():
            is_single = name == "posterior" and set(array.dims) <= {"chain", "draw", "group"}
            if "draw" in array.dims and array.dtype.kind == "f" and not is_single:
                rounded[variable] = array.copy(data=rounded_bits(array.to_numpy()))
        compacted[name] = data.assign(rounded).assign_attrs(every_nth_draw=every)
    return compacted


def _thinning(datasets: Mapping[str, Any]) -> int:
    """The file keeps one draw in so many."""
    length = datasets["posterior"].sizes["draw"]
    numbers = 0
    for data in datasets.values():
        if data.sizes.get("chain") == CHAINS:
            numbers += sum(array.size for array in data.variables.values() if array.ndim > 1)
    columns = numbers / (CHAINS * length)
    return max(1, min(math.ceil(columns / _MOST_COLUMNS), length // _FEWEST_IN_A_CHAIN))


def rounded_bits(values: np.ndarray) -> np.ndarray:
    """The bits that are dropped become zeros, which compress. Whole counts stay as they are."""
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(fraction * 2**_BITS), exponent - _BITS)
    largest = np.finfo(np.float32).max
    kept = np.where(values == np.round(values), values, rounded)
    return kept.clip(-largest, largest).astype(np.float32)
