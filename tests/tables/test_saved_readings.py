"""A reading that is saved, edited, kept in an analysis file, and used on next year's file."""

import json
import tomllib
from pathlib import Path

import pytest

from estimation import InputError, forecast_mortality, run_analysis
from tests.advice import follow, run
from tests.support import ROOT

LINE = {"to": 2030, "methods": ["log-linear"], "backtest": False}
DEATHS = {"North": 100, "South": 50, "Wales": 160}  # some of the whole are of no known region
OPTIONS = ["--column", "deaths=Nifer", "--total", "Region=Wales"]


def write(name, last=2019, deaths=DEATHS, title="Deaths\n", more=("", "")):
    lines = [f"Year,Region,Nifer,Population{more[0]}"]
    for year in range(2010, last + 1):
        for region, count in deaths.items():
            lines.append(f"{year},{region},{count + year % 3},{1000 * count}{more[1]}")
    Path(name).write_text(title + "\n".join(lines) + "\n")
    return name


@pytest.fixture
def reading(estimate):
    saving = estimate("inspect", write("2019.csv"), *OPTIONS, "--save-reading", "wales.toml")
    assert saving.exit_code == 0, saving.output
    return ["--reading", "wales.toml"]


def last_deaths(printed):
    row = printed["tables"]["observed"][-1]
    return row["year"], row["count"]


def test_a_saved_reading_names_every_column_and_label(reading):
    columns = tomllib.loads(Path("wales.toml").read_text())["columns"]
    assert list(columns) == ["Year", "Region", "Nifer", "Population"]
    assert (columns["Region"]["totals"], columns["Region"]["labels"]) == (
        ["Wales"],
        ["North", "South"],
    )


def test_it_reads_next_years_file_and_guesses_nothing(reading):
    later = write("2020.csv", 2020, title="Deaths\nRevised in March\n\n")
    status, printed = run("mortality", later, *reading)
    assert status == 0 and last_deaths(printed) == (2020, 161)
    assert {entry["by"] for entry in printed["settings"]["input"]["decisions"]} == {"user"}


@pytest.mark.parametrize(
    ("change", "asked"),
    [
        ({"more": (",Status", ",final")}, "column 'Status' is not in the saved reading"),
        ({"deaths": DEATHS | {"Total": 160}}, "not in the saved reading: 'Total'"),
        ({"deaths": DEATHS | {"West": 10}}, "not in the saved reading: 'West'"),
    ],
)
def test_a_new_column_or_label_is_a_question_whose_choices_work(reading, change, asked):
    later = write("2020.csv", 2020, **change)
    status, printed = run("mortality", later, *reading)
    assert status == 2 and asked in printed["error"]
    ends = [end for end in follow("mortality", later, *reading) if end.status == 0]
    assert len(ends) >= 2 and last_deaths(ends[0].printed) == (2020, 161)
    assert all(last_deaths(end.printed)[1] <= 161 for end in ends), "somebody is counted twice"


def test_a_column_that_has_gone_is_asked_for(reading):
    later = Path(write("2020.csv", 2020))
    later.write_text(later.read_text().replace("Nifer", "Number"))
    assert "no column 'Nifer'" in run("mortality", later, *reading)[1]["error"]
    status, printed = run("mortality", later, *reading, "--column", "deaths=Number")
    assert status == 0 and last_deaths(printed) == (2020, 161)


def test_an_option_overrules_a_saved_reading(reading):
    printed = run("mortality", "2019.csv", *reading, "--where", "Region=South")[1]
    assert last_deaths(printed) == (2019, 50)


def test_a_reading_can_be_written_by_hand(estimate):
    Path("mine.toml").write_text(
        'header_row = 2\n[columns]\nNifer = { role = "deaths" }\n'
        'Region = { use = "keep", values = ["North"] }\n'
    )
    result = forecast_mortality(write("2019.csv"), reading="mine.toml", **LINE)
    assert last_deaths(result.to_dict()) == (2019, 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("heder_row = 2", "Did you mean 'header_row'"),
        ('[columns]\nNifer = { rol = "deaths" }', "Did you mean 'role'"),
        ('absent = "none"', "zero, unknown"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_a_mistake_in_a_reading_is_named(estimate, text, cause):
    Path("mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{cause}"):
        forecast_mortality(write("2019.csv"), reading="mine.toml", **LINE)


def test_nothing_is_saved_while_a_question_is_open_or_over_the_table(estimate):
    table = write("2019.csv")
    before = Path(table).read_text()
    assert estimate("inspect", table, "--save-reading", "wales.toml").exit_code == 2
    assert estimate("inspect", table, *OPTIONS, "--save-reading", table).exit_code == 2
    assert [path.name for path in Path().iterdir()] == [table]
    assert Path(table).read_text() == before


def test_the_analysis_file_holds_the_reading(estimate):
    first = forecast_mortality(
        write("2019.csv"), columns={"deaths": "Nifer"}, reading={"total": "Region=Wales"}, **LINE
    )
    first.save("out")
    stored = tomllib.loads(Path("out/analysis.toml").read_text())
    assert stored["format_version"] == 2 and stored["reading"]["settled"]
    again = run_analysis("out/analysis.toml")
    assert again.estimates.equals(first.estimates)
    assert {entry["by"] for entry in again.settings["input"]["decisions"]} == {"user"}
    printed = run("mortality", write("2020.csv", 2020), "--reading", "out/analysis.toml")[1]
    assert last_deaths(printed) == (2020, 161)


def test_run_words_its_advice_as_keys_that_work(estimate):
    Path("t.csv").write_text("year,age,tested,positive\n2000,5,90,4\n2000,9,90,9\n2000,old,90,30\n")
    head = 'format_version = 2\ncommand = "survey"\ndata = "t.csv"\nmethods = ["styblo"]\n'
    Path("my.toml").write_text(head)
    said = json.loads(estimate("run", "my.toml", "--json").stdout)["error"]
    key = 'recode = ["age:old="]'
    assert f"{key} under [reading]" in said and "--" not in said
    Path("my.toml").write_text(f"{head}[reading]\n{key}\n")
    assert run_analysis("my.toml").to_dict()["accounting"]["used"] == 180


def test_a_second_tables_questions_offer_options_for_that_table(estimate):
    Path("d.csv").write_text("year,deaths\n" + "".join(f"{2010 + n},{90 + n}\n" for n in range(9)))
    Path("p.csv").write_text("year,Pobl\n" + "".join(f"{2010 + n},100000\n" for n in range(9)))
    options = ["mortality", "d.csv", "--population", "p.csv"]
    assert "--for population:column=population=NAME" in run(*options)[1]["error"]
    printed = run(*options, "--for", "population:column=population=Pobl")[1]
    assert printed["tables"]["observed"][-1]["rate"] == 98
    assert printed["reading"]["tables"]["population"]["columns"]["Pobl"] == {"role": "population"}


def test_a_stored_reading_and_an_analysis_file_of_version_2_always_open():
    stored = ROOT / "tests" / "stored" / "reading-1"
    by_reading = forecast_mortality(stored / "deaths.csv", reading=stored / "reading.toml", **LINE)
    for result in (by_reading, run_analysis(stored / "analysis.toml")):
        assert last_deaths(result.to_dict()) == (2019, 171)
