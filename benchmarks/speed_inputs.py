"""Write the simulated tables that the speed benchmark reads into the folder named."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from estimation import simulate_mortality, simulate_survey


def write_inputs(folder: Path) -> None:
    def district(number: int) -> pd.DataFrame:
        people = simulate_survey(
            risk=0.01, decline=0.05, ages=(0, 29), band=5, people=3000, seed=number
        )
        summed = people.groupby(["year", "age"], as_index=False).positive
        return summed.agg(tested="size", positive="sum").assign(district=number)

    districts = pd.concat(map(district, range(200)))
    for count in (1, 20, 200):
        districts[districts.district < count].to_csv(folder / f"districts{count}.csv", index=False)
    people = simulate_survey(risk=0.01, people=10**6, clusters=500, cluster_cv=0.5, oversample=2)
    people.assign(id=range(10**6)).to_csv(folder / "people1000000.csv", index=False)
    people[: 10**5].assign(id=range(10**5)).to_csv(folder / "people100000.csv", index=False)
    rates = 60 * 0.97 ** np.arange(20)
    series = pd.concat(
        simulate_mortality(rates=rates, noise=0.03, seed=n).assign(cause=n) for n in range(80)
    )
    series.to_csv(folder / "series80.csv", index=False)


if __name__ == "__main__":
    write_inputs(Path(sys.argv[1]))
