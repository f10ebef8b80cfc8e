"""Replace a folder's results whole or not at all, and never touch a file that is not ours."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Collection, Mapping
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


def check_destination(folder: Path, names: Collection[str], inputs: Collection[Path] = ()) -> None:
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
    created = not folder.exists()
    try:
        changed = {name: new for name, new in files.items() if not _holds(folder / name, new)}
        check_destination(folder, changed, inputs)
        folder.mkdir(parents=True, exist_ok=True)
        stale = []
        if managed:
            ours = _ours(folder)
            left_over = [name for name in ours if name not in files]
            stale = [name for name in left_over if (folder / name).resolve() not in inputs]
            changed = {MANIFEST: _manifest(ours, changed), **changed}
        with tempfile.TemporaryDirectory(prefix=".estimate-", dir=folder) as staging:
            _swap(folder, Path(staging), changed, stale)
    except BaseException as error:
        if created:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(
                f"cannot be written ({error.strerror}). Nothing in it was changed.",
                "Free some space, or give another folder.",
                file=str(folder),
            ) from None
        raise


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
