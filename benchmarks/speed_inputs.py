"""Write the simulated tables that the speed benchmark reads into the folder named."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration.titres import titres
from benchmarks.speed import NEW_TABLES
from estimation import simulate_mortality, simulate_survey


def line_list(size: int) -> pd.DataFrame:
    """Simulated cases, one to a row, over twenty years."""
    random = np.random.default_rng(0)
    days = pd.to_timedelta(random.integers(0, 7305, size), unit="D")
    return pd.DataFrame(
        {
            "id": range(size),
            "date": pd.Timestamp("2000-01-01") + days,
            "age": random.integers(0, 95, size),
            "sex": random.choice(["male", "female"], size),
            "county": random.choice([f"County {number}" for number in range(40)], size),
        }
    )


def write_inputs(folder: Path, shared: Path) -> None:
    def district(number: int) -> pd.DataFrame:
        risk = 0.01 * np.random.default_rng(number).lognormal(0, 0.4)
        people = simulate_survey(
            risk=risk, decline=0.05, ages=(0, 29), band=5, people=3000, seed=number
        )
        summed = people.groupby(["year", "age"], as_index=False).positive
        return summed.agg(tested="size", positive="sum").assign(district=number)

    districts = pd.concat(map(district, range(200)))
    for count in (1, 20, 200):
        districts[districts.district < count].to_csv(folder / f"districts{count}.csv", index=False)
    chagas = pd.read_csv(shared / "data/colombia_chagas.csv")
    for run in range(NEW_TABLES):
        fewer = chagas.sample(len(chagas) - 2 - run, random_state=run).sort_index()
        fewer.to_csv(folder / f"chagas{run}.csv", index=False)
        pooled = districts[districts.district.between(20 * run, 20 * run + 29)]
        pooled.to_csv(folder / f"pooled{run}.csv", index=False)
    people = simulate_survey(risk=0.01, people=10**6, clusters=500, cluster_cv=0.5, oversample=2)
    people.assign(id=range(10**6)).to_csv(folder / "people1000000.csv", index=False)
    people[: 10**5].assign(id=range(10**5)).to_csv(folder / "people100000.csv", index=False)
    titres(np.random.default_rng(0), 1.8, 10_000).to_csv(folder / "titres.csv", index=False)
    tested = people[:3000].drop(columns=["positive", "weight"])
    for number in range(6):
        chance = -np.expm1(-0.01 * (number + 1) * tested.age)
        tested[f"test{number}"] = np.random.default_rng(number).binomial(1, chance)
    tested.to_csv(folder / "outcomes.csv", index=False)
    line_list(10**6).to_csv(folder / "line_list.csv", index=False)
    rates = 60 * 0.97 ** np.arange(20)
    for name, factor in (("even", 1), ("odd", 1.6)):
        once = rates * np.where(np.arange(20) == 11, factor, 1)
        simulate_mortality(rates=once, noise=0.02).to_csv(folder / f"{name}.csv", index=False)
    series = pd.concat(
        simulate_mortality(rates=rates, noise=0.03, seed=n).assign(cause=n) for n in range(80)
    )
    series.to_csv(folder / "series80.csv", index=False)


if __name__ == "__main__":
    write_inputs(*map(Path, sys.argv[1:]))
