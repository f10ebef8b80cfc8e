"""A place for the libraries' caches, for a user who may not write in their home folder.

Without one, importing PyTensor or ArviZ raises an error, and importing matplotlib warns.
"""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_OWNER_ONLY = 0o700


@cache
def ensure_writable() -> None:
    """Call it before the libraries are imported. A folder that the user has named is kept."""
    if _home_is_writable():
        return
    folder = _private_folder()
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "numba"))
    # ArviZ asks platformdirs, which reads the first of these on Windows and the second elsewhere.
    os.environ.setdefault("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(folder))
    os.environ.setdefault("XDG_CACHE_HOME", str(folder))
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "base_compiledir" not in flags:
        ours = f'base_compiledir="{(folder / "pytensor").as_posix()}"'
        os.environ["PYTENSOR_FLAGS"] = f"{flags},{ours}".lstrip(",")


def _home_is_writable() -> bool:
    """It is tried, since on Windows `os.access` does not know a folder's permissions."""
    try:
        home = Path.home()
        if sys.platform == "win32":
            home = Path(os.environ.get("LOCALAPPDATA", home))
        probe = home / f".estimate-{os.getpid()}"
        probe.touch()
        probe.unlink()
    except (OSError, RuntimeError):
        return False
    return True


def _private_folder() -> Path:
    """The same one each time, so that a model is compiled once. Caches hold code that is run, so
    if anyone else could have written there, a new folder serves this process alone."""
    with suppress(OSError):
        if sys.platform == "win32":  # where each user has a temporary folder of their own
            folder = Path(tempfile.gettempdir(), "epi-estimation")
            folder.mkdir(exist_ok=True)
            return folder
        folder = Path(tempfile.gettempdir(), f"epi-estimation-{os.getuid()}")
        folder.mkdir(_OWNER_ONLY, exist_ok=True)
        status = folder.lstat()
        is_private = status.st_uid == os.getuid() and status.st_mode & 0o777 == _OWNER_ONLY
        if is_private and not folder.is_symlink():
            return folder
    folder = Path(tempfile.mkdtemp(prefix="epi-estimation-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
