from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import flag
from estimation.cli.running import run


def plan(
    risk: Annotated[float, flag("The annual risk that you expect, like 0.01.", "P")],
    decline: Annotated[float, flag("The yearly decline that you expect, like 0.05.", "RATE")],
    ages: Annotated[str, flag("The ages to test, like 6:14.", "FIRST:LAST")],
    clusters: Annotated[int, flag("The number of schools or villages.", "N")],
    cluster_size: Annotated[int, flag("People tested in each.", "N")],
    cluster_cv: Annotated[
        float | None, flag("Relative SD of risk between them. Default 0.5.", "CV")
    ] = None,
    precision: Annotated[
        float | None, flag("Wanted half-width, as a share of the risk. Default 0.25.", "SHARE")
    ] = None,
    decline_precision: Annotated[
        float | None, flag("Wanted half-width of the decline.", "RATE")
    ] = None,
    runs: Annotated[int | None, flag("Simulated surveys of each size. Default 200.", "N")] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
) -> None:
    """How precise a planned survey would be, and how large it must be."""
    run("plan_survey", locals())
