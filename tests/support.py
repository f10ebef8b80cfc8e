"""What several test files share."""

from pathlib import Path

import pandas as pd
import pytest

from estimation import Curve, HalfNormal

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"  # every number in them is made up
OKINAWA = "example:okinawa_1968"
ML = "maximum-likelihood"
SURVEY_CSV = """year,age,tested,positive
1968,0-4,1200,20
1968,5-9,1500,65
1968,10-14,1400,149
1968,15-19,1100,226
"""


def external(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is other people's data, read from ../shared/data, which is absent")
    return path


def rows(result, quantity, method=None, **keys):
    found = result.estimates[result.estimates.quantity == quantity]
    for name, value in ({"method": method} if method else {}).items() | keys.items():
        found = found[found[name].isna() if value is None else found[name] == value]
    return found


def one(result, quantity, method=None, **keys):
    found = rows(result, quantity, method, **keys)
    assert len(found) == 1, found
    return found.iloc[0]


def covers(row, truth):
    past_horizon = pd.isna(row.upper) and row.quantity.endswith("_year")
    return row.lower <= truth and (past_horizon or truth <= row.upper)


def width(row):
    return row.upper - row.lower


def checks(result, name, status=None):
    return [c for c in result.checks if c.name == name and status in (None, c.status)]


def first_sentence(result):
    return result.to_dict()["summary"][0]


def troubles(result):
    return {check.name for check in result.checks if check.status != "pass"}


def counted(people):
    keys = [name for name in ("year", "age", "sex", "district") if name in people]
    return people.groupby(keys, as_index=False).positive.agg(tested="size", positive="sum")


def table(**columns):
    return pd.DataFrame(columns)


class Farrington(Curve):
    """The hazard (alpha a - gamma) exp(-beta a) + gamma at age a."""

    def priors(self):
        return {"alpha": HalfNormal(0.2), "beta": HalfNormal(0.5), "gamma": HalfNormal(0.1)}

    def cumulative(self, values, years, ages, ops):
        alpha, beta, gamma = values["alpha"], values["beta"], values["gamma"]
        fading = ops.exp(-beta * ages)
        return (
            (alpha / beta - gamma) * (1 - fading) / beta
            - alpha / beta * ages * fading
            + gamma * ages
        )
