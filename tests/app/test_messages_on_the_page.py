"""The page words and places a message from its parts."""

import pytest

from estimation.app.preview import preview_of
from estimation.app.problems import in_page_words, problem_of
from estimation.messages import Advice, Flag, Message, Text, advise, aside, blank, command, flag
from estimation.tables.source import Source
from tests.support import SURVEY_CSV

FILES = {"data": "schools.csv", "population": "people.csv"}
WHOLE_COMMAND = Advice(
    (Flag("--column", "age=Class"), Flag("--year", "YEAR", blank=True)), ("survey", "schools.csv")
)


def preview(text, analysis="survey", **flags):
    return preview_of(analysis, Source("table.csv", text.encode()), flags)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (
            Message("No year.", "Give " + blank("--year", "YEAR") + "."),
            "No year. Give “Survey year”.",
        ),
        (
            Message("Two series" + aside("--where") + ".", "Add " + advise("--by", "sex") + "."),
            "Two series (“Rows to keep”). Add “Groups” in the menu above column sex.",
        ),
        (
            Message("It has deaths.", "Use " + command("mortality") + "."),
            "It has deaths. Use the analysis “Forecast of deaths”.",
        ),
        (
            Message("no age column.", "Type: " + Text(WHOLE_COMMAND), file="schools.csv"),
            "schools.csv: no age column. Choose each column's role in the menus above the table, "
            "or fill in “Survey year”.",
        ),
        (
            Message("No rate.", "Give " + blank("--column", "rate=NAME") + "."),
            "No rate. Give “Rate” in the menu above its column.",
        ),
        (Message("No column '--year 5'."), "No column '--year 5'."),
    ],
)
def test_an_option_is_called_by_its_field_and_a_users_words_stay(message, words):
    assert in_page_words(message, "survey") == words


@pytest.mark.parametrize(
    ("message", "place"),
    [
        (Message("Unknown country 'Japn'.", about="--country"), "country"),
        (
            Message("Odd.", "Give " + flag("--year") + ".", file="people.csv", rows=[2]),
            "population",
        ),
        (Message("No year.", "Give " + flag("--year") + ".", file="schools.csv"), "year"),
        (Message("No age.", Text(WHOLE_COMMAND), file="schools.csv"), "table"),
        (Message(flag("--by") + " clashes with " + flag("--year") + "."), "table"),
        (Message("schools.csv and 'Japn' are only words here."), ""),
    ],
)
def test_an_error_is_placed_by_its_parts(message, place):
    assert problem_of(message, "survey", FILES).place == place


def test_a_refused_cell_is_remarked_beside_its_row():
    shown = preview(SURVEY_CSV.replace(",65", ",6500"))
    assert list(shown.remarks) == list(shown.questions[0].rows) == [3]
    assert "table.csv" not in shown.remarks[3][0]


def test_a_left_out_row_says_so_once_and_a_wrong_total_says_more():
    shown = preview(
        "year,age,tested,positive\n2000,5,100,5\n2000,10,100,9\n2000,15,100,\n2000,20,100,20\n"
    )
    assert len(shown.remarks[4]) == 1
    assert shown.doubts == ["25% of the people (100) were left out: count missing."]
    shown = preview("year,age,tested,positive\n2000,5,100,5\n2000,10,100,9\n2000,Total,210,14\n")
    assert "its rows sum to 200" in shown.remarks[4][-1]


def test_deaths_alone_are_not_refused():
    deaths = "year,deaths\n" + "".join(f"{year},100\n" for year in range(2000, 2010))
    assert preview(deaths, "mortality").questions == []
    assert preview(deaths, "mortality", country="Japan").questions == []
