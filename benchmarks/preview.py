"""How long the page takes to read WHO's file and lay out its preview, once the page is running."""

import statistics
import sys
import time
from pathlib import Path

from estimation.app import table_view
from estimation.app.entries import Entries
from estimation.app.preview import preview_of
from estimation.tables.source import Source

_RUNS = 5


def seconds(raw: bytes, **arguments: str) -> float:
    times = []
    for _ in range(_RUNS):
        source = Source("who_tb_burden.csv", raw)
        began = time.perf_counter()
        preview = preview_of("mortality", source, arguments)
        str(table_view.table(preview, Entries("mortality")))
        times.append(time.perf_counter() - began)
        assert preview.rows and not preview.questions
    return statistics.median(times)


if __name__ == "__main__":
    who = (Path(sys.argv[1]) / "data" / "who_tb_burden.csv").read_bytes()
    print(f"Preview of WHO's file, every country: {seconds(who):.2f} s")
    print(f"Preview of WHO's file, one country: {seconds(who, country='Kenya'):.2f} s")
