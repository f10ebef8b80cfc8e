"""`estimate hiv`."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.hiv import tanaka
from estimation.hiv.analysis import METHODS, Plan, analyse
from estimation.hiv.epidemic import Incubation
from estimation.hiv.reports import SCHEMA, read_reports
from estimation.inference.model import Settings
from estimation.inference.result import Result
from estimation.tables.read import read_table
from estimation.tables.source import TableLike

Growth = Annotated[float, Field(gt=-1, lt=1)]


@analysis("hiv")
def estimate_hiv(
    data: TableLike,
    *,
    through: o.Year | None = None,
    methods: o.Names | None = None,
    hiv_growth: Growth = tanaka.HIV_GROWTH,
    aids_growth: Growth = tanaka.AIDS_GROWTH,
    window: Annotated[int, Field(ge=1, le=30)] = tanaka.WINDOW,
    testing_weights: Annotated[Sequence[o.Fraction], Field(min_length=1, max_length=30)]
    | None = None,
    deaths: Annotated[float, Field(ge=0)] | None = None,
    incubation_median: Annotated[float, Field(ge=1, le=30)] = Incubation.median,
    incubation_shape: Annotated[float, Field(ge=1, le=6)] = Incubation.shape,
    epidemic_start: o.Year | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    priors: o.PriorSettings | None = None,
    draws: o.Draws = 4000,
    sampler: o.Sampler = "auto",
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Estimate how many people have HIV, and how many do not know, from yearly reports.

    >>> result = estimate_hiv("example:japan_hiv_aids", through=2007, methods=["tanaka"])
    >>> round(result.estimates.query("quantity == 'infected'").estimate.iloc[-1])
    19842
    """
    table = read_table(data, SCHEMA, columns, (), o.reading_of(reading))
    reports, every = read_reports(table, through)
    if deaths is not None and deaths > np.nansum(reports.hiv) + np.nansum(reports.aids):
        raise InputError(f"--deaths {deaths:g} is more than all the reports. Check the number.")
    plan = Plan(
        settings=Settings(level, seed, draws, sampler),
        methods=methods or METHODS,
        sums=tanaka.Sums(
            window, None if testing_weights is None else tuple(testing_weights), deaths
        ),
        hiv_growth=hiv_growth,
        aids_growth=aids_growth,
        incubation=Incubation(incubation_median, incubation_shape),
        start=epidemic_start,
        priors=priors or {},
    )
    findings = analyse(reports, every, plan)
    findings.note_input(table.record())
    return findings.result(input=table.record(), through=reports.years[-1])
