"""The check `plausible`: a leading number beside a crude one that shares nothing with its model.

It is the net under faults that nobody foresaw, so it fails only where both cannot be right.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.messages import Message
from estimation.results.findings import Findings


@dataclass(frozen=True)
class Witness:
    """What the table says with no model.

    Attributes:
        says: The crude figure, as a sentence.
        least, most: The range that the model's figure must reach into. It allows for chance, and
            for all that the two may rightly differ by.
    """

    says: str
    least: float
    most: float

    def allows(self, lower: float, upper: float) -> bool:
        return not (lower > self.most or upper < self.least)


def judge(findings: Findings, witness: Witness, answer: Mapping[str, Any], claim: str) -> None:
    """`answer` has the model's estimate and any limits, and `claim` is a sentence that gives it."""
    lower = np.fmin(answer["lower"], answer["estimate"])
    upper = np.fmax(answer["upper"], answer["estimate"])
    if witness.allows(lower, upper):
        findings.check("plausible", "pass", f"{witness.says} {claim}")
        return
    message = Message(
        f"{witness.says} {claim} The two cannot both be right.",
        "Check how the file was read, and the figure of the data against the fit.",
    )
    findings.check("plausible", "fail", message)
    findings.table("witness", {"crude": [witness.says]})


def leading_row(
    findings: Findings, quantity: str, methods: tuple[str, ...], **keys: Any
) -> Mapping[str, Any] | None:
    """The row of the first of `methods` that gave this quantity and failed no check."""
    failed = {check.method for check in findings.checks if check.status == "fail"}
    if None in failed:
        return None
    rows = [row for row in findings.rows if row["quantity"] == quantity]
    rows = [row for row in rows if all(row.get(name) == value for name, value in keys.items())]
    for method in methods:
        for row in rows:
            if row["method"] == method and method not in failed:
                return row
    return None
