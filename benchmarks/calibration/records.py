"""What one simulated run records: each interval beside its truth, and the checks' verdicts."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimation import Result

Record = dict[str, Any]
MISFIT_CHECKS = {"fit", "posterior_predictive", "falling_tail", "overdispersion"}


@dataclass(frozen=True)
class Cell:
    """`kind` is coverage, misfit or ranks. `run` takes a seed."""

    name: str
    kind: str
    runs: int
    run: Callable[[int], list[Record]]


def interval(result: Result, method: str, name: str, truth: float, rows: pd.DataFrame) -> Record:
    """A fit that failed counts as a miss. A method that declined to run is counted apart."""
    own = [check for check in result.checks if check.method in (method, None)]
    failed = any(check.status == "fail" for check in own)
    limits = rows.loc[rows.method.to_numpy() == method, ["estimate", "lower", "upper"]].to_numpy()
    record = {"method": method, "quantity": name, "truth": truth, "failed": failed}
    if not len(limits):
        return record | {"declined": not failed, "covered": False}
    # A year of NaN is "after 2100".
    estimate, lower, upper = np.nan_to_num(limits[0], nan=math.inf).tolist()
    covered = bool(lower <= truth <= upper) and not failed
    return record | {
        "declined": False,
        "covered": covered,
        "error": 0.0 if estimate == truth else estimate - truth,
        "width": 0.0 if upper == lower else upper - lower,
    }


def refused(method: str, name: str) -> Record:
    """Input that was turned away counts as a failed fit."""
    return {"method": method, "quantity": name, "failed": True, "declined": False, "covered": False}


def alarm(result: Result, ignoring: Iterable[str] = ()) -> Record:
    raised = {check.name for check in result.checks if check.status != "pass"}
    return {"check": "any of misfit", "alarm": bool(raised & (MISFIT_CHECKS - set(ignoring)))}
