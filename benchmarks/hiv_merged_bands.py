"""How far the undiagnosed move when the CD4 bands of two real files are merged.

Usage: python -m benchmarks.hiv_merged_bands ../shared/data
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration.hiv_forms import FORMS, named
from estimation import estimate_hiv
from estimation.hiv.model.reports import CD4
from estimation.hiv.options import HivOptions
from estimation.hiv.reading import attempt_reports, read_groups
from estimation.results.findings import Findings

FILES = ("ecdc_test_2.zip", "australia_hiv.csv")


def inclusive_counts(file: Path) -> pd.DataFrame:
    """The file's counts as the product reads them, in the simulator's columns."""
    options = HivOptions(str(file))
    (group,) = read_groups(attempt_reports(options).table, options, Findings(0.95)).values()
    reports = group.fitted
    counts = {"hiv": reports.diagnoses, "concurrent": reports.aids, "aids": reports.get("all_aids")}
    stages = dict(zip(CD4, reports.cd4, strict=True))
    return pd.DataFrame({"year": reports.years, **counts, **stages})


def main() -> None:
    for name in FILES:
        table = inclusive_counts(Path(sys.argv[1], name))
        for form, as_published in FORMS.items():
            published = as_published(table).assign(aids=table.aids)
            result = estimate_hiv(
                published, columns=named(published), methods=["maximum-likelihood"]
            )
            last = result.estimates.query("quantity == 'undiagnosed'").iloc[-1]
            numbers = np.array([last.estimate, last.lower, last.upper]).round()
            doubts = [check.name for check in result.checks if check.status != "pass"]
            print(name, form, f"{last.year:g}", numbers, doubts, flush=True)


if __name__ == "__main__":
    main()
