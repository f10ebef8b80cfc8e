import json
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import estimation
from estimation.commands import COMMANDS
from estimation.options.declaration import declarations
from estimation.options.shared import FILE_OPTIONS
from tests.support import ML, OKINAWA, SURVEY_CSV

COMMAND_LINES = {
    "survey": f"{OKINAWA} --method styblo --method bayes --prior s=-0.1:0.1 --column age=age",
    "eradication": "--risk 0.04 --decline 1947:0.1 --decline 1977:0.05:0.01 --country JP",
    "mortality": "example:japan_tb_mortality_by_sex --to 1980 --fit 1953:1967 --by sex",
    "hiv": "example:japan_hiv_aids --through 2007 --method tanaka --testing-weights 0.8,0.5",
    "vaccination": "--r0 7:1 --life-expectancy 80 --girls 14:0.9",
    "plan": "--risk 0.01 --decline 0.05 --ages 6:14 --clusters 20 --cluster-size 100 --runs 20",
}


@pytest.mark.parametrize("command", COMMAND_LINES)
def test_json_follows_the_contract_and_the_folder_repeats_it(estimate, command):
    run = estimate(
        command,
        *COMMAND_LINES[command].split(),
        "--json",
        "--out",
        "out",
        "--level",
        0.9,
        "--seed",
        3,
    )
    assert run.exit_code == 0
    found = json.loads(run.stdout, parse_constant=pytest.fail)
    keys = {"quantity", "method", "group", "year", "age", "estimate", "lower", "upper"}
    assert all(keys <= row.keys() for row in found["estimates"])
    assert all(check["status"] in ("pass", "warn") for check in found["checks"])
    assert (found["settings"]["level"], found["settings"]["seed"]) == (0.9, 3) and found["versions"]
    assert Path("out/result.json").read_text() == run.stdout
    assert (
        json.loads(estimate("run", "out/analysis.toml", "--json").stdout)["estimates"]
        == found["estimates"]
    )
    assert estimate("report", "out", "--out", "again").exit_code == 0
    assert Path("again/report.html").read_bytes() == Path("out/report.html").read_bytes()


def test_pasted_text_on_standard_input(estimate):
    run = estimate(
        "survey", "-", "--method", ML, "--json", "--out", "out", stdin=SURVEY_CSV.replace(",", "\t")
    )
    again = estimate("run", "out/analysis.toml", "--json", "--out", "out2")
    s = [
        next(r["estimate"] for r in json.loads(x.stdout)["estimates"] if r["quantity"] == "s")
        for x in (run, again)
    ]
    assert s[0] == approx(s[1]) and s[0] < 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("survey nowhere.csv", "no such file"),
        ("survey example:okinawa", "Did you mean 'okinawa_1968'"),
        (f"survey {OKINAWA} --column age", "--column age=RIDAGEYR"),
        (f"survey {OKINAWA} --units pct", "percent, proportion"),
        (f"survey {OKINAWA} --level nan", "--level"),
        (f"survey {OKINAWA} --prior s=a:b", "--prior"),
        (f"survey {OKINAWA} --methdo bayes", "No such option"),
        ("hiv example:japan_hiv_aids --hiv-growth 10", "less than 1"),
        ("reproduce mory", "Did you mean 'mori'"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(estimate, words, cause):
    run = estimate(*words.split(), "--json", "--out", "out")
    assert run.exit_code == 2 and cause in run.stderr
    assert json.loads(run.stdout).keys() == {"error", "advice", "questions"}
    assert cause in json.loads(run.stdout)["error"]
    assert not Path("out").exists()


def test_a_failed_check_exits_3_with_the_result_written(estimate):
    Path("none.csv").write_text(
        "year,age,tested,positive\n2000,5,50,50\n2000,10,50,50\n2000,15,50,50\n"
    )
    run = estimate("survey", "none.csv", "--out", "out")
    assert run.exit_code == 3 and "FAIL" in run.stdout
    assert "A check failed" in Path("out/report.html").read_text()


def test_inspect_shows_the_reading_without_fitting(estimate):
    run = estimate("inspect", "example:japan_tb_mortality_by_age")
    assert (
        run.exit_code == 0
        and "estimate mortality" in run.stdout
        and "--by sex" in " ".join(run.stdout.split())
    )


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [("survey --help", "numpy"), (f"survey {OKINAWA} --json", "pymc arviz matplotlib xarray")],
)
def test_heavy_libraries_are_imported_only_when_used(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "estimation", *words.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported and not imported & set(unwanted.split())


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(estimation, name).__doc__ for name in estimation.__all__)


def test_the_file_options_are_the_declared_tables():
    tables = set()
    for options in COMMANDS.values():
        declared = declarations(options).values()
        tables |= {option.name for option in declared if option.option.table}
    assert tables == FILE_OPTIONS
