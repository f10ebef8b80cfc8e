"""The draws behind each row of the estimates: how they are kept, thinned and stored."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.inference.estimate import Estimate

DRAWS = "_draws"  # the key under which a row holds its `Draws`, until the record is made

# These are our judgement.
MOST_IN_MEMORY = 25_000_000  # numbers, for all groups together
_FEWEST = 100  # draws; a row that would be thinned to fewer keeps none
_FAVOUR = 8  # how many more draws a single number keeps, if there is no room for all
_SHUFFLED_TOGETHER = 16  # neighbouring draws
_FAMILY = ("quantity", "method", "group", "curve", "scenario", "stage")


@dataclass(frozen=True, slots=True)
class Draws:
    """One row's draws.

    Attributes:
        count: How many draws gave the printed interval.
        every: Those were every so many of the fit's own draws.
        share: The share of them that `values` still holds.
    """

    values: np.ndarray
    count: int
    every: int = 1
    share: float = 1.0

    @property
    def numbers(self) -> np.ndarray:
        """Which of the fit's draws these are. Draws with the same number belong together."""
        numbers = np.arange(self.count) * self.every
        return numbers[_lot(numbers) < self.share]

    def thinned(self, share: float) -> "Draws":
        if share >= self.share:
            return self
        return replace(self, values=self.values[_lot(self.numbers) < share], share=share)


def _lot(numbers: np.ndarray) -> np.ndarray:
    """A fixed place from 0 to 1 for each draw, so that all rows drop the same draws first.

    Taking every nth draw would bias a Sobol sequence. Multiples of e stay evenly spread.
    """
    return numbers * np.e % 1


def draws_of(estimate: Estimate[np.ndarray]) -> list[Draws]:
    """Return the draws of each element of an estimate. The list is empty if it has none."""
    if estimate.draws is None:
        return []
    with np.errstate(over="ignore"):
        by_row = np.array(estimate.draws.reshape(estimate.count, -1).T, np.float32, order="C")
    return [Draws(values, estimate.count, estimate.every) for values in by_row]


def within(
    budget: float, draws: Sequence[Draws], rows: Sequence[Mapping[str, Any]]
) -> list[Draws | None]:
    """Thin the draws to about `budget` numbers in all. The rows of a long series lose most.

    The last year of a series is usually the answer, so it counts as a single number.
    """
    held = np.array([len(each.values) for each in draws])
    if held.sum() <= budget:
        return list(draws)
    families = [(*(str(row.get(key)) for key in _FAMILY), pd.isna(row.get("age"))) for row in rows]
    sizes = Counter(families)
    widths = np.array([sizes[family] for family in families])
    years = pd.Series([row.get("year") for row in rows], dtype=float)
    is_last = years == years.groupby(pd.factorize(pd.Series(families))[0]).transform("max")
    is_of_all_ages = np.array([family[-1] for family in families])
    weights = np.where((widths == 1) | (is_last & is_of_all_ages), _FAVOUR, widths**-0.5)
    wanted = np.zeros(len(held))
    for level in 1.1 ** np.arange(150):
        tried = np.minimum(level * weights, held)
        tried[tried < np.minimum(_FEWEST, held)] = 0
        if tried.sum() > budget:
            break
        wanted = tried
    return [
        None if want == 0 else each if want == has else each.thinned(want / each.count)
        for each, want, has in zip(draws, wanted.tolist(), held.tolist(), strict=True)
    ]


def settle_group(rows: Sequence[dict[str, Any]], group: str, budget: float) -> None:
    """Prepare one group's rows to join those of the others.

    Frequentist draws come from one fixed sequence, which would make the groups err together.
    So each group's are shuffled, in the same way in all of its rows.
    """
    drawn = [row for row in rows if row.get(DRAWS) is not None]
    seed = zlib.crc32(group.encode())
    orders: dict[int, np.ndarray] = {}
    for row in drawn if group else ():
        draws = row[DRAWS]
        if draws.count not in orders:
            blocks = np.arange(draws.count) // _SHUFFLED_TOGETHER
            orders[draws.count] = np.argsort(
                blocks + np.random.default_rng(seed).random(draws.count)
            )
        if "bayes" not in row["method"]:
            row[DRAWS] = replace(draws, values=draws.values[orders[draws.count]])
    for row, kept in zip(drawn, within(budget, [row[DRAWS] for row in drawn], drawn), strict=True):
        # A copy, since a view would keep the whole array of its neighbours in memory.
        row[DRAWS] = kept if kept is None or not group else replace(kept, values=kept.values.copy())


def checksum(estimates: pd.DataFrame) -> int:
    """Tell the estimates of one run from those of another."""
    numbers = np.nan_to_num(estimates[["estimate", "lower", "upper"]].to_numpy(float)) + 0.0
    return zlib.crc32(numbers.astype("<f8").tobytes(order="C"))


def as_arrays(draws: Mapping[int, Draws | None]) -> dict[str, tuple[str, np.ndarray]]:
    """Lay the rows' draws end to end, for the file. Each array comes with its dimension."""
    nothing = Draws(np.zeros(0, np.float32), 0)
    kept = [each or nothing for each in draws.values()]
    return {
        "estimate_row": ("entry", np.array(list(draws))),
        "length": ("entry", np.array([len(each.values) for each in kept])),
        "count": ("entry", np.array([each.count for each in kept])),
        "every": ("entry", np.array([each.every for each in kept])),
        "share": ("entry", np.array([each.share for each in kept])),
        "value": ("item", np.concatenate([each.values for each in kept])),
    }


def from_dataset(dataset: Any) -> dict[int, Draws | None]:
    """Undo `as_arrays`."""
    rows, lengths, *others = (
        dataset[name].to_numpy().tolist()
        for name in ("estimate_row", "length", "count", "every", "share")
    )
    values = np.split(dataset["value"].to_numpy(), np.cumsum(lengths)[:-1])
    return {
        row: Draws(*fields) if len(fields[0]) else None
        for row, *fields in zip(rows, values, *others, strict=True)
    }
