"""The commands that the speed benchmark times, each with the one that it is set beside."""

import sys
from pathlib import Path

Command = list[object]
Rows = dict[str, tuple[Command, Command | None]]

ESTIMATE = [sys.executable, "-m", "estimation"]
SURVEY = [*ESTIMATE, "survey"]
LIKELIHOOD = ["--method", "maximum-likelihood"]
JAPAN = "figures/japan_hiv_aids.csv"
STAGED = "data/nsw_hiv.xlsx"
CURVES = {
    "constant": [],
    "piecewise": ["--break", 1960],
    "age": [],
    "age-bands": ["--age-break", 10, "--age-break", 14],
    "age-and-time": [],
    "outbreak": [],
}


def comparisons(shared: Path, folder: Path) -> Rows:
    """`folder` holds the tables of `speed_inputs`."""
    return (
        _surveys(shared, folder)
        | _growth(folder)
        | _forecasts(folder)
        | _hiv(shared)
        | _others(shared, folder)
    )


def first_runs(shared: Path) -> dict[str, Command]:
    """These are timed with an empty cache."""
    return {
        "Nothing compiled: HIV in Japan": [*ESTIMATE, "hiv", shared / JAPAN, "--json"],
        "Nothing compiled: HIV by CD4 stage": [*ESTIMATE, "hiv", shared / STAGED, "--json"],
    }


def _surveys(shared: Path, folder: Path) -> Rows:
    dutch = shared / "data/netherlands_tuberculin.csv"
    default = [*SURVEY, dutch, "--json"]
    script = [sys.executable, shared / "baselines/survey_pymc.py", dutch]
    libraries = [sys.executable, "-c", "import pandas, scipy.optimize"]
    walk = [*SURVEY, folder / "chagas{run}.csv", "--curve", "random-walk", "--json"]
    chagas = shared / "data/colombia_chagas.csv"
    walk_script = [sys.executable, shared / "baselines/random_walk_pymc.py", chagas]
    pooled = [*SURVEY, folder / "pooled{run}.csv", "--by", "district", "--pool", "--json"]
    okinawa = [*SURVEY, "example:okinawa_1968"]
    written = [*okinawa, "--country", "JP", "--out", folder / "out{run}"]
    rows: Rows = {
        "Dutch survey / baseline script": (default, script),
        "Importing pandas and SciPy / baseline script": (libraries, script),
        "Random walk on a new table / baseline script": (walk, walk_script),
        "Pooling 30 new districts / default survey": (pooled, default),
        "Okinawa with a country and a folder / without": (written, okinawa),
        "40,000 draws / 4,000": ([*default, "--draws", 40_000], default),
    }
    outcomes = [*SURVEY, folder / "outcomes.csv", "--json", "--column"]
    six = "positive=" + ",".join(f"test{number}" for number in range(6))
    rows["Six outcomes / one"] = ([*outcomes, six], [*outcomes, "positive=test0"])
    rows["A mixture of 10,000 titres"] = (
        [*SURVEY, folder / "titres.csv", "--mixture", "--json"],
        None,
    )
    for name, more in CURVES.items():
        rows[f"Curve {name} / default survey"] = ([*default, "--curve", name, *more], default)
    return rows


def _growth(folder: Path) -> Rows:
    def districts(count: int) -> Command:
        by = ["--by", "district", *LIKELIHOOD, "--method", "bayes", "--json"]
        return [*SURVEY, folder / f"districts{count}.csv", *by]

    def people(count: int) -> Command:
        return [*SURVEY, folder / f"people{count}.csv", *LIKELIHOOD, "--json"]

    return {
        "200 districts / one": (districts(200), districts(1)),
        "200 districts / 20": (districts(200), districts(20)),
        "A million persons / 100,000": (people(10**6), people(10**5)),
    }


def _forecasts(folder: Path) -> Rows:
    mortality = [*ESTIMATE, "mortality"]
    odd = [*mortality, folder / "odd.csv", "--to", 2030, "--json"]
    even = [*mortality, folder / "even.csv", "--to", 2030, "--json"]
    by_age = ["example:japan_tb_mortality_by_age", "--by", "sex", "--country", "JP", "--to", 1990]
    many = [folder / "series80.csv", "--by", "cause", "--to", 2030]
    summed = ["--sum", "--country", "Japan", "--to", 2030, "--method", "log-linear"]
    line_list = [*ESTIMATE, "incidence", folder / "line_list.csv", *summed]
    return {
        "Mortality with an odd year / without": (odd, even),
        "Mortality: two series by age": ([*mortality, *by_age], None),
        "Mortality: 80 series": ([*mortality, *many], None),
        "A line list of a million rows, summed": (line_list, None),
    }


def _hiv(shared: Path) -> Rows:
    japan = [*ESTIMATE, "hiv", shared / JAPAN, "--json"]
    script = [sys.executable, shared / "baselines/hiv_pymc.py", shared / JAPAN, 2022]
    staged = [*ESTIMATE, "hiv", shared / STAGED, "--json"]
    return {
        "HIV in Japan by bayes / baseline script": ([*japan, "--method", "bayes"], script),
        "HIV in Japan by all methods / baseline script": (japan, script),
        "HIV by CD4 stage / Japan": (staged, japan),
    }


def _others(shared: Path, folder: Path) -> Rows:
    points = shared / "data/houben_dodd_points.csv"
    world = [*ESTIMATE, "risk", points, "--country-column", "iso3", "--out", folder / "world{run}"]
    truth = ["--risk", 0.01, "--decline", 0.05]
    design = ["--ages", "6:14", "--clusters", 30, "--cluster-size", 200]
    pandas = [sys.executable, "-c", "import pandas"]
    countries = ["--country-column", "iso3", "--method", "joinpoint"]
    trends = [*ESTIMATE, "incidence", shared / "data/who_tb_burden.csv", *countries]
    return {
        "Joinpoints of all of WHO's countries": (trends, None),
        "Risks of every country, with a folder": (world, None),
        "Plan": ([*ESTIMATE, "plan", *truth, *design], None),
        "Reproduce": ([*ESTIMATE, "reproduce"], None),
        "--help / import pandas": ([*ESTIMATE, "--help"], pandas),
        "Mistyped option / import pandas": ([*SURVEY, "--mistyped"], pandas),
    }
