"""Rewrite the manual's pictures from its own examples. Run it with `make pictures`.

It needs Chromium on the PATH.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image
from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).parent.parent / "docs"
IMAGES = DOCS / "images"
ESTIMATE = [sys.executable, "-m", "estimation"]
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# In pixels.
_WIDTH = 1120
_HEIGHT = 700
_MARGIN = 16


def _shrink(path: Path) -> None:
    Image.open(path).convert("RGB").quantize(colors=256).save(path, optimize=True)


def _of_report(tab: Page, guide: Path, folder: Path) -> None:
    """The first screen of the report that a guide writes, and any figure of it that it shows."""
    text = guide.read_text(encoding="utf-8")
    for name, table in re.findall(r"```csv\n# (\S+)\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(table)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        if ".to_csv(" in code:  # it simulates a table
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
    for command in re.findall(r"^estimate (.* --out report)$", text, re.MULTILINE):
        subprocess.run(
            [*ESTIMATE, *shlex.split(command)], cwd=folder, check=True, capture_output=True
        )
        tab.goto((folder / "report" / "report.html").as_uri())
        height = tab.locator(".first").evaluate("first => first.getBoundingClientRect().bottom")
        clip = {"x": 0, "y": 0, "width": _WIDTH, "height": height + _MARGIN}
        first_screen = IMAGES / f"{guide.stem}.png"
        tab.screenshot(path=first_screen, full_page=True, clip=clip)
        _shrink(first_screen)
        for figure in re.findall(rf"images/{guide.stem}_(\w+)\.png", text):
            copy = IMAGES / f"{guide.stem}_{figure}.png"
            shutil.copy(folder / "report" / f"{figure}.png", copy)
            _shrink(copy)


def _of_page(tab: Page, folder: Path) -> None:
    made_up = pd.DataFrame(
        [["0-4", 1200, 20], ["5-9", 1500, 65], ["10-14", 1400, 149], ["Total", 4200, 234]],
        columns=["Age group", "Examined", "Reactors"],
    )
    made_up.to_excel(folder / "made-up survey.xlsx", index=False)
    with subprocess.Popen(
        [*ESTIMATE, "app", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as app:
        try:
            tab.goto(app.stdout.readline().split()[-1])
            tab.get_by_label("Survey year").fill("2015")
            tab.get_by_label("Country").fill("Kenya")
            tab.get_by_label("Country").blur()
            tab.set_input_files("#file-data", folder / "made-up survey.xlsx")
            tab.wait_for_selector("#table[aria-busy=false] table")
            tab.wait_for_timeout(1000)
            tab.add_style_tag(content="#run-bar { position: static; }")  # or it covers the table
            tab.screenshot(path=IMAGES / "page.png", full_page=True)
            _shrink(IMAGES / "page.png")
        finally:
            app.terminate()


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_OFFLINE
        )
        page = browser.new_page(viewport={"width": _WIDTH, "height": _HEIGHT})
        for path in sorted((DOCS / "guide").glob("*.md")):
            _of_report(page, path, Path(scratch))
        _of_page(page, Path(scratch))
