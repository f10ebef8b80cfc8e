"""Every piece of advice, on every case and real file, leads to a right answer or a true refusal."""

import subprocess
import sys
from itertools import pairwise

import pytest
from pytest import approx

from estimation import InputError, fit_survey
from tests.advice import QUICK, follow, run
from tests.support import CASES, ROOT, external, table

TABLES = CASES / "tables"
SHARED = ROOT.parent / "shared"

# The command, its file and options, and each run of steps that our advice may lead down.
ADVISED = [
    ("survey three_antigens.csv", [["--by antigen"]]),
    ("survey antigen_is_a_name.csv", [["--column positive=posroc"]]),
    ("survey years_across.csv", [["--column positive=prev"]]),
    ("mortality monthly.csv --country Spain", [["--sum"]]),
    ("hiv hiv_line_list.csv", [["--sum"]]),
    ("incidence wide_cases.csv", [["--values cases"]]),
    ("incidence by_limits.csv", [["--by County --by Sex"], ["--sum"]]),
]
REFUSED = [
    ("survey sex_is_no_result.csv --year 1970", "'PPD' (95; 97; 110)"),
    ("hiv hiv_by_sex_only.csv --column hiv=Total", "from diagnoses alone"),
]


@pytest.mark.parametrize(("typed", "steps"), ADVISED)
def test_advice_leads_to_an_answer(typed, steps):
    command, name, *options = typed.split()
    ends = follow(command, TABLES / name, *options)
    assert [[" ".join(step) for step in end.steps] for end in ends] == steps
    assert {end.status for end in ends} == {0}


@pytest.mark.parametrize(("typed", "words"), REFUSED)
def test_no_guess_is_better_than_a_wrong_one(typed, words):
    command, name, *options = typed.split()
    (end,) = follow(command, TABLES / name, *options)
    assert (end.steps, end.status) == ([], 2) and words in end.printed["error"]


def test_a_suggestion_needs_its_header_its_values_and_a_dry_run():
    def advice(**columns):
        with pytest.raises(InputError) as refusal:
            fit_survey(table(age=[5, 10, 15, 20], tested=100, **columns), year=2000)
        return refusal.value.message.advice

    assert advice(n_pos_igg=[5, 9, 14, 20]) == [["--column", "positive=n_pos_igg"]]
    assert advice(other=[5, 9, 14, 20]) == []
    assert advice(n_pos_igg=["a", "b", "c", "d"]) == []
    assert advice(n_pos_igg=[5, 9, 140, 200]) == []
    assert advice(n_pos_igg=[5, 9, 14, 20], n_pos_igm=[1, 0, 2, 1]) == []


# All that may be suggested of a real file, under whichever command it is tried with.
RIGHT_COLUMNS = {
    "value=final_Titre",
    "cd4_4+concurrent=cd4_4",
    "induration=TBDRUIND",
    "antigen=LBXTBA",
    "positive=posroc",
    "positive=prev",
    "rate=Age-adjusted Death Rate",
    "rate=std_rate",
    "prevalence=PLWDHI prevalence",
    "year=REF_DATE",
    "year=Time",
    "deaths=死亡数",
    "year=month",  # whose cells are dates
    "deaths=Total Deaths",
    # These count events that the file does not name, and the command says which they are.
    "deaths=Total",
    "cases=Total",
    "deaths=count",
    "cases=count",
    "hiv=N_HIV_M",  # another model's fitted diagnoses
}
FILES = [
    path
    for folder in (SHARED / "data", SHARED / "cases")
    for path in sorted(folder.rglob("*.*"))
    if path.suffix != ".md"
]


@pytest.mark.slow
@pytest.mark.external
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_on_every_shared_file_advice_ends_and_names_no_wrong_column(path):
    """Every command's reading is tried through `inspect`, since the fits would take hours."""

    def tried(command, steps):
        options = [word for step in steps for word in step]
        printed = run("inspect", path, "--kind", command, *options)[1]
        if "error" in printed:
            return
        stopped = [check for check in printed["checks"] if "would stop here" in check["message"]]
        for step in stopped[0]["advice"] if stopped else []:
            named = {value for flag, value in pairwise(step) if flag == "--column"}
            named = {name.partition(" (column ")[0] for name in named}  # a header that repeats
            assert named <= RIGHT_COLUMNS, (command, step)
            assert len(steps) < 3 and step not in steps, (command, steps, step)
            tried(command, [*steps, step])

    for command in QUICK:
        tried(command, [])


