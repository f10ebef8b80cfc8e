# Written by `make reference` from each command's options. Do not edit it.
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from estimation.analyses.result import Result
from estimation.options.shared import TableLike

def fit_survey(
    data: TableLike,
    *,
    methods: Sequence[str] | None = None,
    to: int | None = None,
    age_groups: Sequence[float] | None = None,
    curves: Sequence[str | Any] = ('auto',),
    breaks: Sequence[float] = (),
    age_breaks: Sequence[float] = (),
    fixed_s: float | None = None,
    adjust: Sequence[str] = (),
    pool: bool = False,
    sensitivity: float | str | Sequence[int] = 1.0,
    specificity: float | str | Sequence[int] = 1.0,
    reversion: float | str | Sequence[float] = 0.0,
    repeat_tests: bool = False,
    design_effect: float | None = None,
    infected_by: Literal['cut-off', 'mirror', 'mixture'] = 'cut-off',
    mirror_at: float | None = None,
    workers: int | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    mixture: bool = False,
    year: float | str | None = None,
    age: float | str | Sequence[float | None] | None = None,
    age_range: str | Sequence[float | None] | None = None,
    age_unit: Literal['years', 'months', 'days'] | None = None,
    exact_ages: bool = False,
    oldest_age: float | None = None,
    codes: str | Sequence[float | str] | None = None,
    cutoff: float | None = None,
    equivocal: str | Sequence[float | None] | None = None,
    flat_before: int | None = None,
    at: int | None = None,
    hold_population: int | None = None,
    threshold: float = 0.01,
    slow_after: int | None = None,
    slowdown: float = 0.5,
    wander: float = 0.01,
    wander_memory: float = 25.0,
    priors: Mapping[str, float | Sequence[float]] | None = None,
    sampler: Literal['auto', 'nuts', 'pymc'] = 'auto',
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Estimate the annual risk of infection and its trend from prevalence by age.

    The hazard in year t is h(t) = exp(s (t - 1900) + c), and the annual risk is 1 - exp(-h(t)).
    Someone of age a at time T is positive with probability 1 - exp(-h(T) (1 - exp(-s a)) / s).
    With `country` or `population`, each fit is also carried to the number of people infected,
    and to the year of eradication.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        methods: A method to run; otherwise all that the data allow. One of: styblo, least-squares,
            maximum-likelihood, bayes.
        to: Extend the risk curve to this year. It must be from 1700 and up to 2200.
        age_groups: The lower ends of the age groups in the table of prevalence. Like [6, 15, 25].
            It must be from 0 and up to 125.
        curves: The shape of the risk; with auto, the data choose. Name several to compare them, and
            the first leads the report. One of: auto, exponential, constant, piecewise, random-walk,
            age, age-bands, age-and-time, outbreak. Like ["constant", YourCurve], where YourCurve is
            a subclass of Curve. Default: auto.
        breaks: A year in which piecewise steps.
        age_breaks: An age at which a band of age-bands starts.
        fixed_s: Hold s at this value. It must be from -1 and up to 1.
        adjust: A risk factor, of categories or numbers. All are fitted together.
        pool: Partially pool the groups.
        sensitivity: The test's sensitivity: a share, or the right results and total of a validation
            study. Like 0.9 or (90, 100). Default: 1.
        specificity: The test's specificity: a share, or the right results and total of a validation
            study. Like 0.9 or (90, 100). Default: 1.
        reversion: The yearly rate at which reactions are lost, with its SD if it is uncertain. Like
            (0.01, 0.005). Default: 0.
        repeat_tests: Add the risk between two tests of one cohort.
        design_effect: The survey's design effect, where the file does not name its clusters. It
            must be from 1 and up to 1000.
        infected_by: How indurations say who is infected, for the curves and eradication. One of:
            cut-off, mirror, mixture. Default: cut-off.
        mirror_at: The mode of true reactions, for the mirror method. It must be over 0.
        workers: The most processes that work at once; otherwise one for each core. It must be from
            1 and up to 1024.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        mixture: Fit measured values as a mixture of two groups, with no cut-off.
        year: The survey's year, if the file has none.
        age: Everyone's age, if the file has none. Like (6, 8).
        age_range: Use only the bands wholly inside these ages. Like (0, 29).
        age_unit: The unit of the file's ages, if its header does not say. One of: years, months,
            days.
        exact_ages: Read 6 as exactly 6, and a band as its midpoint.
        oldest_age: The last age of an open band. It must be from 0 and up to 125.
        codes: The codes for positive and negative, with commas between several. Others are
            indeterminate. Like (1, 2).
        cutoff: The least positive value. Otherwise 10 mm for an induration, and 0.35 IU/mL for
            QuantiFERON.
        equivocal: Leave out the measured values in this zone, and count them. Like (0.2, 0.7).
        flat_before: Hold the risk flat before this year, in every scenario. Otherwise that is the
            oldest cohort's birth, and in predictive the earlier risk varies. It must be from 1700
            and up to 2200.
        at: Count the people infected in this year; otherwise in the data's last. It must be from
            1700 and up to 2100.
        hold_population: Keep this year's age structure from then on. It must be from 1700 and up to
            2200.
        threshold: The share infected to get under. Default: 0.01. It must be over 0 and under 1.
        slow_after: When the scenarios part; otherwise the last decline or survey. It must be from
            1700 and up to 2200.
        slowdown: The share of its pace that the trend keeps if it slows. Default: 0.5. It must be
            from 0 and up to 1.
        wander: The SD of a year's change in the predictive trend. Default: 0.01. It must be from 0
            and up to 1.
        wander_memory: The years over which such a change fades, which limits the walk. Default: 25.
            It must be over 0.
        priors: Change a prior: a normal one's mean and SD, or a half-normal one's scale. Like {"s":
            (-0.1, 0.05), "scatter": HalfNormal(0.5)}.
        sampler: auto uses NUTS only where importance sampling cannot be trusted. pymc is slower,
            and calls pymc.sample. One of: auto, nuts, pymc. Default: auto.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def fit_risks(
    data: TableLike,
    *,
    methods: Sequence[str] | None = None,
    curves: Sequence[str] = ('exponential',),
    to: int | None = None,
    per: float | None = None,
    workers: int | None = None,
    country_column: str | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    ratio: float | str | Sequence[float] = '5.7363:0.371',
    child_share: float = 0.1,
    smear_positive: float | None = None,
    flat_before: int | None = None,
    at: int | None = None,
    hold_population: int | None = None,
    threshold: float = 0.01,
    slow_after: int | None = None,
    slowdown: float = 0.5,
    wander: float = 0.01,
    wander_memory: float = 25.0,
    priors: Mapping[str, float | Sequence[float]] | None = None,
    sampler: Literal['auto', 'nuts', 'pymc'] = 'auto',
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Draw Styblo's line, log h = s (t - 1900) + c, through published annual risks of infection.

    The hazard h is -log(1 - risk), and a survey is dated at the middle of its subjects' lives. A
    prevalence of disease is turned into a hazard by Styblo's ratio. With a population, each fit is
    also carried to the number of people infected, and to the year of eradication.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        methods: A method to run; otherwise all that the data allow. One of: least-squares, bayes.
        curves: Styblo's line, or a slope that wanders. The first that is named leads the report.
            One of: exponential, random-walk. Default: exponential.
        to: Extend the risk curve to this year. It must be from 1700 and up to 2200.
        per: The denominator of the file's rates, where it does not say. Results are per 100,000.
            Like 1000. It must be over 0.
        workers: The most processes that work at once; otherwise one for each core. It must be from
            1 and up to 1024.
        country_column: Each country in this column is a group, with its UN population.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        ratio: Styblo's ratio of the hazard to the prevalence of smear-positive disease, and the SD
            of its logarithm. Like (5.7363, 0.371). Default: 5.7363:0.371.
        child_share: The share of the disease that is in children under 15. Default: 0.1. It must be
            from 0 and up to 1.
        smear_positive: The share of the disease that is smear-positive; otherwise it follows from
            the shares in children and in people with HIV. It must be over 0 and under 1.
        flat_before: Hold the risk flat before this year, in every scenario. Otherwise the trend
            runs back to 1934, and in predictive the risk before the data varies. It must be from
            1700 and up to 2200.
        at: Count the people infected in this year; otherwise in the data's last. It must be from
            1700 and up to 2100.
        hold_population: Keep this year's age structure from then on. It must be from 1700 and up to
            2200.
        threshold: The share infected to get under. Default: 0.01. It must be over 0 and under 1.
        slow_after: When the scenarios part; otherwise the last decline or survey. It must be from
            1700 and up to 2200.
        slowdown: The share of its pace that the trend keeps if it slows. Default: 0.5. It must be
            from 0 and up to 1.
        wander: The SD of a year's change in the predictive trend. Default: 0.01. It must be from 0
            and up to 1.
        wander_memory: The years over which such a change fades, which limits the walk. Default: 25.
            It must be over 0.
        priors: Change a prior: a normal one's mean and SD, or a half-normal one's scale. Like {"s":
            (-0.1, 0.05), "scatter": HalfNormal(0.5)}.
        sampler: auto uses NUTS only where importance sampling cannot be trusted. pymc is slower,
            and calls pymc.sample. One of: auto, nuts, pymc. Default: auto.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def project_eradication(
    *,
    risk: float | Result,
    declines: Sequence[str | Sequence[float]],
    age_weights: TableLike | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    at: int | None = None,
    hold_population: int | None = None,
    threshold: float = 0.01,
    slow_after: int | None = None,
    slowdown: float = 0.5,
    wander: float = 0.01,
    wander_memory: float = 25.0,
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
) -> Result:
    """Find the year in which under `threshold` of a population is infected with tuberculosis.

    The share infected at age j in year i is 1 minus the product, over ages k < j, of
    1 - W(k) P(i - j + k). P is the annual risk, and W the weight for the age at exposure.

    If `risk` is the result of a survey or of published risks, its leading curve gives the risk up
    to the first decline, draw by draw.

    Args:
        risk: The annual risk up to the first decline. From Python, it may be the result of a survey
            or of published risks. Like 0.04. It must be over 0 and under 1.
        declines: After YEAR, the risk is multiplied by 1 - RATE each year. SD makes RATE uncertain.
            Like [(1947, 0.10), (1977, 0.05, 0.01)].
        age_weights: Weights on the risk for the age at exposure: a table of age with weight, or
            with prevalence. A path or a DataFrame.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        at: Count the people infected in this year; otherwise in the data's last. It must be from
            1700 and up to 2100.
        hold_population: Keep this year's age structure from then on. It must be from 1700 and up to
            2200.
        threshold: The share infected to get under. Default: 0.01. It must be over 0 and under 1.
        slow_after: When the scenarios part; otherwise the last decline or survey. It must be from
            1700 and up to 2200.
        slowdown: The share of its pace that the trend keeps if it slows. Default: 0.5. It must be
            from 0 and up to 1.
        wander: The SD of a year's change in the predictive trend. Default: 0.01. It must be from 0
            and up to 1.
        wander_memory: The years over which such a change fades, which limits the walk. Default: 25.
            It must be over 0.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
    """

def forecast_mortality(
    data: TableLike,
    *,
    to: int | None = None,
    fit: str | Sequence[float | None] | None = None,
    methods: Sequence[str] | None = None,
    standard: TableLike | None = None,
    joinpoints: int | None = None,
    adjust: Sequence[str] = (),
    threshold: float | None = None,
    backtest: bool = True,
    damping: bool = True,
    long_tails: bool = True,
    targets: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    baseline: int | None = None,
    end_tb: bool = False,
    cohort_from: int | str | Sequence[float | None] | None = None,
    cohort_to: int | str | Sequence[float | None] | None = None,
    cohort_start: int | None = None,
    sum: bool = False,
    complete: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    shocks: Sequence[str | int | Sequence[int]] = ('2020:2022',),
    no_shock: bool = False,
    per: float | None = None,
    workers: int | None = None,
    country_column: str | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    priors: Mapping[str, float | Sequence[float]] | None = None,
    sampler: Literal['auto', 'nuts', 'pymc'] = 'auto',
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Forecast a death rate per 100,000 to the year `to`, with a back-test of each method.

    The regression methods extend log rate = a + b year: for all ages, each age, or each region.
    `cohort` applies to each generation the change that the one before it had. In `bayes`, the
    level and the slope of the log rate each take a random walk; shocks, odd years and steps do not
    bend them.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        to: The year to forecast; otherwise that of the last target, or ten years on. It must be
            from 1700 and up to 2200.
        fit: The years to fit. Later ones are drawn against the forecast. Like (1953, 1967).
        methods: A method to run; otherwise all that the data allow. One of: log-linear, age-
            specific, cohort, regional, bayes, joinpoint.
        standard: The standard population: a table, or one of who, segi, europe-2013, us-2000.
            Otherwise who. A path or a DataFrame.
        joinpoints: The number of turns in the trend; otherwise the data choose. It must be from 0
            and up to 9.
        adjust: Give rate ratios between this column's values. All are fitted together.
        threshold: Find the year in which the underlying rate passes this. It must be over 0.
        backtest: Refit on earlier years, to test each method.
        damping: Let the present slope fade in the years to come.
        long_tails: Suit the priors to how rough the series is, and allow for epidemics and
            disasters.
        targets: A fall in the rate to be reached by a year, as a share of the baseline's. Like
            {2030: 0.8}.
        baseline: The year that targets are set against; otherwise the last fitted. It must be from
            1700 and up to 2200.
        end_tb: Use WHO's End TB milestones, set against 2015.
        cohort_from: The earlier years of the ratios. Like (1961, 1963).
        cohort_to: The later years of the ratios. Like (1966, 1967).
        cohort_start: The year that cohorts start from. It must be from 1700 and up to 2200.
        sum: Add up the rows that share a year, an age and a group: months, weeks, strata or
            persons. A row without a count is one person.
        complete: The share of a year's counts that the file has so far. Like {2023: 0.5}.
        shocks: Years that may depart from the trend, of the rate or of HIV testing, without bending
            it. Like [(2020, 2022), 2009]. Default: 2020:2022.
        no_shock: Let every year bend the trend, whether odd or not.
        per: The denominator of the file's rates, where it does not say. Results are per 100,000.
            Like 1000. It must be over 0.
        workers: The most processes that work at once; otherwise one for each core. It must be from
            1 and up to 1024.
        country_column: Each country in this column is a group, with its UN population.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        priors: Change a prior: a normal one's mean and SD, or a half-normal one's scale. Like {"s":
            (-0.1, 0.05), "scatter": HalfNormal(0.5)}.
        sampler: auto uses NUTS only where importance sampling cannot be trusted. pymc is slower,
            and calls pymc.sample. One of: auto, nuts, pymc. Default: auto.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def forecast_incidence(
    data: TableLike,
    *,
    to: int | None = None,
    fit: str | Sequence[float | None] | None = None,
    methods: Sequence[str] | None = None,
    standard: TableLike | None = None,
    joinpoints: int | None = None,
    adjust: Sequence[str] = (),
    threshold: float | None = None,
    backtest: bool = True,
    damping: bool = True,
    long_tails: bool = True,
    targets: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    baseline: int | None = None,
    end_tb: bool = False,
    cohort_from: int | str | Sequence[float | None] | None = None,
    cohort_to: int | str | Sequence[float | None] | None = None,
    cohort_start: int | None = None,
    sum: bool = False,
    complete: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    shocks: Sequence[str | int | Sequence[int]] = ('2020:2022',),
    no_shock: bool = False,
    per: float | None = None,
    workers: int | None = None,
    country_column: str | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    priors: Mapping[str, float | Sequence[float]] | None = None,
    sampler: Literal['auto', 'nuts', 'pymc'] = 'auto',
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Forecast a rate of cases per 100,000, as `forecast_mortality` does one of deaths.

    It adds the years in which the rate falls under 10, 1 and 0.1, which for tuberculosis are low
    incidence, pre-elimination and elimination.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        to: The year to forecast; otherwise that of the last target, or ten years on. It must be
            from 1700 and up to 2200.
        fit: The years to fit. Later ones are drawn against the forecast. Like (1953, 1967).
        methods: A method to run; otherwise all that the data allow. One of: log-linear, age-
            specific, cohort, regional, bayes, joinpoint.
        standard: The standard population: a table, or one of who, segi, europe-2013, us-2000.
            Otherwise who. A path or a DataFrame.
        joinpoints: The number of turns in the trend; otherwise the data choose. It must be from 0
            and up to 9.
        adjust: Give rate ratios between this column's values. All are fitted together.
        threshold: Find the year in which the underlying rate passes this. It must be over 0.
        backtest: Refit on earlier years, to test each method.
        damping: Let the present slope fade in the years to come.
        long_tails: Suit the priors to how rough the series is, and allow for epidemics and
            disasters.
        targets: A fall in the rate to be reached by a year, as a share of the baseline's. Like
            {2030: 0.8}.
        baseline: The year that targets are set against; otherwise the last fitted. It must be from
            1700 and up to 2200.
        end_tb: Use WHO's End TB milestones, set against 2015.
        cohort_from: The earlier years of the ratios. Like (1961, 1963).
        cohort_to: The later years of the ratios. Like (1966, 1967).
        cohort_start: The year that cohorts start from. It must be from 1700 and up to 2200.
        sum: Add up the rows that share a year, an age and a group: months, weeks, strata or
            persons. A row without a count is one person.
        complete: The share of a year's counts that the file has so far. Like {2023: 0.5}.
        shocks: Years that may depart from the trend, of the rate or of HIV testing, without bending
            it. Like [(2020, 2022), 2009]. Default: 2020:2022.
        no_shock: Let every year bend the trend, whether odd or not.
        per: The denominator of the file's rates, where it does not say. Results are per 100,000.
            Like 1000. It must be over 0.
        workers: The most processes that work at once; otherwise one for each core. It must be from
            1 and up to 1024.
        country_column: Each country in this column is a group, with its UN population.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        priors: Change a prior: a normal one's mean and SD, or a half-normal one's scale. Like {"s":
            (-0.1, 0.05), "scatter": HalfNormal(0.5)}.
        sampler: auto uses NUTS only where importance sampling cannot be trusted. pymc is slower,
            and calls pymc.sample. One of: auto, nuts, pymc. Default: auto.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def estimate_hiv(
    data: TableLike,
    *,
    through: int | None = None,
    methods: Sequence[str] | None = None,
    counts: Literal['exclusive', 'inclusive'] | None = None,
    counts_are: Literal['yearly', 'cumulative'] | None = None,
    natural_history: Literal['stages', 'weibull'] | None = None,
    living: str | Sequence[float] | None = None,
    earlier_diagnoses: float | None = None,
    stage_years: Sequence[float] | None = None,
    entry_shares: Sequence[float] | None = None,
    entry_sd: float = 0.2,
    smooth_history: bool = False,
    pace_sd: float = 0.15,
    hiv_growth: float = 0.1,
    aids_growth: float = 0.06,
    window: int = 10,
    testing_weights: Sequence[float] | None = None,
    deaths: float | None = None,
    incubation_median: float = 10.0,
    incubation_shape: float = 2.5,
    epidemic_start: int | None = None,
    population: float | None = None,
    sum: bool = False,
    complete: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    shocks: Sequence[str | int | Sequence[int]] = ('2020:2022',),
    no_shock: bool = False,
    priors: Mapping[str, float | Sequence[float]] | None = None,
    sampler: Literal['auto', 'nuts', 'pymc'] = 'auto',
    draws: int = 4000,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    country: str | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Estimate how many people have HIV, and how many do not know, from yearly reports.

    Tanaka's total for year K is A + B + C. A is the AIDS reports of K + 1 to K + 10, B the HIV
    reports of K - 9 to K, and C the sum over j of (1 - j / 10) times the HIV reports of K + j.
    The back-calculation finds the smooth curves of infection and testing behind the reports, when
    each person is reported once: at a test, or else on developing AIDS after a Weibull time.
    With CD4 counts, people pass through four stages, each with its own rate of testing.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        through: Fit up to this year, and draw later reports against the forecast. It must be from
            1700 and up to 2200.
        methods: A method to run; otherwise all that the data allow. One of: tanaka, tanaka-bayes,
            maximum-likelihood, bayes.
        counts: exclusive: hiv is diagnosed before AIDS, and aids first diagnosed at AIDS, as in
            Japan. inclusive: each counts all such diagnoses. One of: exclusive, inclusive.
        counts_are: Whether the counts are each year's new reports, or running totals. One of:
            yearly, cumulative.
        natural_history: The course of untreated infection, in a file without CD4 counts; otherwise
            weibull for exclusive counts, and stages for any others. One of: stages, weibull.
        living: The people diagnosed and alive at the end of a year, to count those living with HIV.
            Like (2008, 8000).
        earlier_diagnoses: The people diagnosed before the file's first year, alive or dead. It must
            be from 0.
        stage_years: The mean stay in each CD4 stage, untreated; otherwise 6.37, 2.86, 3.54 and 2.30
            years. Like [6, 3, 3.5, 2]. It must be over 0.
        entry_shares: The shares of those infected who enter each CD4 stage; otherwise 0.58, 0.23,
            0.16 and 0.03. Like [0.6, 0.2, 0.15, 0.05]. It must be from 0 and up to 1.
        entry_sd: The SD of the log odds of entering the first CD4 stage, for bayes. 0.2 is about 5
            points, and 0 takes the shares as known. Default: 0.2. It must be from 0 and up to 1.
        smooth_history: Treat the early years like the others, and let each CD4 stage's testing turn
            only every ten years.
        pace_sd: The relative SD of the time to AIDS, for bayes. 0 takes it as known. Default: 0.15.
            It must be from 0 and up to 0.5.
        hiv_growth: The yearly growth of future HIV reports, for tanaka. Default: 0.1. It must be
            over -1 and under 1.
        aids_growth: The yearly growth of future AIDS reports, for tanaka. Default: 0.06. It must be
            over -1 and under 1.
        window: The years from infection to AIDS. Default: 10. It must be from 1 and up to 30.
        testing_weights: The weights of later HIV reports in C; otherwise 0.9, 0.8, ..., 0.1. Like
            [0.8, 0.6, 0.4]. It must be from 0 and up to 1.
        deaths: The deaths so far, to count everyone living with HIV. It must be from 0.
        incubation_median: The median time to AIDS, untreated. Default: 10. It must be from 1 and up
            to 30.
        incubation_shape: The Weibull shape of that time. Default: 2.5. It must be from 1 and up to
            6.
        epidemic_start: The first year of infections; otherwise 5 or 15 years before the file. It
            must be from 1700 and up to 2200.
        population: The number of people, if the file has rates in place of counts. It must be over
            0.
        sum: Add up the rows that share a year, an age and a group: months, weeks, strata or
            persons. A row without a count is one person.
        complete: The share of a year's counts that the file has so far. Like {2023: 0.5}.
        shocks: Years that may depart from the trend, of the rate or of HIV testing, without bending
            it. Like [(2020, 2022), 2009]. Default: 2020:2022.
        no_shock: Let every year bend the trend, whether odd or not.
        priors: Change a prior: a normal one's mean and SD, or a half-normal one's scale. Like {"s":
            (-0.1, 0.05), "scatter": HalfNormal(0.5)}.
        sampler: auto uses NUTS only where importance sampling cannot be trusted. pymc is slower,
            and calls pymc.sample. One of: auto, nuts, pymc. Default: auto.
        draws: The number of random draws. Default: 4000. It must be from 40 and up to 200000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        country: Keep this country's rows: a name or ISO code.
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def assess_vaccination(
    *,
    life_expectancy: float,
    r0: float | str | Sequence[float] | None = None,
    serosurvey: TableLike | None = None,
    girls: str | Sequence[float] | None = None,
    boys: str | Sequence[float] | None = None,
    childbearing: str | Sequence[float | None] = '15:49',
    year: float | str | None = None,
    age: float | str | Sequence[float | None] | None = None,
    age_range: str | Sequence[float | None] | None = None,
    age_unit: Literal['years', 'months', 'days'] | None = None,
    exact_ages: bool = False,
    oldest_age: float | None = None,
    codes: str | Sequence[float | str] | None = None,
    cutoff: float | None = None,
    equivocal: str | Sequence[float | None] | None = None,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    country: str | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Find who stays susceptible to rubella under a lasting vaccination policy.

    With the death rate m = 1 / life expectancy, and sex j vaccinated at age A(j) with coverage
    v(j), the force of infection L solves m - (m / 2) sum v(j) exp(-(L + m) A(j)) = (L + m) / R0.
    The share susceptible at age a is exp(-L a), times 1 - v(j) from age A(j).

    Args:
        life_expectancy: The life expectancy at birth. It must be from 1 and up to 125.
        r0: The basic reproduction number, with its SD if it is uncertain. Like 7 or (7, 1.5).
        serosurvey: Estimate R0 from this survey, made before any vaccination. A path or a
            DataFrame.
        girls: The age at which girls are vaccinated, and the share covered. Like (14, 0.9).
        boys: The age at which boys are vaccinated, and the share covered. Like (1, 0.9).
        childbearing: The ages of childbearing. Like (20, 39). Default: 15:49.
        year: The survey's year, if the file has none.
        age: Everyone's age, if the file has none. Like (6, 8).
        age_range: Use only the bands wholly inside these ages. Like (0, 29).
        age_unit: The unit of the file's ages, if its header does not say. One of: years, months,
            days.
        exact_ages: Read 6 as exactly 6, and a band as its midpoint.
        oldest_age: The last age of an open band. It must be from 0 and up to 125.
        codes: The codes for positive and negative, with commas between several. Others are
            indeterminate. Like (1, 2).
        cutoff: The least positive value. Otherwise 10 mm for an induration, and 0.35 IU/mL for
            QuantiFERON.
        equivocal: Leave out the measured values in this zone, and count them. Like (0.2, 0.7).
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        country: Keep this country's rows: a name or ISO code.
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """

def plan_survey(
    *,
    risk: float,
    decline: float | None = None,
    ages: str | Sequence[float | None] | int,
    clusters: int,
    cluster_size: int,
    cluster_cv: float = 0.5,
    design_effect: float | None = None,
    curve: Literal['constant', 'exponential'] | None = None,
    precision: float = 0.25,
    decline_precision: float | None = None,
    repeat_after: float | None = None,
    power: float = 0.8,
    runs: int = 200,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
) -> Result:
    """Find how precise a planned cluster survey would be, and how large it must be.

    For the average risk, and for a second survey, the sizes follow from the variance of a constant
    hazard. For a trend, surveys of several sizes are simulated and fitted. The size needed follows
    from the nearest one, since an interval's half-width is proportional to t / sqrt(clusters).

    Args:
        risk: The annual risk that you expect. Like 0.01. It must be over 0 and under 1.
        decline: The yearly decline that you expect, to plan for a trend. Like 0.05. It must be over
            -0.5 and under 0.5.
        ages: The ages to test, or a single age. Like (6, 14).
        clusters: The number of schools or villages. It must be from 4 and up to 10000.
        cluster_size: The people tested in each. It must be from 1 and up to 100000.
        cluster_cv: The relative SD of the hazard between them. Default: 0.5. It must be from 0 and
            up to 3.
        design_effect: The design effect, in place of that SD. Like 2. It must be from 1 and up to
            100.
        curve: Plan for the average risk, or for the risk at the end of a trend. Otherwise the
            average leads unless the survey would show the trend. One of: constant, exponential.
        precision: The wanted half-width of the risk's interval, as a share of the risk. Default:
            0.25. It must be from 0.01 and up to 2.
        decline_precision: The wanted half-width of the annual decline. Like 0.02. It must be from
            0.001 and up to 1.
        repeat_after: The years to a second survey, which is to detect the decline. Like 5. It must
            be from 1 and up to 50.
        power: The wanted chance of detecting the decline. Default: 0.8. It must be from 0.5 and
            under 1.
        runs: The simulated surveys of each size. Default: 200. It must be from 20 and up to 10000.
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
    """

def inspect_table(
    data: TableLike,
    *,
    kind: Literal['survey', 'risk', 'mortality', 'incidence', 'hiv'] | None = None,
    save_reading: str | PathLike[str] | None = None,
    country_column: str | None = None,
    country: str | None = None,
    population: TableLike | float | None = None,
    sum: bool = False,
    complete: Sequence[str | Sequence[float]] | Mapping[int, float] = (),
    per: float | None = None,
    mixture: bool = False,
    year: float | str | None = None,
    age: float | str | Sequence[float | None] | None = None,
    age_range: str | Sequence[float | None] | None = None,
    age_unit: Literal['years', 'months', 'days'] | None = None,
    exact_ages: bool = False,
    oldest_age: float | None = None,
    codes: str | Sequence[float | str] | None = None,
    cutoff: float | None = None,
    equivocal: str | Sequence[float | None] | None = None,
    level: float = 0.95,
    seed: int = 1,
    title: str | None = None,
    by: Sequence[str] = (),
    where: Sequence[str] | Mapping[str, Any] = (),
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Result:
    """Read a table as a command would, and say how, without fitting.

    The record of that reading is in `settings["input"]`, with the reason for each decision.

    Args:
        data: A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - for
            standard input; or example:NAME. A path or a DataFrame.
        kind: The command that the table is for; otherwise the likeliest. One of: survey, risk,
            mortality, incidence, hiv.
        save_reading: Write the reading here, to edit it or to use it again.
        country_column: Each country in this column is a group, with its UN population.
        country: Use this country's UN population, and its rows if the file has several: a name or
            ISO code.
        population: Use your own population table. For a trend, one number will do. A path or a
            DataFrame.
        sum: Add up the rows that share a year, an age and a group: months, weeks, strata or
            persons. A row without a count is one person.
        complete: The share of a year's counts that the file has so far. Like {2023: 0.5}.
        per: The denominator of the file's rates, where it does not say. Results are per 100,000.
            Like 1000. It must be over 0.
        mixture: Fit measured values as a mixture of two groups, with no cut-off.
        year: The survey's year, if the file has none.
        age: Everyone's age, if the file has none. Like (6, 8).
        age_range: Use only the bands wholly inside these ages. Like (0, 29).
        age_unit: The unit of the file's ages, if its header does not say. One of: years, months,
            days.
        exact_ages: Read 6 as exactly 6, and a band as its midpoint.
        oldest_age: The last age of an open band. It must be from 0 and up to 125.
        codes: The codes for positive and negative, with commas between several. Others are
            indeterminate. Like (1, 2).
        cutoff: The least positive value. Otherwise 10 mm for an induration, and 0.35 IU/mL for
            QuantiFERON.
        equivocal: Leave out the measured values in this zone, and count them. Like (0.2, 0.7).
        level: The level of every interval. Default: 0.95. It must be from 0.1 and up to 0.999.
        seed: The seed of every random draw. Default: 1. It must be from 0.
        title: The report's title; otherwise its subject, place and years.
        by: Analyse each group of this column.
        where: Keep only the rows with these values (A,B), in this range (5:14), or that compare so
            (<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other condition
            keeps. row!=17 leaves out the file's row 17. Like {"bcg": "no"} or ["year>=2000"].
        columns: Say which column has a role. Like {"age": "RIDAGEYR"}.
        reading: How to read the table: the path of a saved reading, or a mapping with the keys of
            one. Like "reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}.
    """
