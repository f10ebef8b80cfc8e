"""The study's tables and figure."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from estimation.reporting import charts
from estimation.reporting.numbers import number
from estimation.reporting.page import Chart

LOW, HIGH = 0.93, 0.98


def markdown(frame: pd.DataFrame) -> str:
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.astype(str).to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def coverage(records: pd.DataFrame) -> pd.DataFrame:
    rows = []
    intervals = records.dropna(subset="method") if "method" in records else records[:0]
    for (cell, method, quantity), every in intervals.groupby(
        ["cell", "method", "quantity"], sort=False
    ):
        ran = every[~every.declined.astype(bool)]
        if len(ran) < 30:
            continue
        share, scale = ran.covered.astype(float).mean(), ran.truth if quantity in _RELATIVE else 1
        rows.append(
            {
                "cell": cell,
                "method": method,
                "quantity": quantity,
                "runs": len(every),
                "declined": len(every) - len(ran),
                "failed": int(ran.failed.sum()),
                "estimate": share,
                "error": np.sqrt(max(share * (1 - share), 1 / len(ran)) / len(ran)),
                "bias": (ran.error / scale).median(),
                "width": (ran.width / scale).median(),
            }
        )
    return pd.DataFrame(rows)


_RELATIVE = ("risk", "leading risk", "rate", "undiagnosed", "infected")


def _coverage_table(found: pd.DataFrame) -> pd.DataFrame:
    def size(row: pd.Series, name: str) -> str:
        if np.isinf(row[name]):
            return "past 2100"
        return f"{row[name]:.0%}" if row.quantity in _RELATIVE else number(row[name], 2)

    def verdict(row: pd.Series) -> str:
        margin = 2 * np.sqrt(0.95 * 0.05 / (row.runs - row.declined))
        return (
            "low" if row.estimate + margin < LOW else "high" * (row.estimate - 2 * row.error > HIGH)
        )

    return pd.DataFrame(
        {
            "Setting": row.cell,
            "Method": row.method,
            "Quantity": row.quantity,
            "Coverage": f"{100 * row.estimate:.1f} ± {100 * row.error:.1f}% {verdict(row)}".strip(),
            "Bias": size(row, "bias"),
            "Width": size(row, "width"),
            "Runs": row.runs,
            "Failed": row.failed,
            "Declined": row.declined,
        }
        for _, row in found.iterrows()
    )


def _alarm_table(records: pd.DataFrame) -> pd.DataFrame:
    groups = records.dropna(subset="alarm").groupby(["kind", "cell", "check"], sort=False).alarm
    rows = [
        (
            cell,
            check,
            "wrong" if kind == "misfit" else "right",
            f"{alarms.astype(float).mean():.0%}",
            len(alarms),
        )
        for (kind, cell, check), alarms in groups
    ]
    return pd.DataFrame(rows, columns=["Setting", "Check", "The model is", "Flagged", "Runs"])


def _rank_table(records: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for cell, own in records.dropna(subset="rank").groupby("cell", sort=False):
        p = own.groupby("quantity")["rank"].agg(lambda ranks: stats.kstest(ranks, "uniform").pvalue)
        fifths = np.histogram(own["rank"], np.linspace(0, 1, 6))[0] / len(own)
        shares = " ".join(f"{100 * share:.0f}" for share in fifths)
        rows.append((cell, len(own) // len(p), len(p), shares, f"{p.min():.3f} ({p.idxmin()})"))
    names = ["Setting", "Runs", "Quantities", "Ranks in each fifth, %", "Smallest p of uniformity"]
    return pd.DataFrame(rows, columns=names)


def tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    found = {}
    if "method" in records:
        found["coverage"] = _coverage_table(coverage(records))
    if "alarm" in records:
        found["checks"] = _alarm_table(records)
    if "rank" in records:
        found["ranks"] = _rank_table(records)
    return found


def publish(new: dict[str, pd.DataFrame], settings: list[str], docs: Path) -> None:
    """Replace the rows of the settings that were run, and keep the others."""
    for name, table in new.items():
        path = docs / "calibration" / f"{name}.csv"
        old = pd.read_csv(path, dtype=str)
        kept = old[old.Setting.isin(settings) & ~old.Setting.isin(table.Setting)]
        both = pd.concat([kept, table])
        both = both.sort_values("Setting", key=lambda s: s.map(settings.index), kind="stable")
        both.to_csv(path, index=False, lineterminator="\n")
    rows = pd.read_csv(docs / "calibration" / "coverage.csv")
    share = rows.Coverage.str.partition(" ")[0].astype(float) / 100
    found = pd.DataFrame({"cell": rows.Setting, "method": rows.Method, "estimate": share})
    cells = list(found.cell.unique())

    def draw(axes: Axes) -> None:
        axes.axvspan(LOW, HIGH, color="#dddddd")
        for slot, (method, rows) in enumerate(found.groupby("method", sort=False)):
            height = rows.cell.map(cells.index) + (slot % 4 - 1.5) * 0.16
            look = charts.dots(slot) | {"marker": "osD^vPX*h<>pd"[slot]}
            axes.plot(rows.estimate.clip(lower=0.7), height, ms=4, label=method, **look)
        axes.set_yticks(
            range(len(cells)), [name.partition(" (")[0] for name in cells], fontsize=8.5
        )
        axes.set(
            ylim=(len(cells), -1), xlim=(0.69, 1.005), xlabel="Coverage (70% or less at the edge)"
        )
        charts.scale(axes, "x", percent=True)

    (docs / "images" / "calibration.png").write_bytes(
        charts.images(
            Chart("all", "How often 95% intervals held the simulated truth", "", draw, height=10)
        )["all.png"]
    )
