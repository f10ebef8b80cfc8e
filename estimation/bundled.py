"""Where the bundled data and analysis files are: inside the wheel, or beside a checkout."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimation.errors import require_known

_PACKAGE = Path(__file__).parent
_IN_WHEEL = _PACKAGE / "_bundled"
_ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent
DATA = _ROOT / "data"
MODELS = _ROOT / "models"
EXAMPLE_PREFIX = "example:"


@dataclass(frozen=True)
class Example:
    """A bundled table that one analysis takes.

    Attributes:
        flags: The options with which the page shows it off.
        declares: The options that say what its columns mean. They go with `example:NAME`.
        place: Where its data are from, unless they are made up.
    """

    command: str
    description: str
    flags: tuple[tuple[str, str], ...] = ()
    declares: tuple[tuple[str, Any], ...] = ()
    place: str = ""


EXAMPLES = {
    "okinawa_1968": Example(
        "survey",
        "Tuberculin survey of Okinawa, 1968 (Mori 1971)",
        (("country", "Japan"),),
        place="Okinawa",
    ),
    "made_up_risks": Example("risk", "Seven made-up surveys", (("country", "Thailand"),)),
    "japan_tb_mortality_by_sex": Example(
        "mortality",
        "Deaths from tuberculosis in Japan, by sex",
        (("to", "1980"), ("fit", "1953:1967"), ("by", "sex")),
        place="Japan",
    ),
    "japan_tb_mortality_by_age": Example(
        "mortality",
        "Deaths from tuberculosis in Japan, by sex and age",
        (("to", "1990"), ("by", "sex"), ("country", "Japan")),
        place="Japan",
    ),
    "made_up_notifications": Example(
        "incidence", "Made-up notifications of tuberculosis", (("to", "2035"),)
    ),
    "japan_hiv_aids": Example(
        "hiv",
        "Reports of HIV and AIDS in Japan",
        declares=(("counts", "exclusive"),),
        place="Japan",
    ),
}


def example_named(name: str) -> Example | None:
    """The example that `example:NAME` stands for, or None for any other name."""
    if not name.startswith(EXAMPLE_PREFIX):
        return None
    return EXAMPLES.get(name.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv"))


def example_path(name: str) -> Path:
    """The bundled table that `example:NAME` stands for."""
    tables = {path.stem: path for path in sorted(DATA.glob("*.csv")) if path.stem != "countries"}
    stem = name.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv")
    require_known("example", stem, tables)
    return tables[stem]
