"""Flags that several commands share. A flag left out takes the Python function's default."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


OUTPUT, FILE, BAYES, FUTURE = "Output", "Reading the file", "Bayesian fit", "Eradication"

Data = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV, workbook, Stata, SPSS, SAS or Parquet; - for standard input; or example:NAME.",
        show_default=False,
    ),
]
By = Annotated[list[str] | None, flag("Analyse each group of this column. Repeats.", "COL")]
Country = Annotated[
    str | None, flag("Use this country's UN population: a name or ISO code.", "NAME")
]
Population = Annotated[str | None, flag("Use your own population table.", "FILE")]

Json = Annotated[bool, flag("Print one JSON object and nothing else.", None, OUTPUT, "--json")]
Out = Annotated[Path | None, flag("Write the report, tables and figures here.", "DIR", OUTPUT)]
Level = Annotated[float | None, flag("Level of all intervals. Default 0.95.", "P", OUTPUT)]
Seed = Annotated[int | None, flag("Seed of all random draws. Default 1.", "N", OUTPUT)]

Columns = Annotated[
    list[str] | None, flag("Say which column has a role. Repeats.", "ROLE=NAME", FILE, "--column")
]
Sheet = Annotated[str | None, flag("A workbook's sheet, by name or number.", "NAME", FILE)]
Encoding = Annotated[str | None, flag("Text encoding, such as cp932.", "NAME", FILE)]
Decimal = Annotated[str | None, flag("The decimal mark: . or ,", "MARK", FILE)]
Units = Annotated[str | None, flag("Of prevalence: percent or proportion.", "UNITS", FILE)]
Dash = Annotated[str | None, flag("What - means in a count: zero or missing.", "MEANING", FILE)]
Values = Annotated[str | None, flag("What the cells of a wide table hold.", "ROLE", FILE)]

Priors = Annotated[
    list[str] | None,
    flag("Change a prior: NAME=MEAN:SD or NAME=SCALE. Repeats.", "NAME=...", BAYES, "--prior"),
]
Draws = Annotated[int | None, flag("Number of draws. Default 4000.", "N", BAYES)]
Sampler = Annotated[str | None, flag("auto (default), or nuts for PyMC's NUTS.", "NAME", BAYES)]

HoldPopulation = Annotated[int | None, flag("Keep this year's age structure.", "YEAR", FUTURE)]
Threshold = Annotated[float | None, flag("Share infected to get under. Default 0.01.", "P", FUTURE)]
SlowAfter = Annotated[int | None, flag("The year after which scenarios part.", "YEAR", FUTURE)]
Slowdown = Annotated[float | None, flag("Pace kept when it slows. Default 0.5.", "SHARE", FUTURE)]
Wander = Annotated[float | None, flag("Yearly SD of the future trend. Default 0.01.", "SD", FUTURE)]


def methods(names: str) -> Any:
    return flag(f"{names}. Repeats. Default: all that the data allow.", "M", None, "--method")
