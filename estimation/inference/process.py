"""Settings of the whole Python process that a fit changes, and gives back."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from estimation.inference import caches

# What the samplers' libraries warn of is either noise, or is reported as a check.
_LIBRARIES = (
    r"arviz|nutpie|numba|pymc|pytensor|estimation\.inference\.(compiling|generations|graph|nuts)"
)
_PYTENSOR_LOG = logging.getLogger("pytensor.configdefaults")

_lock = threading.Lock()
_borrowed = ExitStack()
_borrowers = 0


def _not_about_a_compiler(record: logging.LogRecord) -> bool:
    """PyTensor says that it will be slow without g++, but our models are compiled by Numba."""
    return not record.getMessage().startswith("g++ not")


@contextmanager
def borrowed_process() -> Iterator[None]:
    """Run on one BLAS thread, and without the libraries' warnings.

    Fits in threads overlap, and each would restore what another had changed. So the first to start
    saves the settings, and the last to finish restores them.
    """
    global _borrowers
    with _lock:
        if not _borrowers:
            caches.ensure_writable()
            _PYTENSOR_LOG.addFilter(_not_about_a_compiler)
            _borrowed.callback(_PYTENSOR_LOG.removeFilter, _not_about_a_compiler)
            _borrowed.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module=_LIBRARIES)
            # The matrices are small: more threads only wait for each other.
            _borrowed.enter_context(threadpool_limits(1))
        _borrowers += 1
    try:
        yield
    finally:
        with _lock:
            _borrowers -= 1
            if not _borrowers:
                _borrowed.close()
