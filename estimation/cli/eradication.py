from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import flag
from estimation.cli.running import run


def eradication(
    risk: Annotated[float, flag("The annual risk up to the first decline, like 0.04.", "P")],
    declines: Annotated[
        list[str],
        flag("The yearly decline after a year. Repeats.", "YEAR:RATE[:SD]", None, "--decline"),
    ],
    country: f.Country = None,
    population: f.Population = None,
    age_weights: Annotated[
        str | None, flag("A table of age with weight, or with prevalence.", "FILE")
    ] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
    hold_population: f.HoldPopulation = None,
    threshold: f.Threshold = None,
    slow_after: f.SlowAfter = None,
    slowdown: f.Slowdown = None,
    wander: f.Wander = None,
    draws: f.Draws = None,
) -> None:
    """The year of eradication of tuberculosis, from a risk of infection and its declines."""
    run("project_eradication", locals())
