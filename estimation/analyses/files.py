"""Analysis files: TOML that names a command, its options, and any published figures."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from estimation.bundled import EXAMPLE_PREFIX, MODELS
from estimation.errors import InputError, require_known, suggest
from estimation.options.shared import FILE_OPTIONS
from estimation.results.record import ANALYSIS_FORMAT_VERSION
from estimation.tables.source import read_file
from estimation.tables.text import decode

# What copying from a web page leaves: code fences, and no-break spaces before any quoted text.
_PASTED = re.compile(r"(?m)^([^\"'\n]*?)(?:\xa0+|^```\w*$)")


class Published(BaseModel):
    """A published figure, the row of ours that it is set beside, and how near counts as a match."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    label: str
    value: float
    lower: float | None = None
    upper: float | None = None
    source: str | None = None
    variant: str | None = None
    quantity: str
    method: str
    group: str = ""
    year: float | None = None
    age: float | str | None = None
    scenario: str | None = None
    reproduced: float = 0.0
    close: float = 0.0
    reason: str = ""
    unavailable: bool = False


class _Header(BaseModel):
    model_config = ConfigDict(extra="allow")

    format_version: int
    command: str
    title: str = ""
    source: str = ""
    checksums: dict[str, str] = {}
    variants: dict[str, dict[str, Any]] = {}
    published: list[Published] = []


HEADER_KEYS = tuple(_Header.model_fields)


@dataclass(frozen=True)
class AnalysisFile:
    path: Path
    header: _Header

    def options(self, variant: str | None = None, resolved: bool = True) -> dict[str, Any]:
        """The command's options, with paths taken from the file's own folder."""
        options = dict(self.header.model_extra or {})
        if variant is not None:
            require_known("variant", variant, self.header.variants)
            options |= self.header.variants[variant]
        for name in options.keys() & FILE_OPTIONS if resolved else ():
            if isinstance(options[name], str) and not options[name].startswith(EXAMPLE_PREFIX):
                options[name] = self.path.parent / Path(options[name]).expanduser()
        return options


def read_analysis(path: Path, content: bytes | None = None) -> AnalysisFile:
    """With `content`, the path is only a name, and nothing is read."""
    raw = read_file(path) if content is None else content
    try:
        keys = tomllib.loads(_PASTED.sub(r"\1 ", decode(raw, str(path))[0]))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, and paths need "
            "forward slashes. `estimate template` gives a file to start from."
        ) from None
    version = keys.get("format_version")
    if version is not None and version != ANALYSIS_FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, and this release reads "
            f"{ANALYSIS_FORMAT_VERSION}. Correct it, or upgrade epi-estimation."
        )
    try:
        return AnalysisFile(path, _Header.model_validate(keys))
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error, keys)}") from None


def _explain(error: ValidationError, content: dict[str, Any]) -> str:
    problem = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
    *within, key = (str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    place = f" in {' '.join(within)}" if within else ""
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key!r}{place}.{suggest(key, Published.model_fields)}"
    if problem["type"] != "missing":
        return f"{key}{place} cannot be used. {problem['msg'].replace('Input', 'It')}."
    for other in content:
        if not within and other not in HEADER_KEYS and suggest(other, [key]):
            return f"unknown key {other!r}.{suggest(other, [key])}"
    example = {"format_version": ANALYSIS_FORMAT_VERSION, "command": '"survey"'}.get(key, "...")
    return f"the key {key!r} is missing{place}. Add a line like: {key} = {example}"


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"))}
