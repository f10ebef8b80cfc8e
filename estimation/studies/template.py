"""`estimate template`."""

import re
from pathlib import Path

from estimation.analyses.files import bundled_studies
from estimation.bundled import DATA
from estimation.errors import require_known
from estimation.reporting.safe_write import write_all

_DATA_PATH = re.compile(r"\.\./data/([\w.]+)")


def copy_template(study: str, folder: Path) -> Path:
    """Copy a bundled study's analysis file and its data, and return the former's path."""
    studies = bundled_studies()
    require_known("study", study, studies)
    text = studies[study].read_text(encoding="utf-8")
    files = {name: (DATA / name).read_bytes() for name in _DATA_PATH.findall(text)}
    files[f"{study}.toml"] = _DATA_PATH.sub(r"\1", text).encode()
    write_all(folder, files, managed=False)
    return folder / f"{study}.toml"
