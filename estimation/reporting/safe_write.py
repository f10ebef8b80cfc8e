"""Replace a folder's results whole or not at all, and never touch a file that is not ours."""

import errno
import hashlib
import json
import secrets
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from estimation.errors import InputError

# The checksum of each file that we wrote. One that the user has since edited is theirs.
MANIFEST = ".estimate-files.json"


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, list[str]]:
    try:
        files = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {name: list(sums) for name, sums in files.items() if Path(name).name == name}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _ours(folder: Path) -> dict[str, str]:
    """The checksums of the files that are still as we wrote them."""
    unchanged = {}
    for name, recorded in _recorded(folder).items():
        path = folder / name
        if path.is_file() and not path.is_symlink():
            checksum = _checksum(path.read_bytes())
            if checksum in recorded:
                unchanged[name] = checksum
    return unchanged


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    """Give the system's refusals their cause and remedy."""
    try:
        yield
    except OSError as error:
        name = Path(error.filename or "").name
        if isinstance(error, PermissionError) and name in _recorded(folder):
            raise InputError(
                "is open in another program, such as Excel, or you may not change it. Nothing in "
                "its folder was changed.",
                "Close it and run again, or give another folder.",
                file=str(folder / name),
            ) from None
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            remedy = "Free some space, or give another folder."
        else:
            remedy = "Give a folder that you may write in."
        finding = f"cannot be written ({error.strerror}). Nothing in it was changed."
        raise InputError(finding, remedy, file=str(folder)) from None


def check_destination(folder: Path, names: Collection[str]) -> None:
    """Refuse, before any work is done, a folder in which `names` could not be written."""
    with _explaining(folder):
        _require_replaceable(folder, names, inputs=())
        if sys.platform == "win32":  # where a file that another program holds cannot be replaced
            for name in _ours(folder):
                (folder / name).open("r+b").close()


def _require_replaceable(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a folder in which writing `names` would destroy something."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder.", "Give a folder.")
    ours = _ours(folder)
    for name in names:
        path = folder / name
        if path.resolve() in inputs:
            whose = "an input of this analysis"
        elif name not in ours and (path.exists() or path.is_symlink()):
            whose = "not as this program wrote it"
        else:
            continue
        raise InputError(
            f"{path} is {whose}, so it will not be overwritten.", "Move it, or give another folder."
        )


def write_all(
    folder: Path, files: Mapping[str, bytes], inputs: Collection[Path] = (), managed: bool = True
) -> None:
    """Write `files`, and remove what is left of an earlier result.

    Files that are not `managed` become the user's: no later run replaces or removes them.
    """
    with _explaining(folder):
        changed = {name: new for name, new in files.items() if not _holds(folder / name, new)}
        _require_replaceable(folder, changed, inputs)
        stale = []
        if managed:
            ours = _ours(folder)
            left_over = [name for name in ours if name not in files]
            stale = [name for name in left_over if (folder / name).resolve() not in inputs]
            changed = {MANIFEST: _manifest(ours, changed), **changed}
        with _staging(folder) as staging:
            _swap(folder, staging, changed, stale)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """An ordinary folder within `folder`, which is itself kept only if it existed or all went well.

    One from `tempfile` is private, and on Windows its files stay so when they are moved out.
    """
    created = not folder.exists()
    staging = folder / f".estimate-{secrets.token_hex(4)}"
    try:
        staging.mkdir(parents=True)
        yield staging
    except BaseException:
        if created:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _manifest(ours: Mapping[str, str], changed: Mapping[str, bytes]) -> bytes:
    """Old and new checksums both stand, so that even a killed run leaves every file ours."""
    checksums = {name: [checksum] for name, checksum in ours.items()}
    for name, content in changed.items():
        checksums.setdefault(name, []).append(_checksum(content))
    return json.dumps({"format_version": 1, "files": checksums}, indent=1).encode()


def _swap(folder: Path, staging: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Move the new files in and the old ones aside, and put all back if any step fails."""
    for name, content in files.items():
        (staging / name).write_bytes(content)
    old = staging / ".old"
    old.mkdir()
    touched = []
    try:
        for name in [*files, *stale]:
            touched.append(name)
            if (folder / name).exists():
                (folder / name).replace(old / name)
            if name in files:
                (staging / name).replace(folder / name)
    except BaseException:
        for name in touched:
            if (old / name).exists():
                (old / name).replace(folder / name)
            elif name in files and not (staging / name).exists():
                (folder / name).unlink()
        raise
