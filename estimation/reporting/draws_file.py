"""The draws of the estimates, as the group `draws` of a netCDF file."""

import io

import numpy as np

from estimation.results import draws
from estimation.results.datasets import POSTERIOR_FORMAT_VERSION, rounded_bits
from estimation.results.record import Record

GROUP = "draws"
POSTERIOR = "posterior.nc"
WITHOUT_POSTERIOR = "draws.nc"  # holds the group when no Bayesian model was fitted
_SHARE_OF_FOLDER = 0.45  # by which the draws may enlarge the folder
_BYTES_A_DRAW = 2.5  # at most, once it is rounded and compressed


def with_draws(result: Record, files: dict[str, bytes]) -> dict[str, bytes]:
    """Return the file that holds the draws. They are thinned to suit the size of the `files`."""
    if not result._row_draws:
        return {}
    import h5netcdf

    held = {place: each for place, each in result._row_draws.items() if each is not None}
    budget = _SHARE_OF_FOLDER * sum(map(len, files.values())) / _BYTES_A_DRAW
    rows = result.estimates.loc[list(held)].to_dict("records")
    thinned = dict(zip(held, draws.within(budget, list(held.values()), rows), strict=True))
    arrays = draws.as_arrays({**result._row_draws, **thinned})
    _, values = arrays["value"]
    with np.errstate(invalid="ignore"):
        values[:] = np.where(np.isfinite(values), rounded_bits(values), values)

    name = POSTERIOR if POSTERIOR in files else WITHOUT_POSTERIOR
    content = io.BytesIO(files.get(name, b""))
    with h5netcdf.File(content, "r+" if name in files else "w") as file:
        group = file.create_group(GROUP)
        group.attrs["format_version"] = POSTERIOR_FORMAT_VERSION
        group.attrs["estimates_checksum"] = draws.checksum(result.estimates.sort_index())
        group.dimensions = {dimension: len(array) for dimension, array in arrays.values()}
        for variable, (dimension, array) in arrays.items():
            packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
            group.create_variable(variable, (dimension,), data=array, **packing)
    return {name: content.getvalue()}
