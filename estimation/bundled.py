"""Where the bundled data and analysis files are: inside the wheel, or beside a checkout."""

from pathlib import Path

from estimation.errors import require_known

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
DATA = _ROOT / "data"
MODELS = _ROOT / "models"
EXAMPLE_PREFIX = "example:"


def example_path(name: str) -> Path:
    """The bundled table that `example:NAME` stands for."""
    tables = {path.stem: path for path in sorted(DATA.glob("*.csv")) if path.stem != "countries"}
    stem = name.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv")
    require_known("example", stem, tables)
    return tables[stem]
