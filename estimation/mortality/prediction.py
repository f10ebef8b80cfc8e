"""Each method's forecast of the rate and the count, for the years and ages of a user's table."""

import pandas as pd

from estimation.errors import InputError
from estimation.reporting.view import View
from estimation.tables.ages import is_age, parse_age

_QUANTITIES = ("rate", "standardised_rate", "expected_deaths", "expected_cases")


def predict(view: View, wanted: pd.DataFrame) -> pd.DataFrame:
    """A row without an age is for all ages. An age stands for the band that holds it."""
    estimates = view.result.estimates
    forecasts = estimates[estimates.quantity.isin(_QUANTITIES)]
    if forecasts.empty:
        raise InputError("This result has no forecast.", "Add bayes to the methods.")
    if "year" not in wanted:
        raise InputError("A forecast needs a year.", "Add a column year.")
    found = []
    for place, row in zip(wanted.index, wanted.to_dict("records"), strict=True):
        own = forecasts[forecasts.group == row["group"]]
        if own.empty:
            raise InputError(f"{row['group']} has no forecast.", "The checks say why.")
        own = _of_age(own, row.get("age"))
        if row["year"] not in set(own.year):
            raise InputError(
                f"There is no forecast for {row['year']:g}.",
                f"Give a whole year from {own.year.min():g} to {own.year.max():g}, or fit again "
                "with to= for a later one.",
            )
        own = own[own.year == row["year"]]
        columns = ["group", "quantity", "method", "estimate", "lower", "upper"]
        found.append(own[columns].assign(age_band=own.age).set_axis([place] * len(own)))
    return pd.concat(found).drop(columns=[] if "age" in wanted else ["age_band"])


def _of_age(rows: pd.DataFrame, age: object) -> pd.DataFrame:
    if pd.isna(age):
        return rows[rows.age.isna()]
    labels = rows.age.dropna().unique()
    holding = []
    if is_age(str(age)):
        asked = parse_age(str(age))
        for label in labels:
            band = parse_age(str(label))
            end = max(band.upper, band.lower + 1)
            if band.lower <= asked.lower < end and asked.upper <= end:
                holding.append(label)
    if not holding:
        remedy = f"Give an age within one of: {', '.join(map(str, labels))}."
        raise InputError(
            f"There is no forecast for age {age}.",
            remedy if len(labels) else "This forecast has no ages, so leave out that column.",
        )
    return rows[rows.age.isin(holding)]
