"""Rebuild population.csv.xz and countries.csv from the UN's World Population Prospects 2024.

Usage: pip install bokeh-sampledata pycountry && python data/make_population.py
"""

from importlib.resources import files
from pathlib import Path

import pandas as pd
import pycountry

HERE = Path(__file__).parent
# Everyday and native names, and those of Eurostat, WHO and the World Bank, that UN and ISO lack.
ALSO_KNOWN_AS = {
    "Brunei Darussalam": ["Brunei"],
    "Cabo Verde": ["Cape Verde"],
    "China, Hong Kong SAR": [
        "Hong Kong",
        "Hong Kong SAR, China",
        "China, Hong Kong Special Administrative Region",
    ],
    "China, Macao SAR": ["Macau", "Macao SAR, China", "China, Macao Special Administrative Region"],
    "China, Taiwan Province of China": ["Taiwan (Province of China)"],
    "Congo": ["Congo, Rep.", "Congo (Brazzaville)"],
    "Côte d'Ivoire": ["Ivory Coast"],
    "Dem. People's Republic of Korea": ["Korea, Dem. People's Rep.", "Korea, North"],
    "Democratic Republic of the Congo": [
        "DR Congo",
        "DRC",
        "Congo, Dem. Rep.",
        "Democratic Republic of Congo",
        "Congo (Kinshasa)",
    ],
    "Egypt": ["Egypt, Arab Rep."],
    "Eswatini": ["Swaziland"],
    "Greece": ["EL"],
    "Holy See": ["Vatican"],
    "Iran (Islamic Republic of)": ["Iran, Islamic Rep."],
    "Kosovo (under UNSC res. 1244)": ["Kosovo", "XK", "XKX"],
    "Lao People's Democratic Republic": ["Lao PDR"],
    "Micronesia (Fed. States of)": ["Micronesia, Fed. Sts.", "Micronesia (country)"],
    "Myanmar": ["Burma"],
    "Netherlands": ["The Netherlands", "Holland", "Netherlands (Kingdom of the)"],
    "North Macedonia": ["Macedonia", "The former Yugoslav Republic of Macedonia"],
    "Republic of Korea": ["Korea, Rep.", "Korea, South"],
    "Russian Federation": ["Russia"],
    "Saint Kitts and Nevis": ["St. Kitts and Nevis"],
    "Saint Lucia": ["St. Lucia"],
    "Saint Vincent and the Grenadines": ["St. Vincent and the Grenadines"],
    "State of Palestine": [
        "Palestine",
        "West Bank and Gaza",
        "occupied Palestinian territory, including east Jerusalem",
    ],
    "Timor-Leste": ["East Timor", "Timor"],
    "Türkiye": ["Turkey"],
    "United Arab Emirates": ["UAE"],
    "United Kingdom": ["UK", "Great Britain"],
    "United States Virgin Islands": ["Virgin Islands (U.S.)"],
    "Venezuela (Bolivarian Republic of)": ["Venezuela, RB"],
    "Yemen": ["Yemen, Rep."],
    "Austria": ["Österreich"],
    "Brazil": ["Brasil"],
    "Denmark": ["Danmark"],
    "Finland": ["Suomi"],
    "Germany": ["Deutschland"],
    "Italy": ["Italia"],
    "Norway": ["Norge"],
    "Poland": ["Polska"],
    "Spain": ["España"],
    "Sweden": ["Sverige"],
    "Switzerland": ["Schweiz"],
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
