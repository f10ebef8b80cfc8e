"""Rewrite this folder from the analysis files in models/. Run it with `make reports`."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

from estimation import Result
from estimation.reporting import charts
from estimation.reporting.markdown import report_markdown
from estimation.reporting.report import report_of
from estimation.studies.command import join_studies, run_studies

HERE = Path(__file__).resolve().parent
# Variants that show figures which the study's main analysis does not.
SHOWN = {("yanagawa", "by-age"), ("tanaka", "latest"), ("ohmori", "weighted")}


def write(result: Result, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    report = report_of(result)
    (folder / "README.md").write_text(report_markdown(report), encoding="utf-8")
    for chart in report.charts:
        name = f"{chart.name}.png"
        (folder / name).write_bytes(charts.images(chart)[name])


def main() -> None:
    studies, links = run_studies(), []
    for study, variants in studies.items():
        for variant, result in variants.items():
            if variant is None or (study, variant) in SHOWN:
                name = "-".join(filter(None, (study, variant)))
                write(result, HERE / name)
                links.append(f"- [{name}]({name}/README.md)")
    joined = join_studies(studies)
    overview = report_markdown(replace(report_of(joined), concerns=[], for_analyst=[]))
    ending = "\n## Full reports\n\nWritten by `make reports`.\n\n" + "\n".join(links) + "\n"
    (HERE / "README.md").write_text(overview + ending, encoding="utf-8")
    stored = json.dumps(joined.to_dict(), indent=1, ensure_ascii=False) + "\n"
    (HERE / "reproduction.json").write_text(stored, encoding="utf-8")


if __name__ == "__main__":
    main()
