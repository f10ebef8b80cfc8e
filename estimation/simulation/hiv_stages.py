"""Each simulated person's way through the CD4 stages, at van Sighem et al.'s (2015) rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_DEATH_RATE = 0.02  # a year, once diagnosed


def through_stages(
    infected: np.ndarray,
    testing: np.ndarray,
    multiples: Sequence[float],
    cd4_known: float,
    first_year: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """`infected` is each person's time of infection, in years from the start."""
    count, people = len(testing), len(infected)
    years, edges = first_year + np.arange(count), np.arange(count + 1)
    # A test comes when the running total of its rate has grown by an exponential amount.
    running = np.r_[0, np.cumsum(testing * (years >= 1984) + 1e-12)]
    first_stage = rng.choice(4, people, p=[0.58, 0.23, 0.16, 0.03])
    now = infected + rng.exponential(2.9 / 12, people)
    diagnosed, found_in = np.full(people, np.inf), np.full(people, -1)
    for stage, (stay, multiple) in enumerate(zip((6.37, 2.86, 3.54, 2.30), multiples, strict=True)):
        leaves = now + rng.exponential(stay, people) * (first_stage <= stage)
        needed = np.interp(now, edges, running) + rng.exponential(1 / multiple, people)
        test = np.interp(needed, running, edges, right=np.inf)
        caught = (found_in < 0) & (test < leaves)
        diagnosed[caught], found_in[caught], now = test[caught], stage, leaves
    with_aids, dies = now + rng.exponential(1 / 12, people), now + rng.exponential(1.89, people)
    late, unseen = (found_in < 0) & (with_aids < dies), (found_in < 0) & (with_aids >= dies)
    diagnosed[late] = with_aids[late]
    counted = rng.random(people) < cd4_known

    def yearly(times: np.ndarray) -> np.ndarray:
        return np.bincount(times[times < count].astype(int), minlength=count)

    table = {
        "year": years,
        "hiv": yearly(diagnosed),
        "concurrent": yearly(diagnosed[late]),
        "aids": yearly(now[(found_in < 0) | (first_year + now < 1996)]),
        **{f"cd4_{k + 1}": yearly(diagnosed[(found_in == k) & counted]) for k in range(4)},
        "deaths": yearly(diagnosed + rng.exponential(1 / _DEATH_RATE, people)),
    }
    alive = np.cumsum(yearly(infected) - yearly(dies[unseen]))
    table["true_undiagnosed"] = alive - np.cumsum(table["hiv"])
    return pd.DataFrame(table | {"true_living": alive - np.cumsum(table["deaths"])})
