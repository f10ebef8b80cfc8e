"""Rebuild population.csv.xz and countries.csv from the UN's World Population Prospects 2024.

Usage: pip install bokeh-sampledata pycountry && python data/make_population.py
"""

from importlib.resources import files
from pathlib import Path

import pandas as pd
import pycountry

HERE = Path(__file__).parent
# Everyday names that neither the UN nor ISO 3166 lists.
ALSO_KNOWN_AS = {
    "Brunei Darussalam": ["Brunei"],
    "Cabo Verde": ["Cape Verde"],
    "China, Hong Kong SAR": ["Hong Kong"],
    "China, Macao SAR": ["Macau"],
    "Côte d'Ivoire": ["Ivory Coast"],
    "Democratic Republic of the Congo": ["DR Congo", "DRC"],
    "Eswatini": ["Swaziland"],
    "Holy See": ["Vatican"],
    "Kosovo (under UNSC res. 1244)": ["Kosovo", "XK", "XKX"],
    "Myanmar": ["Burma"],
    "Netherlands": ["The Netherlands", "Holland"],
    "Russian Federation": ["Russia"],
    "State of Palestine": ["Palestine"],
    "Timor-Leste": ["East Timor"],
    "Türkiye": ["Turkey"],
    "United Arab Emirates": ["UAE"],
    "United Kingdom": ["UK", "Great Britain"],
}


def other_names(code: int, name: str) -> str:
    names = list(ALSO_KNOWN_AS.get(name, []))
    if iso := pycountry.countries.get(numeric=f"{code:03d}"):
        fields = ("alpha_2", "alpha_3", "name", "common_name", "official_name")
        names += [getattr(iso, field) for field in fields if field in dict(iso)]
    return "|".join(other for other in dict.fromkeys(names) if other != name)


def main() -> None:
    source = pd.read_csv(str(files("bokeh_sampledata") / "_data" / "population.csv.gz"))
    source = source.rename(columns={"LocID": "code", "Year": "year"})
    source["sex"] = source["Sex"].str.lower()
    wide = source.pivot(index=["code", "sex", "year"], columns="AgeGrpStart", values="Value")
    wide.to_csv(HERE / "population.csv.xz", lineterminator="\n")
    places = source[["code", "Location"]].drop_duplicates().rename(columns={"Location": "name"})
    places["also"] = [other_names(*place) for place in places.itertuples(index=False)]
    places.to_csv(HERE / "countries.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
