"""A graph to machine code, and the caches that spare a second compilation.

PyTensor first rewrites a graph, which takes seconds, and Numba then compiles it, which takes a
minute. PyTensor keeps Numba's work on disk. Its own is kept here, in the same folder.
"""

import os
import pickle
import shutil
import threading
import zlib
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from estimation import __version__
from estimation.inference import progress
from estimation.inference.arrays import Array

Structure = tuple[object, ...]
Graph = tuple[list[Array], list[Array]]  # its inputs and its outputs
LOCK = threading.Lock()  # PyTensor's settings are global
_compiled: dict[Structure, Any] = {}  # one for each kind of model, since Numba never frees code


def nodes(*outputs: Array) -> list[Any]:
    """Every operation, after those that it needs, and in the same order each time."""
    from pytensor.graph import FunctionGraph

    return FunctionGraph(outputs=outputs, clone=False).toposort()


def with_gradient(inputs: list[Array], total: Array, arguments: list[np.ndarray]) -> Any:
    """A function of `inputs` that gives `total`, and its gradient along the first of them."""
    key = _structure(inputs, total)
    if key not in _compiled:
        try:
            _compiled[key] = _machine_code(key, inputs, total, arguments, cached=True)
        except Exception:  # a damaged cache can raise anything; another fault will come again
            _compiled[key] = _machine_code(key, inputs, total, arguments, cached=False)
            shutil.rmtree(_cache_folder(), ignore_errors=True)  # so the next run writes it anew
    return _compiled[key]


def _cache_folder() -> Path:
    import pytensor

    return Path(pytensor.config.base_compiledir, "numba")


def _structure(inputs: list[Array], total: Array) -> Structure:
    """What two graphs have in common exactly when one compiled function serves both."""
    from pytensor.graph import Constant

    places = {variable: place for place, variable in enumerate(inputs)}
    structure: list[object] = [__version__, version("pytensor")]
    structure += [variable.type for variable in inputs]
    for node in nodes(total):
        structure.append(node.op)
        for operand in node.inputs:
            if isinstance(operand, Constant):
                structure.append(str(operand.data))
            else:
                structure.append(places[operand])
        for output in node.outputs:
            places[output] = len(places)
    return tuple(structure)


def _machine_code(
    key: Structure, inputs: list[Array], total: Array, arguments: list[np.ndarray], cached: bool
) -> Any:
    import pytensor

    checksum = zlib.crc32(" ".join(map(str, key)).encode())
    file = _cache_folder() / f"estimation_{checksum:08x}.pickle"
    # With fast math, fresh and cached code round differently, and so give different draws.
    flags = {"numba__fastmath": False}
    if not cached:
        flags["numba__cache"] = False
    with pytensor.config.change_flags(**flags):
        graph = _read(file, key) if cached else None
        if graph is None:
            content = pickle.dumps((key, *_rewritten(inputs, total)))
            _write(file, content)
            _, graph = _unpickled(content)  # as the next run will see it
        mode = pytensor.compile.Mode(linker="numba", optimizer=None)
        linked = pytensor.function(*graph, mode=mode, accept_inplace=True, on_unused_input="ignore")
        progress.status("reading the compiled model, or compiling it the first time")
        linked.vm.jit_fn(*arguments)  # Numba compiles, or reads its cache, at the first call
    return linked.vm.jit_fn


def _rewritten(inputs: list[Array], total: Array) -> tuple[list[Any], list[Array], list[Array]]:
    """The operations come first, so that pickling a deep graph does not recurse deeply."""
    import pytensor

    # Inferred shapes would enter the graph in a random order, and so miss the cache.
    mode = pytensor.compile.get_mode("NUMBA").excluding("ShapeOpt")
    outputs = [total, pytensor.grad(total, inputs[0])]
    graph = pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore").maker.fgraph
    return graph.toposort(), graph.inputs, graph.outputs


def _unpickled(content: bytes) -> tuple[Structure, Graph]:
    """PyTensor 2 knows an open length in a shape by its one `NoneConst`, which pickling copies."""
    from pytensor.tensor.type_other import NoneConst

    key, operations, inputs, outputs = pickle.loads(content)
    for node in operations:
        for place, operand in enumerate(node.inputs):
            if operand.type == NoneConst.type:
                node.inputs[place] = NoneConst
    return key, (inputs, outputs)


def _read(file: Path, key: Structure) -> Graph | None:
    with suppress(Exception):  # missing or damaged, and so to be written again
        stored_key, graph = _unpickled(file.read_bytes())
        if stored_key == key:
            return graph
    return None


def _write(file: Path, content: bytes) -> None:
    with suppress(OSError):  # without a place to keep it, each run does the work
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")
        partial.write_bytes(content)
        partial.replace(file)
