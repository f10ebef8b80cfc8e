"""What a release offers: commands, flags, arguments, quantities, JSON fields and estimates.

To pin a release, run `python -m tests.released.surface > tests/released/VERSION.json` on it.
"""

import inspect
import json

from typer.main import get_command

import estimation
from estimation.cli import app
from estimation.results.quantities import QUANTITIES

JAPAN = {"country": "Japan"}
HIV = "example:japan_hiv_aids"
EXAMPLES = {
    "survey": ("fit_survey", {"data": "example:okinawa_1968", **JAPAN}),
    "eradication": (
        "project_eradication",
        {"risk": 0.04, "declines": ["1947:0.10", "1977:0.05:0.01"], **JAPAN},
    ),
    "mortality": (
        "forecast_mortality",
        {
            "data": "example:japan_tb_mortality_by_sex",
            "by": ["sex"],
            "fit": "1953:1967",
            "to": 1980,
        },
    ),
    "mortality by age": (
        "forecast_mortality",
        {"data": "example:japan_tb_mortality_by_age", "by": ["sex"], "fit": "1955:1965", "to": 1980}
        | JAPAN,
    ),
    "hiv sums": (
        "estimate_hiv",
        {"data": HIV, "through": 2007, "methods": ["tanaka", "tanaka-bayes"]},
    ),
    "hiv": ("estimate_hiv", {"data": HIV, "methods": ["maximum-likelihood", "bayes"]}),
    "vaccination": ("assess_vaccination", {"r0": "7:1", "life_expectancy": 80, "girls": "14:0.9"}),
    "plan": (
        "plan_survey",
        {"risk": 0.01, "decline": 0.05, "ages": "6:14", "clusters": 8, "cluster_size": 100}
        | {"runs": 20},
    ),
    "inspect": ("inspect_table", {"data": "example:okinawa_1968"}),
    "reproduce": ("reproduce", {"studies": ["minami"]}),
    "risk": ("fit_risks", {"data": "example:made_up_risks", "country": "Thailand", "at": 2025}),
    "incidence": ("forecast_incidence", {"data": "example:made_up_notifications", "end_tb": True}),
}
KEYS = ("quantity", "method", "group", "year", "age", "scenario", "clusters", "label")


def commands():
    """Each flag, and whether it is a switch, repeats, or is required."""
    return {
        name: {
            flag if flag.startswith("-") else "ARGUMENT " + str(place): [
                bool(getattr(parameter, "is_flag", False)),
                parameter.multiple,
                parameter.required,
            ]
            for place, parameter in enumerate(command.params)
            for flag in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in get_command(app).commands.items()
    }


def functions():
    """Each argument, how it is passed, and whether it is required."""
    public = {name: getattr(estimation, name) for name in estimation.__all__}
    return {
        name: {
            argument: [parameter.kind.name, parameter.default is parameter.empty]
            for argument, parameter in inspect.signature(function).parameters.items()
            if not argument.startswith("_")
        }
        for name, function in public.items()
        if name != "InputError"
    }


def fields(value, path=""):
    """The paths of all keys in a JSON value."""
    if isinstance(value, list):
        return {field for item in value for field in fields(item, path)}
    if isinstance(value, dict):
        return {f for key, item in value.items() for f in fields(item, f"{path}/{key}")} | {path}
    return {path}


def key_of(row):
    return "|".join(str(row.get(key) or "") for key in KEYS)


def example(name, **options):
    function, given = EXAMPLES[name]
    return getattr(estimation, function)(**given | options)


def recorded(result):
    """The JSON's fields, the posterior's variables, and the last row of each kind."""
    found = result.to_dict()
    kinds = ("quantity", "method", "group", "scenario")
    last = {tuple(row.get(key) for key in kinds): row for row in found["estimates"]}
    return {
        "fields": sorted(fields(found)),
        "posterior": sorted(result.posterior["posterior"].data_vars) if result.posterior else [],
        "estimates": {
            key_of(row): [
                None if row[end] is None else float(f"{row[end]:.6g}")
                for end in ("estimate", "lower", "upper")
            ]
            for row in last.values()
        },
    }


if __name__ == "__main__":
    attributes = [name for name in dir(example("inspect")) if not name.startswith("_")]
    surface = {"commands": commands(), "functions": functions(), "attributes": attributes}
    surface["quantities"] = sorted(QUANTITIES)
    print(json.dumps(surface | {"examples": {n: recorded(example(n)) for n in EXAMPLES}}))
