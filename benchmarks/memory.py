"""Peak memory as one process makes hundreds of fits of many kinds. Needs Linux.

The tables are those of the calibration study, and each round ends with a fit by NUTS.
"""

import resource

from benchmarks.calibration.__main__ import run_one

KINDS = (
    "survey: 30 clusters",
    "survey, random walk",
    "curve: outbreak",
    "risks: both kinds",
    "mortality: straight, by age",
    "mortality: a trend that wanders",
)
ROUNDS, EACH = 6, 10


def main() -> None:
    print("| Fits | Peak MB |\n| --- | --- |")
    for done in range(ROUNDS):
        for name in KINDS:
            for number in range(EACH):
                run_one(name, done * EACH + number)
        run_one("HIV, NUTS: wandering", done)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        print(f"| {(done + 1) * (len(KINDS) * EACH + 1)} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
