from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import FILE, flag
from estimation.cli.running import run


def vaccination(
    life_expectancy: Annotated[float, flag("In years.", "L")],
    r0: Annotated[
        str | None, flag("The basic reproduction number, like 7 or 7:1.5.", "R[:SD]")
    ] = None,
    girls: Annotated[str | None, flag("Like 14:0.9.", "AGE:COVERAGE")] = None,
    boys: Annotated[str | None, flag("Like 1:0.9.", "AGE:COVERAGE")] = None,
    childbearing: Annotated[str | None, flag("Ages. Default 15:49.", "FIRST:LAST")] = None,
    serosurvey: Annotated[str | None, flag("Estimate R0 from this survey instead.", "FILE")] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
    exact_ages: Annotated[
        bool, flag("Read age 6 as exactly 6.", None, FILE, "--exact-ages")
    ] = False,
    columns: f.Columns = None,
    sheet: f.Sheet = None,
    encoding: f.Encoding = None,
    decimal: f.Decimal = None,
    units: f.Units = None,
    dash: f.Dash = None,
    values: f.Values = None,
) -> None:
    """Who stays susceptible to rubella under a lasting vaccination policy."""
    run("assess_vaccination", locals())
