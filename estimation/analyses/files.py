"""Analysis files: TOML that names a command, its options, and any published figures."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from estimation.bundled import EXAMPLE_PREFIX, MODELS
from estimation.errors import InputError, require_known, suggest
from estimation.messages import Message, command
from estimation.options.shared import FILE_OPTIONS, in_place_of_file
from estimation.results.record import ANALYSIS_FORMAT_VERSION
from estimation.tables.saved import read_toml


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
_EXAMPLE_VALUES = {"format_version": ANALYSIS_FORMAT_VERSION, "command": '"survey"'}


@dataclass(frozen=True)
class AnalysisFile:
    path: Path
    header: _Header

    def written_options(self, variant: str | None = None) -> dict[str, Any]:
        """The command's options as the file has them."""
        options = dict(self.header.model_extra or {})
        if variant is not None:
            require_known("variant", variant, self.header.variants)
            options |= self.header.variants[variant]
        return options

    def options(self, variant: str | None = None) -> dict[str, Any]:
        """The command's options, with paths taken from the file's own folder."""
        options = self.written_options(variant)
        for name in options.keys() & FILE_OPTIONS:
            table = options[name]
            is_path = isinstance(table, str) and in_place_of_file(name, table) is None
            if is_path and not table.startswith(EXAMPLE_PREFIX):
                options[name] = self.path.parent / Path(table).expanduser()
        reading = options.get("reading")
        if isinstance(reading, str):
            reading = {"file": reading}
        if isinstance(reading, dict) and "file" in reading:
            options["reading"] = reading | {"file": str(self.path.parent / reading["file"])}
        return options

    def figures(self, variant: str | None) -> list[Published]:
        """The published figures that this variant is to be set beside."""
        return [figure for figure in self.header.published if figure.variant == variant]


def read_analysis(path: Path, content: bytes | None = None) -> AnalysisFile:
    """With `content`, the path is only a name, and nothing is read."""
    keys = read_toml(path, content, "`" + command("template") + "` gives a file to start from.")
    version = keys.get("format_version")
    if version is not None and version not in range(1, ANALYSIS_FORMAT_VERSION + 1):
        raise InputError(
            f"format_version is {version!r}, and this release reads up to "
            f"{ANALYSIS_FORMAT_VERSION}.",
            "Correct it, or upgrade epi-estimation.",
            file=str(path),
        )
    try:
        return AnalysisFile(path, _Header.model_validate(keys))
    except ValidationError as error:
        raise InputError(_explain(error, keys).changed(file=str(path))) from None


def _explain(error: ValidationError, content: dict[str, Any]) -> Message:
    """One of pydantic's objections. A misspelt key comes first, as it also leaves one missing."""
    problems = error.errors()
    unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    problem = (unknown_keys or problems)[0]
    *within, key = map(_counted_from_one, problem["loc"])
    place = f" in {' '.join(within)}" if within else ""
    if unknown_keys:
        return Message(f"unknown key {key!r}{place}.{suggest(key, Published.model_fields)}")
    if problem["type"] != "missing":
        reason = problem["msg"].replace("Input", "It")
        return Message(f"{key}{place} cannot be used. {reason}.")
    if not within:
        for written in content:
            hint = suggest(written, [key])
            if hint and written not in HEADER_KEYS:
                return Message(f"unknown key {written!r}.{hint}")
    example = _EXAMPLE_VALUES.get(key, "...")
    return Message(f"the key {key!r} is missing{place}.", f"Add a line like: {key} = {example}")


def _counted_from_one(step: int | str) -> str:
    return str(step + 1) if isinstance(step, int) else step


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(MODELS.glob("*.toml"))}