def only_end(command, name, *options):
    (end,) = follow(command, external(name), *options)
    assert end.status == 0
    return end


def observed(end, year):
    seen = end.printed["tables"]["observed"]
    return next(row for row in seen if row["year"] == year and row["age"] is None)


@pytest.mark.external
def test_real_surveys():
    indonesia = only_end("survey", "dengue_indonesia.csv", "--year", 2014, "--curve", "constant")
    assert indonesia.value("hazard") == approx(0.149, abs=0.001)
    (sites,) = only_end("survey", "dengue_sites.csv", "--year", 2000).printed["tables"][
        "mixed_rows"
    ]
    assert (sites["values"], sites["lowest"], sites["highest"]) == approx(
        (80, 0.001, 0.22), rel=0.15
    )
    as_saved = only_end("survey", "netherlands_tb.dat", "--column", "positive=PPD")
    tidy = only_end("survey", "netherlands_tuberculin.csv")
    assert (
        as_saved.value("s") == approx(tidy.value("s"))
        and "mixed_rows" not in tidy.printed["tables"]
    )
    risks = only_end("risk", "risks_with_reversion.Rdata", "--where", "iso3=PHL")
    assert risks.value("risk") == approx(0.082, abs=0.001)


@pytest.mark.external
def test_real_rates():
    adjusted = only_end(
        "mortality", "wonder_age_adjusted.txt", "--column", "rate=Age Adjusted Rate"
    )
    assert adjusted.value("rate") == approx(17.6, abs=0.05)
    who = only_end("mortality", "who_tb_burden.csv", "--where", "iso3=KEN,IND")
    assert [group["label"] for group in who.printed["settings"]["groups"]] == [
        "country=India",
        "country=Kenya",
    ]
    where = ["--where", "State=Alabama", "--where", "Cause Name=Stroke"]
    as_counts = only_end("mortality", "nchs_leading_causes.csv.xz", *where)
    assert "rate=Age-adjusted Death Rate" in str(as_counts.printed["checks"])
    where += ["--column", "rate=Age-adjusted Death Rate"]
    as_rates = only_end("mortality", "nchs_leading_causes.csv.xz", *where)
    assert observed(as_rates, 2017)["rate"] == 50.0


@pytest.mark.external
def test_real_tables_that_are_summed_or_spread(tmp_path):
    named = [
        word
        for pair in ("cases=D", "population=Y", "age=A5", "year=P5")
        for word in ("--column", pair)
    ]
    lexis = only_end("incidence", "denmark_lung.rda", *named, "--sum")
    assert observed(lexis, 1993)["rate"] == approx(174.2, abs=0.05)

    people = tmp_path / "made_up_people.csv"
    people.write_text("year,population\n2000,1200000\n2030,1200000\n")
    weeks = only_end("mortality", "spain_weekly_deaths.csv", "--population", people)
    assert observed(weeks, 2023)["count"] == approx(14233)
    assert "2024 has 48 of 52 weeks" in " ".join(weeks.printed["settings"]["input"]["doubts"])

    measles = only_end(
        "incidence", "who_vaccine_preventable.xls", "--sheet", "Measles", "--country", "Japan"
    )
    assert observed(measles, 2016)["count"] == approx(165)
    where = ["--where", "column 2=Insgesamt", "--where", "sex=male", "--country", "Germany"]
    assert observed(only_end("mortality", "destatis_causes.csv.xz", *where), 2024)[
        "count"
    ] == approx(502_796)

    new_york = only_end("hiv", "new_york_hiv.csv.xz").printed["tables"]["reports"]
    assert new_york[0]["hiv"] + new_york[0]["aids"] == 3379


def test_an_unforeseen_error_is_our_fault_and_no_traceback(estimate, monkeypatch, tmp_path):
    breaking = "import estimation; estimation.fit_survey = lambda **options: 1 / 0"
    script = f"{breaking}; from estimation.cli import main; main()"
    command = [sys.executable, "-c", script, "survey", "example:okinawa_1968"]
    ran = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env={"TMPDIR": str(tmp_path), "PYTHONPATH": str(ROOT)},
    )
    assert ran.returncode == 1 and "Traceback" not in ran.stderr
    assert "a fault in epi-estimation" in ran.stderr and "report" in ran.stderr
    assert "ZeroDivisionError" in next(tmp_path.glob("estimate-fault-*")).read_text()
    monkeypatch.setattr("estimation.fit_survey", lambda **options: 1 / 0, raising=False)
    with pytest.raises(ZeroDivisionError):
        estimate("survey", "example:okinawa_1968")
