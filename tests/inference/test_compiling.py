"""The compiled gradient, and the cache that keeps it between runs."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytensor.tensor as pt
import pytest
from pytest import approx
from scipy import special

from estimation.inference import compiling
from estimation.inference.arrays import symbolic

DENSITY = """
import sys
import numpy as np
from estimation.inference.graph import Target
from estimation.inference.distributions import NegativeBinomial
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal
from estimation.inference.priors import Normal
from estimation.inference.priors import from_scores

counts = np.arange(float(sys.argv[1]))
model = Model(
    {"mean": Normal(0, 2), "noise": HalfNormal(1, "noise")},
    lambda v, ops: NegativeBinomial(v["mean"] + counts.std(), v["noise"]).kernel(counts, ops),
)
value, slopes = Target.around(model, from_scores(model.priors, np.zeros(2))).density()(np.ones(2))
print(value.hex(), slopes.tobytes().hex())
"""


@pytest.mark.slow
def test_the_cache_serves_data_of_another_length_and_never_changes_a_result(tmp_path):
    def density(count):
        flags = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
        command = [sys.executable, "-c", DENSITY, str(count)]
        return subprocess.check_output(command, env=os.environ | flags, text=True)

    def cached():
        return sorted(tmp_path.glob("numba/*"))

    fresh, files = density(5), cached()
    assert any("fgraph" in file.name for file in files)  # the whole function, not only its parts
    (rewritten,) = tmp_path.glob("numba/estimation_*")
    written = rewritten.stat().st_mtime_ns
    assert density(5) == fresh != density(6)
    assert cached() == files
    assert rewritten.stat().st_mtime_ns == written  # it was read, and not made again
    for file in files:
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    cut_short = {file: file.read_bytes() for file in files}
    assert density(5) == fresh
    assert not any(file.exists() and file.read_bytes() == cut_short[file] for file in files)


def test_a_stored_graph_keeps_its_open_lengths():
    x = pt.matrix("x")
    one_row = pt.specify_shape(x, (1, None))
    _, (_, outputs) = compiling._unpickled(pickle.dumps(((), [one_row.owner], [x], [one_row])))
    assert outputs[0].owner.inputs[-1] is pt.NoneConst


def test_the_symbolic_log_gamma_and_its_slope_match_scipy():
    x, points = pt.vector("x"), np.geomspace(1e-12, 1e13, 200)
    logs = symbolic().gammaln(x)
    for ours, theirs in ((logs, special.gammaln), (pt.grad(logs.sum(), x), special.digamma)):
        found = ours.eval({x: points}, mode="FAST_COMPILE")
        assert found == approx(theirs(points), rel=1e-12, abs=1e-8)
