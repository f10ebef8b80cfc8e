"""Rewrite this folder from the analysis files in models/. Run it with `make reports`."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

from estimation import Result
from estimation.analyses.studies import join_studies, run_studies
from estimation.reporting import charts
from estimation.reporting.markdown import report_markdown
from estimation.reporting.pages import charts_of, page_of

HERE = Path(__file__).resolve().parent
# Variants that show figures which the study's main analysis does not.
SHOWN = {("yanagawa", "by-age"), ("tanaka", "latest"), ("ohmori", "weighted")}


def write(result: Result, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    page = page_of(result)
    sections = page.sections()
    text = report_markdown(result, page, sections)
    (folder / "README.md").write_text(text, encoding="utf-8")
    for chart in charts_of(sections):
        (folder / f"{chart.name}.png").write_bytes(charts.png(chart))


def main() -> None:
    studies, links = run_studies(), []
    for study, variants in studies.items():
        for variant, result in variants.items():
            if variant is None or (study, variant) in SHOWN:
                name = "-".join(filter(None, (study, variant)))
                write(result, HERE / name)
                links.append(f"- [{name}]({name}/README.md)")
    joined = join_studies(studies)
    overview = report_markdown(replace(joined, checks=()), page_of(joined), [])
    ending = "\n## Full reports\n\nWritten by `make reports`.\n\n" + "\n".join(links) + "\n"
    (HERE / "README.md").write_text(overview + ending, encoding="utf-8")
    stored = json.dumps(joined.to_dict(), indent=1, ensure_ascii=False) + "\n"
    (HERE / "reproduction.json").write_text(stored, encoding="utf-8")


if __name__ == "__main__":
    main()
