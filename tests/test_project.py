"""The packaging, and the examples in the README, the docs and the docstrings."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module

import pytest
import yaml
from typer.main import get_command

import estimation
from estimation.cli import app
from tests.support import ROOT
from tools import reference, signatures

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def test_environment_yml_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    extra = {f"python{project['requires-python']}", "pip", "--editable ."}
    assert {*conda, *pip["pip"]} == {*project["dependencies"], *extra}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == estimation.__version__


@pytest.mark.parametrize("route", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_install_outside_the_checkout_runs_the_main_job(tmp_path, route):
    def run(*command, **options):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, **options)

    pip, source = [sys.executable, "-m", "pip"], f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT)
        source = next(tmp_path.glob("*.whl"))
    elif not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is not a git checkout")
    run(*pip, "install", "--no-deps", "--no-build-isolation", "--target", "site", source)
    installed = {"env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = run(sys.executable, "-c", "import estimation.bundled as b; print(b.DATA)", **installed)
    assert str(tmp_path / "site") in where.stdout.decode()
    job = ["survey", "example:okinawa_1968", "--country", "Japan", "--json", "--out", "report"]
    found = json.loads(run(sys.executable, "-m", "estimation", *job, **installed).stdout)
    assert (tmp_path / "site" / "estimation" / "app" / "static" / "app.js").exists()
    assert found["tables"]["published"] and (tmp_path / "report" / "report.html").exists()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            p, marks=[pytest.mark.slow] * (p.name == "README.md" or p.parent.name == "guide")
        )
        for p in PAGES
    ],
    ids=lambda page: page.name,
)
def test_the_examples_run_and_the_links_resolve(page, estimate):
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for language, code in _BLOCK.findall(text):
        if language == "python":
            exec(code, names)
        elif language in ("csv", "toml") and (named := re.match(r"# (\S+\.\w+)\n", code)):
            with open(named[1], "w", encoding="utf-8") as file:  # noqa: PTH123
                file.write(code[named.end() :])
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                if line.startswith("estimate "):
                    run = estimate(*shlex.split(line, comments=True)[1:])
                    assert run.exit_code == 0, f"{line}\n{run.output}"
                    printed += run.stdout
        elif language == "output":
            if "make demo" in text:
                printed = estimate("survey", "example:okinawa_1968", "--country", "Japan").stdout
            # Random draws differ a little between versions of NumPy; the rest is exact.
            fixed = [
                line for line in code.splitlines() if line.startswith(("styblo", "least", "max"))
            ]
            assert fixed and all(
                line.split()[:3] in [p.split()[:3] for p in printed.splitlines()] for line in fixed
            )
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_has_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(estimation.__all__)


def test_the_reference_is_up_to_date_and_names_every_flag_and_function():
    text = reference.PAGE.read_text(encoding="utf-8")
    assert reference.rewritten(text) == text, "run: make reference"
    assert reference.bibliography() == reference.BIBLIOGRAPHY.read_text(encoding="utf-8")
    assert signatures.written() == signatures.STUB.read_text(encoding="utf-8"), "make reference"
    commands = get_command(app).commands.values()
    flags = {parameter.opts[0] for command in commands for parameter in command.params}
    names = [name for name in flags if name.startswith("--")] + estimation.__all__
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("home", sorted({"", *(f".{home}" for home in estimation._HOMES.values())}))
def test_docstring_examples(home):
    assert doctest.testmod(import_module(f"estimation{home}")).failed == 0


def test_the_page_of_models_links_every_analysis_file_and_only_files_that_exist():
    folder = ROOT / "models"
    links = re.findall(r"\]\(([^)#]+)", (folder / "README.md").read_text(encoding="utf-8"))
    assert [link for link in links if not (folder / link).exists()] == []
    assert {file.name for file in folder.glob("*.toml")} <= set(links)
